#pragma once

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "ninep/client/fid.h"
#include "ninep/file.h"

namespace ninep {

// A fid on a 9P2000 server. See Fid for reading, writing, closing and thread safety.
//
// The server's errors are thrown with its text, made printable, and a kind guessed from that.
class RemoteFile : public Fid {
 public:
  // A new fid for the file at `path` below this one, which must not be open. The path may have any
  // number of elements; with none, it is this file.
  RemoteFile walk(std::string_view path) const;

  void open(OpenMode mode);

  // A new file in this directory, open. This fid stays as it is.
  RemoteFile create(std::string_view name, uint32_t permissions, OpenMode mode) const;

  // All the files in this directory, which need not be open. The names are the server's word:
  // check them with is_legal_name before making local paths of them.
  std::vector<Stat> list() const;

  // The same, but what it has found is in `files` also if it throws.
  void list_into(std::vector<Stat>& files) const;

  Stat stat() const;
  void change_stat(const StatChange& change) const;
  void sync() const;

 private:
  friend class Client;

  explicit RemoteFile(std::shared_ptr<Channel> channel) : Fid(std::move(channel)) {}
};

}  // namespace ninep
