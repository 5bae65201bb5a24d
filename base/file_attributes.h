#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "base/clock.h"
#include "base/error.h"
#include "base/extended_attributes.h"

// Giving a copy on the host its source's attributes, and never more access than the source gave.
namespace base {

struct FileAttributes {
  uint32_t mode = 0;
  std::optional<Timestamp> mtime{};  // Without it, the time of writing stays.
  std::optional<Timestamp> atime{};

  // User and group. A file that cannot be given to them loses its setuid and setgid bits. One that
  // is left in another group loses its ACL, and the rights in which group and others differ.
  std::optional<std::pair<uint32_t, uint32_t>> owners{};
  std::function<void(const std::string& message)> on_narrowing{};

  // One that cannot be set is passed to `on_loss`, and the file stays. ACLs are among them.
  AttributeValues extended{};
  std::function<void(const Error&)> on_loss{};
};

// The mode for a copy that lacks the ACL in `extended`, if there is one.
uint32_t mode_without_acl(uint32_t mode, const AttributeValues& extended);

// `opened` is the file, if it is of a kind that can be opened. `path` is for messages.
void set_attributes(int directory, const std::string& name, std::optional<int> opened,
                    const FileAttributes& attributes, const std::string& path);

}  // namespace base
