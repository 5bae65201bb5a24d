#pragma once

#include <string>

#include "base/descriptor.h"

namespace base {

// A listening Unix socket and its file, which only its owner can ever reach. The path may be of
// any length.
class SocketFile {
 public:
  // Replaces a socket that nothing listens on. Throws `busy` for one that is live, and `exists` for
  // any other file.
  explicit SocketFile(std::string path);

  // Removes the file, unless something else has taken its place.
  ~SocketFile();

  // It does not block.
  const Descriptor& socket() const { return socket_; }

 private:
  void remove_if_stale() const;
  void listen();

  std::string path_;
  std::string name_;
  Descriptor directory_;
  Descriptor socket_;
  Descriptor file_;
};

// Returns an invalid descriptor, with the reason in errno, if it cannot connect. `flags` are those
// of socket(2).
Descriptor connect_to_file(const std::string& path, int flags = 0);

}  // namespace base
