#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "base/bytes.h"
#include "ninep/stat.h"

namespace ninep {

class Channel;

// A fid on a server, clunked when this goes, and what can be done with it in either dialect. The
// const calls are thread-safe.
//
// A lost connection throws `unavailable`, and a reply that breaks the protocol `invalid`.
class Fid {
 public:
  Fid(Fid&& other) noexcept = default;
  Fid& operator=(Fid&& other) noexcept;
  ~Fid();

  // As of the last attach, walk, open or create.
  const Qid& qid() const { return qid_; }

  bool is_connected() const;

  // These take any size, and keep several requests in flight. `read` fills less than all of
  // `buffer` only at the end of the file. A `write` that fails may have written any part.
  size_t read(uint64_t offset, base::MutableByteView buffer) const;
  void write(uint64_t offset, base::ByteView bytes) const;

  // Both end the fid, even if they throw. Unlike destruction, `close` reports errors.
  void remove();
  void close();

 protected:
  // How much of a directory is asked for at a time. Any one entry fits.
  static constexpr uint32_t kListingSize = 128 * base::kKiB;

  // One that the server does not know yet.
  explicit Fid(std::shared_ptr<Channel> channel);

  const std::shared_ptr<Channel>& channel() const { return channel_; }
  uint32_t number() const { return number_; }
  uint32_t io_unit() const { return io_unit_; }
  bool is_open() const { return open_; }

  // Makes this the file at `path` below `start`.
  void walk_path(const Fid& start, std::string_view path);

  void note_known(const Qid& qid);

  void note_opened(const Qid& qid, uint32_t io_unit, bool appends);

 private:
  size_t walk_names(uint32_t start, std::span<const std::string> names);
  size_t read_run(uint64_t offset, base::MutableByteView buffer) const;
  size_t write_run(uint64_t offset, base::ByteView bytes) const;

  std::shared_ptr<Channel> channel_;
  uint32_t number_;
  Qid qid_;
  uint32_t io_unit_;
  bool known_to_server_ = false;
  bool open_ = false;
  bool appends_ = false;
};

}  // namespace ninep
