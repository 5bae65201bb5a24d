#include "base/file_attributes.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "base/acl.h"

namespace base {
namespace {

timespec time_or_unchanged(const std::optional<Timestamp>& time) {
  return time ? timespec{time->seconds, time->nanoseconds} : timespec{0, UTIME_OMIT};
}

// In another group, any member or stranger may have been the other before.
uint32_t mode_for_any_group(uint32_t mode) {
  const uint32_t common = mode >> 3 & mode & S_IRWXO;
  return (mode & ~(S_IRWXG | S_IRWXO)) | common << 3 | common;
}

class AttributeSetter {
 public:
  AttributeSetter(int directory, const std::string& name, std::optional<int> opened,
                  const FileAttributes& attributes, const std::string& path)
      : directory_(directory), name_(name), opened_(opened), wanted_(attributes), path_(path) {}

  // In this order, since a new owner clears capabilities, and the mode may forbid further changes.
  void set_all() {
    give_to_owners();
    for (const auto& [attribute, value] : wanted_.extended) {
      if (attribute != kAccessAcl) {
        set_extended(attribute, value);
      }
    }
    const std::array times{time_or_unchanged(wanted_.atime), time_or_unchanged(wanted_.mtime)};
    if (::utimensat(directory_, name_.c_str(), times.data(), AT_SYMLINK_NOFOLLOW) != 0) {
      fail_system("cannot set the time of", path_);
    }
    if (opened_ || !S_ISLNK(status().st_mode)) {
      set_access();
    }
  }

 private:
  struct stat status() const {
    struct stat found{};
    if (::fstatat(directory_, name_.c_str(), &found, AT_SYMLINK_NOFOLLOW) != 0) {
      fail_system("cannot examine", path_);
    }
    return found;
  }

  bool change_owners(uid_t user, gid_t group) const {
    return ::fchownat(directory_, name_.c_str(), user, group, AT_SYMLINK_NOFOLLOW) == 0;
  }

  void give_to_owners() {
    if (!wanted_.owners) {
      return;
    }
    const auto [user, group] = *wanted_.owners;
    has_owners_ = change_owners(user, group);
    has_group_ =
        has_owners_ || change_owners(static_cast<uid_t>(-1), group) || status().st_gid == group;
  }

  int attribute_base() const { return opened_.value_or(directory_); }
  std::string attribute_name() const { return opened_ ? "" : name_; }

  bool set_extended(const std::string& attribute, const std::string& value) const {
    try {
      write_extended_attribute(attribute_base(), attribute_name(), attribute, value);
      return true;
    } catch (const Error& error) {
      wanted_.on_loss(error);
      return false;
    }
  }

  void set_access() const {
    // One that came from the directory would take effect with the mode.
    remove_extended_attribute(attribute_base(), attribute_name(), kAccessAcl);
    const auto acl = wanted_.extended.find(kAccessAcl);
    const bool wants_acl = acl != wanted_.extended.end();
    const bool has_acl = wants_acl && has_group_ && set_extended(acl->first, acl->second);
    uint32_t mode = has_acl ? wanted_.mode : mode_without_acl(wanted_.mode, wanted_.extended);
    mode = has_group_ ? mode : mode_for_any_group(mode);
    mode = has_owners_ ? mode : mode & ~(S_ISUID | S_ISGID);
    set_mode(mode);
    if (!has_owners_ && (mode != wanted_.mode || has_acl != wants_acl)) {
      wanted_.on_narrowing(fmt::format("its {} cannot be kept, so its mode is {:o}{}",
                                       has_group_ ? "owner" : "group", mode,
                                       has_acl == wants_acl ? "" : " and it has no ACL"));
    }
  }

  void set_mode(uint32_t mode) const {
    const int result = opened_ ? ::fchmod(*opened_, mode)
                               : ::fchmodat(directory_, name_.c_str(), mode, AT_SYMLINK_NOFOLLOW);
    if (result != 0 && errno != ENOTSUP) {
      fail_system("cannot set the mode of", path_);
    }
  }

  int directory_;
  const std::string& name_;
  std::optional<int> opened_;
  const FileAttributes& wanted_;
  const std::string& path_;
  bool has_owners_ = true;
  bool has_group_ = true;
};

}  // namespace

uint32_t mode_without_acl(uint32_t mode, const AttributeValues& extended) {
  const auto acl = extended.find(kAccessAcl);
  if (acl == extended.end()) {
    return mode;
  }
  const uint32_t private_mode = mode & ~(S_IRWXG | S_IRWXO);
  try {
    return private_mode | (mode & Acl::decode(acl->second).safe_mode());
  } catch (const Error&) {
    // There is no telling whom it kept out.
    return private_mode;
  }
}

void set_attributes(int directory, const std::string& name, std::optional<int> opened,
                    const FileAttributes& attributes, const std::string& path) {
  AttributeSetter(directory, name, opened, attributes, path).set_all();
}

}  // namespace base
