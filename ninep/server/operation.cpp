#include "ninep/server/operation.h"

#include "ninep/codec/fields.h"

namespace ninep {
namespace {

Fid fid_for(const File::Found& found, std::optional<OpenMode> mode = std::nullopt) {
  return {found.file, found.qid.is_directory(), mode};
}

class Performer {
 public:
  Performer(Operation& operation, Service& service, base::Wait wait)
      : operation_(operation), service_(service), wait_(wait) {}

  Reply operator()(const Tattach& request) const {
    const File::Found root = service_.attach(wait_, {request.user}, request.tree);
    operation_.result = fid_for(root);
    return Rattach{root.qid};
  }

  Reply operator()(const Twalk& request) const {
    Rwalk reply;
    Fid reached = operation_.fid;
    try {
      for (const std::string& name : request.names) {
        const File::Found found = step(reached, name);
        reached = fid_for(found);
        reply.qids.push_back(found.qid);
      }
      operation_.result = std::move(reached);
    } catch (const base::Error& error) {
      // Clients take a short walk to mean "no such file", which a failing disk must never say.
      if (reply.qids.empty() || base::is_io_failure(error.kind())) {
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
    if (!operation_.fid.is_directory) {
      return Rread{buffer.first(file().read(wait_, request.offset, buffer))};
    }
    Fid advanced = operation_.fid;
    const size_t size = advanced.directory.read(file(), wait_, request.offset, buffer);
    operation_.result = std::move(advanced);
    return Rread{buffer.first(size)};
  }

  Reply operator()(const Twrite& request) const {
    file().write(wait_, request.offset, request.data);
    return Rwrite{static_cast<uint32_t>(request.data.size())};
  }

  Reply operator()(const Tclunk& /*request*/) const {
    if (operation_.fid.mode && operation_.fid.mode->remove_on_close) {
      file().remove(wait_);
    }
    return Rclunk{};
  }

  Reply operator()(const Tremove& /*request*/) const {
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
      file().change_stat(wait_, *change);
    } else {
      file().sync(wait_);
    }
    return Rwstat{};
  }

  Reply operator()(const auto& /*request*/) const {
    base::abort_on_bug("a session admits only requests that reach a file");
  }

 private:
  File& file() const { return *operation_.fid.file; }

  File::Found step(const Fid& from, std::string_view name) const {
    if (!from.is_directory) {
      base::fail(base::ErrorKind::not_directory, "not a directory");
    }
    return from.file->walk(wait_, name);
  }

  Operation& operation_;
  Service& service_;
  base::Wait wait_;
};

}  // namespace

Reply perform(Operation& operation, Service& service, base::Wait wait) {
  return std::visit(Performer(operation, service, wait), operation.request);
}

bool only_looks(const Operation& operation) {
  const Request& request = operation.request;
  return std::holds_alternative<Tattach>(request) || std::holds_alternative<Twalk>(request) ||
         std::holds_alternative<Tread>(request) || std::holds_alternative<Tstat>(request);
}

}  // namespace ninep
