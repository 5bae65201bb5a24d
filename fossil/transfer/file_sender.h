#pragma once

#include <optional>
#include <string>
#include <vector>

#include "fossil/transfer/local_file.h"
#include "fossil/transfer/transfer.h"

namespace fossil {

// A directory of the server that copies are made in.
struct Receiver {
  ninep::RemotePosixFile directory;
  bool gives_acl = false;  // To its new files, as it has a default one.
};

bool has_remote_attribute(const ninep::RemotePosixFile& file, const char* name);
void drop_remote_attribute(const ninep::RemotePosixFile& file, const char* name);

// Whether it is a small regular file with one name and no holes.
bool fits_a_batch(const struct stat& status);

// Copies such files in one message, and returns which. It leaves out any that has changed since it
// was examined, or has extended attributes. Thread-safe.
std::vector<bool> send_batch(const std::vector<LocalFile>& files,
                             const ninep::RemotePosixFile& directory);

// Copies one of the host's files to the server. `path` is its name in messages.
class FileSender {
 public:
  FileSender(Transfer& transfer, const std::string& path) : transfer_(transfer), path_(path) {}

  // Of any type but a directory.
  void copy_file(LocalFile file, const Receiver& parent, const std::string& name);

  // From where `descriptor` stands to its end.
  void copy_content(int descriptor, const LocalFile& file, const Receiver& parent,
                    const std::string& name);

  // Attributes that cannot be read do not cost the file. One of them may have kept somebody out.
  void read_extended(LocalFile& file, int directory, const std::string& name);

  // Gives the copy the file's attributes.
  void finish(const LocalFile& file, const ninep::RemotePosixFile& copy, bool may_have_acl,
              std::optional<uint64_t> size = std::nullopt);

 private:
  uint64_t write_content(int descriptor, const ninep::RemotePosixFile& copy);
  void set_extended(const ninep::RemotePosixFile& copy, const std::string& name,
                    const std::string& value);

  Transfer& transfer_;
  const std::string& path_;
};

}  // namespace fossil
