#include "base/acl.h"

#include <algorithm>

#include "base/bytes.h"
#include "base/error.h"

namespace base {
namespace {

constexpr uint32_t kAclVersion = 2;

bool names_somebody(const Acl::Entry& entry) {
  return entry.tag == Acl::Tag::user || entry.tag == Acl::Tag::group;
}

void require_valid_acl(bool holds) {
  if (!holds) {
    fail(ErrorKind::invalid, "the access control list is malformed");
  }
}

}  // namespace

Acl::Acl(std::vector<Entry> entries) : entries_(std::move(entries)) {
  const auto count = [this](Tag tag) { return std::ranges::count(entries_, tag, &Entry::tag); };
  const auto named = std::ranges::count_if(entries_, names_somebody);
  const auto masks = count(Tag::mask);
  require_valid_acl(std::ranges::is_sorted(entries_, {}, &Entry::tag));
  require_valid_acl(count(Tag::owner) == 1 && count(Tag::owning_group) == 1 &&
                    count(Tag::others) == 1);
  require_valid_acl(masks == 1 || (masks == 0 && named == 0));
  require_valid_acl(std::ssize(entries_) == 3 + masks + named);
  for (Entry& entry : entries_) {
    require_valid_acl(entry.rights <= 7);
    entry.id = names_somebody(entry) ? entry.id : UINT32_MAX;
  }
}

Acl Acl::decode(std::string_view value) {
  LittleReader reader(bytes_of(value), "an access control list", ErrorKind::invalid);
  require_valid_acl(reader.u32() == kAclVersion);
  std::vector<Entry> entries;
  while (reader.remaining() > 0) {
    entries.push_back({Tag{reader.u16()}, reader.u16(), reader.u32()});
  }
  return Acl(std::move(entries));
}

std::string Acl::encode() const {
  Bytes value;
  LittleWriter writer(value);
  writer.u32(kAclVersion);
  for (const Entry& entry : entries_) {
    writer.u16(static_cast<uint16_t>(entry.tag));
    writer.u16(static_cast<uint16_t>(entry.rights));
    writer.u32(entry.id);
  }
  return std::string(text_of(value));
}

uint32_t Acl::mode() const {
  return rights_of(Tag::owner) << 6 | rights_of(group_class()) << 3 | rights_of(Tag::others);
}

Acl Acl::with_mode(uint32_t mode) const {
  Acl changed = *this;
  for (Entry& entry : changed.entries_) {
    if (entry.tag == Tag::owner) {
      entry.rights = mode >> 6 & 7;
    } else if (entry.tag == group_class()) {
      entry.rights = mode >> 3 & 7;
    } else if (entry.tag == Tag::others) {
      entry.rights = mode & 7;
    }
  }
  return changed;
}

// Without the list, a named user counts as a member of the group or as one of the others, and so
// does a member of a named group.
uint32_t Acl::safe_mode() const {
  const uint32_t mask = rights_of(group_class());
  uint32_t group = rights_of(Tag::owning_group) & mask;
  uint32_t others = rights_of(Tag::others);
  for (const Entry& entry : entries_) {
    if (entry.tag == Tag::user) {
      group &= entry.rights;
    }
    if (names_somebody(entry)) {
      others &= entry.rights & mask;
    }
  }
  return rights_of(Tag::owner) << 6 | group << 3 | others;
}

bool Acl::grants(uint32_t rights, uint32_t as_other,
                 const std::function<bool(const Entry&)>& applies) const {
  const uint32_t mask = rights_of(group_class());
  bool is_in_some_group = false;
  for (const Entry& entry : entries_) {
    if ((!names_somebody(entry) && entry.tag != Tag::owning_group) || !applies(entry)) {
      continue;
    }
    const bool is_enough = (entry.rights & mask & rights) == rights;
    if (is_enough || entry.tag == Tag::user) {
      return is_enough;
    }
    is_in_some_group = true;
  }
  return !is_in_some_group && (as_other & rights) == rights;
}

uint32_t Acl::rights_of(Tag tag) const {
  return std::ranges::find(entries_, tag, &Entry::tag)->rights;
}

}  // namespace base
