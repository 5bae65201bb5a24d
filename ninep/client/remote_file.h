#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ninep/file.h"

namespace ninep {

class Channel;

// A fid on a server, clunked when this goes. For thread safety see Client.
//
// The server's errors are thrown with its text, made printable, and a kind guessed from that. A
// lost connection throws `unavailable`, and a reply that breaks the protocol `invalid`.
class RemoteFile {
 public:
  RemoteFile(RemoteFile&& other) noexcept = default;
  RemoteFile& operator=(RemoteFile&& other) noexcept;
  ~RemoteFile();

  // As of the last attach, walk, open or create.
  const Qid& qid() const { return qid_; }

  // A new fid for the file at `path` below this one, which must not be open. The path may have any
  // number of elements; with none, it is this file.
  RemoteFile walk(std::string_view path) const;

  void open(OpenMode mode);

  // A new file in this directory, open. This fid stays as it is.
  RemoteFile create(std::string_view name, uint32_t permissions, OpenMode mode) const;

  // These take any size, and keep several requests in flight. `read` fills less than all of
  // `buffer` only at the end of the file. A `write` that fails may have written any part.
  size_t read(uint64_t offset, base::MutableByteView buffer) const;
  void write(uint64_t offset, base::ByteView bytes) const;

  // All the files in this directory, which need not be open. The names are the server's word:
  // check them with is_legal_name before making local paths of them.
  std::vector<Stat> list() const;

  Stat stat() const;
  void change_stat(const StatChange& change) const;
  void sync() const;

  // Both end the fid, even if they throw. Unlike destruction, `close` reports errors.
  void remove();
  void close();

 private:
  friend class Client;

  explicit RemoteFile(std::shared_ptr<Channel> channel);

  size_t walk_from(uint32_t fid, std::span<const std::string> names);
  void note_opened(const Qid& qid, uint32_t io_unit);
  size_t depth() const;
  size_t read_run(uint64_t offset, base::MutableByteView buffer) const;
  size_t write_run(uint64_t offset, base::ByteView bytes) const;
  bool note_moved(size_t index, size_t moved, size_t asked, size_t& unbroken) const;

  std::shared_ptr<Channel> channel_;
  uint32_t fid_;
  Qid qid_;
  uint32_t io_unit_;
  bool known_to_server_ = false;
  bool open_ = false;
};

}  // namespace ninep
