#include "ninep/server/operation.h"

#include <algorithm>

#include "base/text.h"
#include "ninep/codec/fields.h"
#include "ninep/server/extended_operation.h"
#include "ninep/server/posix_directory.h"
#include "ninep/server/posix_operation.h"
#include "ninep/server/wire_error.h"

namespace ninep {
namespace {

FidState fid_for(const File::Found& found, std::optional<OpenMode> mode = std::nullopt) {
  return {found.file, found.qid, mode};
}

class Performer {
 public:
  Performer(Operation& operation, Service& service, base::Wait wait)
      : operation_(operation), service_(service), wait_(wait) {}

  Reply operator()(const Tattach& request) const {
    const Identity user{request.user, request.uid == kNoUid ? std::nullopt : request.uid,
                        operation_.is_posix, operation_.kernel_checks};
    const File::Found root = service_.attach(wait_, user, request.tree);
    operation_.result = fid_for(root);
    return Rattach{root.qid};
  }

  Reply operator()(const Twalk& request) const {
    Rwalk reply;
    FidState reached{operation_.fid.file, operation_.fid.qid};
    try {
      for (const std::string& name : request.names) {
        const File::Found found = step(reached, name);
        reached = fid_for(found);
        reply.qids.push_back(found.qid);
      }
      operation_.result = std::move(reached);
    } catch (const base::Error& error) {
      // Clients take a short walk to mean "no such file", which a failing disk must never say.
      // Nor, in 9P2000.L, may anything else that has an errno of its own.
      const bool is_short = operation_.is_posix ? error.kind() == base::ErrorKind::not_found
                                                : !base::is_io_failure(error.kind());
      if (reply.qids.empty() || !is_short) {
        throw;
      }
    }
    return reply;
  }

  Reply operator()(const Topen& request) const {
    const OpenMode mode = decode_open_mode(request.mode);
    const File::Found opened = file().open(wait_, mode);
    operation_.result = fid_for(opened, mode);
    return Ropen{opened.qid, operation_.io_unit};
  }

  Reply operator()(const Tcreate& request) const {
    const OpenMode mode = decode_open_mode(request.mode);
    const File::Found created = file().create(wait_, request.name, request.permissions, mode);
    operation_.result = fid_for(created, mode);
    return Rcreate{created.qid, operation_.io_unit};
  }

  Reply operator()(const Tread& request) const {
    const base::MutableByteView buffer = operation_.read_buffer;
    if (operation_.fid.attribute) {
      const base::ByteView value = base::bytes_of(operation_.fid.attribute->value);
      const base::ByteView rest = value.subspan(std::min<uint64_t>(request.offset, value.size()));
      const size_t size = std::min(rest.size(), buffer.size());
      base::copy_bytes(rest.first(size), buffer);
      return Rread{buffer.first(size)};
    }
    if (!operation_.fid.is_directory()) {
      return Rread{buffer.first(file().read(wait_, request.offset, buffer))};
    }
    FidState advanced = operation_.fid;
    const size_t size = advanced.directory.read(file(), wait_, request.offset, buffer);
    operation_.result = std::move(advanced);
    return Rread{buffer.first(size)};
  }

  Reply operator()(const Twrite& request) const {
    change_once(operation_, [&] { file().write(wait_, request.offset, request.data); });
    if (operation_.fid.syncs_writes) {
      file().sync(wait_);
    }
    return Rwrite{static_cast<uint32_t>(request.data.size())};
  }

  Reply operator()(const Tclunk& /*request*/) const {
    const FidState& fid = operation_.fid;
    if (fid.attribute && fid.mode->write) {
      commit_attribute(fid, wait_);
    } else if (fid.mode && fid.mode->remove_on_close) {
      file().remove(wait_);
    }
    return Rclunk{};
  }

  Reply operator()(const Tremove& /*request*/) const {
    require_fid_state(!operation_.fid.attribute);
    file().remove(wait_);
    return Rremove{};
  }

  Reply operator()(const Tstat& /*request*/) const { return Rstat{file().stat(wait_)}; }

  Reply operator()(const Twstat& request) const {
    std::optional<StatChange> change;
    if (request.stat != encode_stat_change({})) {
      change = decode_stat_change(request.stat, file().stat(wait_));
    }
    if (change) {
      change->replaces = operation_.rename_replaces;
      file().change_stat(wait_, *change);
    } else {
      file().sync(wait_);
    }
    return Rwstat{};
  }

  Reply operator()(const auto& /*request*/) const { return perform_posix(operation_, wait_); }

 private:
  File& file() const { return *operation_.fid.file; }

  File::Found step(const FidState& from, std::string_view name) const {
    if (!from.is_directory()) {
      base::fail(base::ErrorKind::not_directory, "not a directory");
    }
    return operation_.is_posix ? look_up(*from.file, wait_, name) : from.file->walk(wait_, name);
  }

  Operation& operation_;
  Service& service_;
  base::Wait wait_;
};

}  // namespace

Reply perform(Operation& operation, Service& service, base::Wait wait) {
  if (is_extended_request(operation.request)) {
    return perform_extended(operation, service, wait);
  }
  return std::visit(Performer(operation, service, wait), operation.request);
}

Reply failure_of(const Operation& operation, const std::exception& error, base::Log& log) {
  // The client learns only that I/O failed, so the reason must be kept here.
  if (base::is_io_failure(kind_of(error))) {
    log.error(fmt::format("a 9P request failed: {}", base::printable(error.what())));
  }
  if (operation.is_posix) {
    return numbered_error(error);
  }
  return is_one_of<Tattach>(operation.request) ? verbatim_error(error) : conventional_error(error);
}

bool is_failure(const Reply& reply) {
  return std::holds_alternative<Rerror>(reply) || std::holds_alternative<Rlerror>(reply);
}

bool only_looks(const Operation& operation) {
  return is_one_of<Tattach, Twalk, Tread, Tstat, Tstatfs, Treadlink, Tgetattr, Txattrwalk, Treaddir,
                   Tmount, Tlookup, Tseek, Tlocate, Tlist, Tfetch>(operation.request);
}

uint32_t* read_count(Request& request) {
  if (auto* read = std::get_if<Tread>(&request)) {
    return &read->count;
  }
  if (auto* list = std::get_if<Tlist>(&request)) {
    return &list->count;
  }
  if (auto* fetch = std::get_if<Tfetch>(&request)) {
    return &fetch->count;
  }
  auto* listing = std::get_if<Treaddir>(&request);
  return listing != nullptr ? &listing->count : nullptr;
}

base::ByteView* written_data(Request& request) {
  if (auto* write = std::get_if<Twrite>(&request)) {
    return &write->data;
  }
  if (auto* store = std::get_if<Tstore>(&request)) {
    return &store->data;
  }
  auto* put = std::get_if<Tput>(&request);
  return put != nullptr ? &put->data : nullptr;
}

bool is_extended_request(const Request& request) {
  return type_of(request) >= Tmount::kType;
}

bool is_posix_request(const Request& request) {
  return type_of(request) < Tversion::kType;
}

}  // namespace ninep
