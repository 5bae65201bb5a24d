#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "ninep/client/remote_posix_file.h"

// Making files in a directory of the server. One that is replaced stays until its successor is
// whole.
namespace fossil {

std::optional<ninep::RemotePosixFile> find_remote(const ninep::RemotePosixFile& directory,
                                                  const std::string& path);

struct EnsuredDirectory {
  ninep::RemotePosixFile::Found directory;
  bool is_new = false;
};

EnsuredDirectory ensure_directory(const ninep::RemotePosixFile& parent, const std::string& name,
                                  uint32_t permissions);

// The same, in one round trip if it is not there.
EnsuredDirectory make_directory(const ninep::RemotePosixFile& parent, const std::string& name,
                                uint32_t permissions);

// The names in it, most with their attributes. A directory that cannot be listed may yet be
// written, so this leaves out what it cannot learn.
std::map<std::string, std::optional<ninep::Attributes>> list_what_can_be(
    const ninep::RemotePosixFile& directory);

// Of any type but a directory. `fill` gets a regular file open for writing.
void place_file(const ninep::RemotePosixFile& directory, ninep::NewFile file,
                const std::function<void(const ninep::RemotePosixFile&)>& fill);

void place_link(const ninep::RemotePosixFile& directory, const std::string& name,
                const ninep::RemotePosixFile& file);

}  // namespace fossil
