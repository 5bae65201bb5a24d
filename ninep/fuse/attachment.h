#pragma once

#include <cstdint>
#include <string>

struct fuse_session;

namespace ninep::fuse {

// A session's place in the host's tree, from mounting to unmounting.
class Attachment {
 public:
  // `point` is canonical.
  Attachment(fuse_session& session, std::string point);
  Attachment(const Attachment&) = delete;
  Attachment& operator=(const Attachment&) = delete;

  // No thread may be using the session.
  ~Attachment();

  void await_first_answer() const;

  // FUSE itself can only narrow the kernel's 128 KiB. This has an effect for root alone, and only
  // after the first answer.
  void widen_read_ahead(uint64_t bytes) const;

 private:
  fuse_session& session_;
  std::string point_;
  std::string device_;
};

}  // namespace ninep::fuse
