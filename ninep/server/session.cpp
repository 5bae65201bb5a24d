#include "ninep/server/session.h"

#include <algorithm>
#include <cerrno>

#include "ninep/codec/fields.h"
#include "ninep/codec/misuse.h"
#include "ninep/server/posix_rules.h"

namespace ninep {
namespace {

Rwrite extend_attribute(OpenAttribute& attribute, const Twrite& request) {
  require(request.offset == attribute.value.size(), EINVAL, "illegal offset");
  require(request.data.size() <= attribute.size - request.offset, ERANGE,
          "the attribute is larger than announced");
  attribute.value += base::text_of(request.data);
  return {static_cast<uint32_t>(request.data.size())};
}

}  // namespace

Reply Session::negotiate(const Tversion& request) {
  fids_.clear();
  locks_.release_all();
  first_attach_had_uid_.reset();
  is_extended_ = request.version == kExtendedVersion;
  locks_.set_client(is_extended_ ? LockClient::extended : LockClient::plain);
  negotiated_ = false;
  is_posix_ = false;
  message_size_ = kSizeBeforeVersion;
  if (request.message_size < kMinMessageSize) {
    return Rerror{fmt::format("illegal message size: the least is {}", kMinMessageSize)};
  }
  const uint32_t size =
      std::min(request.message_size, is_extended_ ? kMaxExtendedMessageSize : kMaxMessageSize);
  if (request.version.substr(0, request.version.find('.')) != kVersion) {
    return Rversion{size, "unknown"};
  }
  negotiated_ = true;
  message_size_ = size;
  is_posix_ = is_extended_ || request.version == kPosixVersion;
  return Rversion{size, is_posix_ ? request.version : std::string(kVersion)};
}

Operation Session::admit(Request request) {
  check_dialect(request);
  // Clients of 9P2000.L take this errno as leave to attach without.
  require(!is_one_of<Tauth>(request), ENOENT, "authentication not required");
  if (uint32_t* count = read_count(request)) {
    *count = std::min(*count, message_size_ - Rread::kDataOffset);
  }
  Operation operation{.request = std::move(request),
                      .io_unit = io_unit(),
                      .is_posix = is_posix_,
                      .rename_replaces = options_.rename_replaces};
  std::visit(
      [&](const auto& message) {
        if constexpr (requires { this->bind(message, operation); }) {
          bind(message, operation);
        } else {
          bind_posix(operation, fids_);
        }
      },
      operation.request);
  return operation;
}

std::optional<Reply> Session::answer(const Operation& operation) {
  const FidState& fid = operation.fid;
  if (const auto* lock = std::get_if<Tlock>(&operation.request)) {
    return locks_.lock({fid.qid.path, fid.is_shared_memory}, *lock);
  }
  if (const auto* query = std::get_if<Tgetlock>(&operation.request)) {
    return locks_.find_conflict({fid.qid.path, fid.is_shared_memory}, *query);
  }
  if (const auto* write = std::get_if<Twrite>(&operation.request);
      write != nullptr && fid.attribute) {
    return extend_attribute(*fid.attribute, *write);
  }
  return std::nullopt;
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

void Session::check_dialect(const Request& request) const {
  require(negotiated_, EPROTO, "protocol botch: the first request must be Tversion");
  const bool is_foreign =
      is_posix_ ? is_one_of<Topen, Tcreate, Tstat, Twstat>(request) : is_posix_request(request);
  require(!is_foreign && (is_extended_ || !is_extended_request(request)), EOPNOTSUPP,
          "protocol botch: the request belongs to another dialect");
}

// Each of these claims last, so that a refusal leaves no claim behind.

void Session::bind(const Tattach& request, Operation& operation) {
  require(request.uid.has_value() == is_posix_, EPROTO,
          "protocol botch: the attach belongs to another dialect");
  require(request.auth_fid == kNoFid, EBADF, "authentication not required");
  // Linux's client never says that it is one, but it alone attaches like this: first by a name, to
  // mount, and then for each user by a number.
  const bool has_uid = is_posix_ && request.uid != kNoUid;
  first_attach_had_uid_ = first_attach_had_uid_.value_or(has_uid);
  if (!*first_attach_had_uid_ && has_uid && request.user.empty()) {
    operation.kernel_checks = KernelChecks::modes;
    locks_.set_client(LockClient::linux_kernel);
  }
  operation.claim = fids_.claim_new(request.fid);
}

void Session::bind(const Twalk& request, Operation& operation) {
  operation.fid = fids_.find_file(request.fid);
  operation.claim = fids_.claim_for_walk(request.fid, request.new_fid);
}

void Session::bind(const Topen& request, Operation& operation) {
  operation.fid = fids_.find_unopened(request.fid);
  check_open_mode(operation.fid.is_directory(), decode_open_mode(request.mode));
  operation.claim = fids_.claim_existing(request.fid);
}

void Session::bind(const Tcreate& request, Operation& operation) {
  operation.fid = fids_.find_unopened(request.fid);
  require(operation.fid.is_directory(), ENOTDIR, "not a directory");
  require(is_legal_name(request.name), EINVAL, "illegal name");
  check_open_mode((request.permissions & kModeDirectory) != 0, decode_open_mode(request.mode));
  operation.claim = fids_.claim_existing(request.fid);
}

void Session::bind(const Tread& request, Operation& operation) {
  operation.fid = fids_.find(request.fid);
  const std::optional<OpenMode>& mode = operation.fid.mode;
  require_fid_state(mode && (mode->read || mode->execute));
  if (operation.fid.is_directory()) {
    require(!is_posix_, EISDIR, "Is a directory");
    operation.claim = fids_.claim_existing(request.fid);
  }
}

void Session::bind(const Twrite& request, Operation& operation) {
  operation.fid = fids_.find(request.fid);
  require_fid_state(operation.fid.mode && operation.fid.mode->write);
}

void Session::bind(const Tclunk& request, Operation& operation) {
  operation.fid = fids_.take(request.fid);
  locks_.release(request.fid);
}

void Session::bind(const Tremove& request, Operation& operation) {
  operation.fid = fids_.take(request.fid);
  locks_.release(request.fid);
}

void Session::bind(const Tstat& request, Operation& operation) {
  operation.fid = fids_.find(request.fid);
}

void Session::bind(const Twstat& request, Operation& operation) {
  operation.fid = fids_.find(request.fid);
}

}  // namespace ninep
