#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace base {

// The extended attributes in which Linux shows a file's list, and a directory's list for new files.
constexpr const char* kAccessAcl = "system.posix_acl_access";
constexpr const char* kDefaultAcl = "system.posix_acl_default";

// A POSIX access control list, as acl(5) describes it. Rights are the usual three bits.
class Acl {
 public:
  enum class Tag : uint16_t {
    owner = 0x01,
    user = 0x02,
    owning_group = 0x04,
    group = 0x08,
    mask = 0x10,
    others = 0x20,
  };

  struct Entry {
    Tag tag;
    uint32_t rights;
    uint32_t id = UINT32_MAX;  // Of a user or a group.
  };

  // Throws `invalid` unless they make a list, in Linux's order.
  explicit Acl(std::vector<Entry> entries);

  // The value of one of those attributes. Decoding throws `invalid`.
  static Acl decode(std::string_view value);
  std::string encode() const;

  // The nine bits that stand for it. Those of the group are the mask, if it has one.
  uint32_t mode() const;

  // The list after a chmod.
  Acl with_mode(uint32_t mode) const;

  bool says_more_than_mode() const { return entries_.size() > 3; }

  // The widest mode that gives nobody more than the list does, for a copy that cannot have it.
  uint32_t safe_mode() const;

  // For someone other than the owner. `applies` says whether an entry for a user, a group or the
  // owning group means them. If none does, they have the rights in `as_other`.
  bool grants(uint32_t rights, uint32_t as_other,
              const std::function<bool(const Entry&)>& applies) const;

 private:
  Tag group_class() const { return says_more_than_mode() ? Tag::mask : Tag::owning_group; }
  uint32_t rights_of(Tag tag) const;

  std::vector<Entry> entries_;
};

}  // namespace base
