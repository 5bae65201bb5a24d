#pragma once

#include <cstdint>

#include "ninep/codec/codec.h"
#include "ninep/server/fid_table.h"
#include "ninep/server/listen_options.h"
#include "ninep/server/lock_table.h"
#include "ninep/server/operation.h"

namespace ninep {

// The protocol's rules for one client: its dialect, its locks, and which fids may do what. It
// calls no file and knows no socket. Not thread-safe.
//
// Most of its errors are worded as Linux knows them, since Linux matches whole strings.
class Session {
 public:
  Session(const Limits& limits, ListenOptions options, std::shared_ptr<LockTable> locks)
      : options_(options), fids_(limits), locks_(std::move(locks), limits) {}

  // Whether it speaks 9P2000.L.
  bool is_posix() const { return is_posix_; }

  // The most that a message may take, in either direction.
  uint32_t message_size() const { return message_size_; }

  // Starts afresh, without fids or locks. No operation may be outstanding.
  Reply negotiate(const Tversion& request);

  // To be called for each message. Throws `unavailable` if the client has been silent for so long
  // that it has lost a lock, which it learns by losing the connection.
  void renew_lease() { locks_.renew_lease(); }

  // For anything but Tversion and Tflush. Throws if the request breaks a rule. A read's count is
  // cut to fit the message size.
  Operation admit(Request request);

  // The reply to an operation that needs no file, which that ends. Nothing for any other.
  std::optional<Reply> answer(const Operation& operation);

  // Each other operation ends in one of these. `cancel` is as if it had failed, and is safe while
  // another thread performs it.
  void complete(Operation& operation);
  void cancel(const Operation& operation);

 private:
  uint32_t io_unit() const { return message_size_ - kIoHeaderSize; }

  void check_dialect(const Request& request) const;
  void bind(const Tattach& request, Operation& operation);
  void bind(const Twalk& request, Operation& operation);
  void bind(const Topen& request, Operation& operation);
  void bind(const Tcreate& request, Operation& operation);
  void bind(const Tread& request, Operation& operation);
  void bind(const Twrite& request, Operation& operation);
  void bind(const Tclunk& request, Operation& operation);
  void bind(const Tremove& request, Operation& operation);
  void bind(const Tstat& request, Operation& operation);
  void bind(const Twstat& request, Operation& operation);

  // Enough for a Tversion. More would let a stranger pin memory before saying anything.
  static constexpr uint32_t kSizeBeforeVersion = 8 * base::kKiB;

  ListenOptions options_;
  FidTable fids_;
  LockHolder locks_;
  uint32_t message_size_ = kSizeBeforeVersion;
  bool negotiated_ = false;
  bool is_posix_ = false;
  bool is_extended_ = false;
  std::optional<bool> first_attach_had_uid_;
};

}  // namespace ninep
