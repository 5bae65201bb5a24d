#include "ninep/client/channel.h"

#include <system_error>

#include "base/text.h"
#include "ninep/client/error_kind.h"
#include "ninep/codec/misuse.h"

namespace ninep {

void Exchange::throw_if_refused() const {
  if (const auto* error = std::get_if<Rerror>(&reply)) {
    throw base::Error(guess_error_kind(error->message), base::printable(error->message));
  }
  // With its very number, which a mount passes on.
  if (const auto* error = std::get_if<Rlerror>(&reply)) {
    throw Misuse(error->error_number,
                 std::generic_category().message(static_cast<int>(error->error_number)));
  }
}

void Channel::discard_fid(uint32_t fid) {
  Exchange clunk{Tclunk{fid}};
  run({&clunk, 1});
  free_fid(fid);
}

uint32_t Channel::allocate_fid() {
  const base::Lock lock(fid_mutex_);
  if (free_fids_.empty()) {
    return next_fid_++;
  }
  const uint32_t fid = free_fids_.back();
  free_fids_.pop_back();
  return fid;
}

void Channel::free_fid(uint32_t fid) {
  const base::Lock lock(fid_mutex_);
  free_fids_.push_back(fid);
}

void Channel::reject(std::string_view reason) {
  hang_up();
  base::fail(base::ErrorKind::invalid, "{} broke the 9P protocol: {}", name_, reason);
}

void Channel::note_agreement(const Rversion& reply) {
  if (reply.message_size < kMinMessageSize || reply.message_size > message_size_) {
    reject(fmt::format("it chose a message size of {}", reply.message_size));
  }
  message_size_ = reply.message_size;
  is_extended_ = reply.version == kExtendedVersion;
}

void Channel::fail_lost() const {
  base::fail(base::ErrorKind::unavailable, "lost the connection to {}", name_);
}

}  // namespace ninep
