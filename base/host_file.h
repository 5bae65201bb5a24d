#pragma once

#include <sys/stat.h>

#include <compare>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "base/descriptor.h"

namespace base {

// Plain reading and writing of the host's files. Beside a descriptor, `path` is only for messages.

// The same under every name that a file has.
struct FileId {
  dev_t device = 0;
  ino_t inode = 0;

  static FileId of(const struct stat& status) { return {status.st_dev, status.st_ino}; }
  auto operator<=>(const FileId&) const = default;
};

// Throws unless it is a regular file, which it was when it was last seen.
struct stat regular_file_status(int descriptor, std::string_view path);

// Whether a file was written or altered between two looks at it.
bool has_changed(const struct stat& before, const struct stat& after);

constexpr std::string_view kChangedWhileRead =
    "it changed while it was read, so its copy may be inconsistent";

// Fills less than all of `buffer` only at the end of the file.
size_t read_fully(int descriptor, MutableByteView buffer, std::string_view path);
void write_fully(int descriptor, ByteView bytes, std::string_view path);

// Sorted, without "." and "..".
std::vector<std::string> list_directory(const Descriptor& directory, std::string_view path);

std::string read_link(int directory, const std::string& name, std::string_view path);

// A new, hidden name for a file that is renamed into place once it is whole.
std::string partial_file_name();

// If root has made `draft` to stand beside `path` or in its place, gives it that file's owner, who
// may be the user of a service.
void take_owner_from(const std::string& path, const std::string& draft);

// After a crash the file has its old contents or `text`. It is private to its owner.
void replace_file(const std::string& path, std::string_view text);

// The same for a file that a user named: it keeps its mode, a link to it stays a link, and no
// neighbour is touched. What is not a regular file, such as a pipe, is simply written to.
void replace_named_file(const std::string& path, std::string_view text);

}  // namespace base
