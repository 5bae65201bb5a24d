#include "ninep/server/session.h"

#include <algorithm>

#include "ninep/codec/fields.h"

namespace ninep {
namespace {

using base::ErrorKind;

void require(bool holds, ErrorKind kind, std::string_view message) {
  if (!holds) {
    base::fail(kind, "{}", message);
  }
}

void require_fid_state(bool holds) {
  require(holds, ErrorKind::invalid, "bad use of fid");
}

void check_open_mode(bool is_directory, uint8_t bits) {
  const OpenMode mode = decode_open_mode(bits);
  const bool changes = mode.write || mode.truncate || mode.remove_on_close;
  require(!is_directory || !changes, ErrorKind::is_directory, "Is a directory");
}

}  // namespace

Reply Session::negotiate(const Tversion& request) {
  fids_.clear();
  negotiated_ = false;
  message_size_ = kSizeBeforeVersion;
  if (request.message_size < kMinMessageSize) {
    return Rerror{fmt::format("illegal message size: the least is {}", kMinMessageSize)};
  }
  const uint32_t size = std::min(request.message_size, kMaxMessageSize);
  if (request.version.substr(0, request.version.find('.')) != kVersion) {
    return Rversion{size, "unknown"};
  }
  negotiated_ = true;
  message_size_ = size;
  return Rversion{size, std::string(kVersion)};
}

Operation Session::admit(Request request) {
  require(negotiated_, ErrorKind::invalid, "protocol botch: the first request must be Tversion");
  Operation operation{.request = std::move(request), .io_unit = io_unit()};
  std::visit(
      [&](auto& message) {
        if constexpr (requires { this->bind(message, operation); }) {
          bind(message, operation);
        } else {
          // Only Tauth comes here.
          base::fail(ErrorKind::unsupported, "authentication not required");
        }
      },
      operation.request);
  return operation;
}

void Session::complete(Operation& operation) {
  if (operation.claim && operation.result) {
    fids_.commit(*operation.claim, std::move(*operation.result));
  } else {
    cancel(operation);
  }
}

void Session::cancel(const Operation& operation) {
  if (operation.claim) {
    fids_.release(*operation.claim);
  }
}

// Each of these claims last, so that a refusal leaves no claim behind.

void Session::bind(const Tattach& request, Operation& operation) {
  require(request.auth_fid == kNoFid, ErrorKind::invalid, "authentication not required");
  operation.claim = fids_.claim_new(request.fid);
}

void Session::bind(const Twalk& request, Operation& operation) {
  operation.fid = find_unopened(request.fid);
  operation.claim = request.new_fid == request.fid ? fids_.claim_existing(request.fid)
                                                   : fids_.claim_new(request.new_fid);
}

void Session::bind(const Topen& request, Operation& operation) {
  operation.fid = find_unopened(request.fid);
  check_open_mode(operation.fid.is_directory, request.mode);
  operation.claim = fids_.claim_existing(request.fid);
}

void Session::bind(const Tcreate& request, Operation& operation) {
  operation.fid = find_unopened(request.fid);
  require(operation.fid.is_directory, ErrorKind::not_directory, "not a directory");
  require(is_legal_name(request.name), ErrorKind::invalid, "illegal name");
  check_open_mode((request.permissions & kModeDirectory) != 0, request.mode);
  operation.claim = fids_.claim_existing(request.fid);
}

void Session::bind(Tread& request, Operation& operation) {
  operation.fid = fids_.find(request.fid);
  const std::optional<OpenMode>& mode = operation.fid.mode;
  require_fid_state(mode && (mode->read || mode->execute));
  request.count = std::min(request.count, message_size_ - Rread::kDataOffset);
  if (operation.fid.is_directory) {
    operation.claim = fids_.claim_existing(request.fid);
  }
}

void Session::bind(const Twrite& request, Operation& operation) {
  operation.fid = fids_.find(request.fid);
  require_fid_state(operation.fid.mode && operation.fid.mode->write);
}

void Session::bind(const Tclunk& request, Operation& operation) {
  operation.fid = fids_.take(request.fid);
}

void Session::bind(const Tremove& request, Operation& operation) {
  operation.fid = fids_.take(request.fid);
}

void Session::bind(const Tstat& request, Operation& operation) {
  operation.fid = fids_.find(request.fid);
}

void Session::bind(const Twstat& request, Operation& operation) {
  operation.fid = fids_.find(request.fid);
}

const Fid& Session::find_unopened(uint32_t number) const {
  const Fid& fid = fids_.find(number);
  require_fid_state(!fid.mode);
  return fid;
}

}  // namespace ninep
