#pragma once

#include <cstdint>

#include "ninep/codec/codec.h"
#include "ninep/server/fid_table.h"
#include "ninep/server/operation.h"

namespace ninep {

// The protocol's rules for one client: its version, and which fids may do what. It calls no file
// and knows no socket. Not thread-safe.
//
// Most of its errors are worded as Linux knows them, since Linux matches whole strings.
class Session {
 public:
  explicit Session(size_t fid_limit) : fids_(fid_limit) {}

  // The most that a message may take, in either direction.
  uint32_t message_size() const { return message_size_; }

  // Starts afresh, without fids. No operation may be outstanding.
  Reply negotiate(const Tversion& request);

  // For anything but Tversion and Tflush. Throws if the request breaks a rule. A read's count is
  // cut to fit the message size.
  Operation admit(Request request);

  // Each operation ends in one of these. `cancel` is as if it had failed, and is safe while another
  // thread performs it.
  void complete(Operation& operation);
  void cancel(const Operation& operation);

 private:
  uint32_t io_unit() const { return message_size_ - kIoHeaderSize; }

  void bind(const Tattach& request, Operation& operation);
  void bind(const Twalk& request, Operation& operation);
  void bind(const Topen& request, Operation& operation);
  void bind(const Tcreate& request, Operation& operation);
  void bind(Tread& request, Operation& operation);
  void bind(const Twrite& request, Operation& operation);
  void bind(const Tclunk& request, Operation& operation);
  void bind(const Tremove& request, Operation& operation);
  void bind(const Tstat& request, Operation& operation);
  void bind(const Twstat& request, Operation& operation);
  const Fid& find_unopened(uint32_t number) const;

  // Enough for a Tversion. More would let a stranger pin memory before saying anything.
  static constexpr uint32_t kSizeBeforeVersion = 8 * base::kKiB;

  FidTable fids_;
  uint32_t message_size_ = kSizeBeforeVersion;
  bool negotiated_ = false;
};

}  // namespace ninep
