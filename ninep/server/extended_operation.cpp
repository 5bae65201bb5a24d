#include "ninep/server/extended_operation.h"

#include <cerrno>

#include "ninep/codec/codec.h"
#include "ninep/codec/fields.h"
#include "ninep/codec/posix_fields.h"
#include "ninep/server/posix_directory.h"
#include "ninep/server/posix_operation.h"

namespace ninep {
namespace {

class ExtendedPerformer {
 public:
  ExtendedPerformer(Operation& operation, Service& service, base::Wait wait)
      : operation_(operation), service_(service), wait_(wait) {}

  Reply operator()(const Tmount& request) const {
    const Identity user{request.user, request.uid, true, KernelChecks::modes_and_acls};
    const File::Found root = service_.attach(wait_, user, request.tree);
    const ServerRun run = root.file->posix().extended().run(wait_);
    operation_.result = FidState{root.file, root.qid};
    return Rmount{root.qid, run.id, run.last_clean, encode_time(run.start), run.process};
  }

  Reply operator()(const Tlookup& request) const {
    const bool is_ordinary = is_legal_name(request.name) && request.name.size() < kMaxNameSize;
    const std::optional<File::Found> found =
        is_ordinary ? extended().find(wait_, request.name) : look_up(file(), wait_, request.name);
    if (!found) {
      return Rlerror{ENOENT};
    }
    const Rlookup reply{attributes_of(*found->file)};
    operation_.result = FidState{found->file, found->qid};
    return reply;
  }

  Reply operator()(const Tmake& request) const {
    const NewFile wanted{request.name,   request.mode,  request.gid,        request.target,
                         request.device, request.umask, request.generation, request.name.empty()};
    File& directory = file();
    Rgetattr made = make_once([&] {
      if (request.flags == kNotOpened) {
        const File::Found found = directory.posix().make(wait_, wanted, std::nullopt);
        return FidState{found.file, found.qid};
      }
      const OpenMode mode = decode_open_flags(request.flags);
      return opened_fid(directory.posix().make(wait_, wanted, mode), request.flags);
    });
    if (request.flags != kNotOpened && extended().allows_write_behind(wait_)) {
      made.valid |= kGetattrMayWriteBehind;
    }
    return with_new_fid(Rmake{made, attributes_of(directory)});
  }

  Reply operator()(const Topenas& request) const {
    return with_new_fid(Ropenas{make_once([&] {
      return opened_fid(file().open(wait_, decode_open_flags(request.flags)), request.flags);
    })});
  }

  Reply operator()(const Tchange& request) const {
    change_once(operation_, [&] {
      file().posix().change_attributes(wait_, decode_attribute_change(request.change));
    });
    return Rchange{attributes_of(file())};
  }

  Reply operator()(const Tput& request) const {
    change_once(operation_, [&] {
      if (request.offset == kAtEnd) {
        extended().append(wait_, request.data);
      } else {
        file().write(wait_, request.offset, request.data);
      }
    });
    if (request.syncs != 0) {
      file().sync(wait_);
    }
    return Rput{attributes_of(file())};
  }

  Reply operator()(const Tstore& request) const {
    std::vector<WholeFile> files;
    for (StoredFile& stored : decode_stored_files(request.data)) {
      files.push_back(
          {std::move(stored.name), stored.contents, decode_attribute_change(stored.change)});
    }
    extended().store(wait_, files);
    return Rstore{};
  }

  // On a worker, so that several use several processors.
  Reply operator()(const Tfetch& request) const {
    if (wait_ == base::Wait::no) {
      throw base::WouldWait();
    }
    const size_t head_size = entry_size(FetchedFile());
    base::MutableByteView room = operation_.read_buffer;
    for (const FetchedName& wanted : request.names) {
      if (room.size() < head_size) {
        break;
      }
      const FetchedFile fetched = fetch(wanted.name, room.subspan(head_size));
      base::copy_bytes(head_of(fetched), room);
      room = room.subspan(entry_size(fetched));
    }
    return Rfetch{operation_.read_buffer.first(operation_.read_buffer.size() - room.size())};
  }

  Reply operator()(const Tmove& request) const {
    const File::Found found = look_up(file(), wait_, request.names.name);
    found.file->posix().extended().move(wait_, *operation_.other, request.names.new_name,
                                        Occupant{request.occupant});
    return Rmove{};
  }

  Reply operator()(const Tallocate& request) const {
    change_once(operation_,
                [&] { extended().allocate(wait_, request.mode, request.offset, request.length); });
    return Rallocate{attributes_of(file())};
  }

  Reply operator()(const Tseek& request) const {
    return Rseek{extended().seek(wait_, request.offset, request.wants_data != 0).value_or(kAtEnd)};
  }

  Reply operator()(const Tcopy& request) const {
    const uint64_t count = change_once(operation_, [&] {
      return extended().copy_from(wait_, request.offset, *operation_.other, request.source_offset,
                                  request.length);
    });
    return Rcopy{count, attributes_of(file())};
  }

  Reply operator()(const Tlocate& request) const {
    if (wait_ == base::Wait::no) {
      throw base::WouldWait();
    }
    return Rlocate{extended().locate(request.qid_path)};
  }

  Reply operator()(const Tlist& request) const {
    const base::MutableByteView buffer = operation_.read_buffer;
    const File::Found directory{operation_.fid.file, operation_.fid.qid};
    const size_t size =
        read_directory(directory, wait_, request.offset, buffer, Listing::with_attributes);
    return Rlist{buffer.first(size)};
  }

  Reply operator()(const Twatch& /*request*/) const {
    base::fail(base::ErrorKind::unsupported, "this connection has no changes to watch");
  }

  Reply operator()(const auto& /*request*/) const {
    base::abort_on_bug("only the requests of the extended dialect come here");
  }

 private:
  File& file() const { return *operation_.fid.file; }
  ExtendedFile& extended() const { return file().posix().extended(); }

  Rgetattr attributes_of(File& found) const {
    return encode_attributes(found.posix().attributes(wait_));
  }

  FetchedFile fetch(const std::string& name, base::MutableByteView room) const {
    try {
      const std::optional<File::Found> found = extended().find(wait_, name);
      if (!found || found->qid.is_directory()) {
        return {};
      }
      const std::shared_ptr<File> opened = found->file->open(wait_, {.read = true}).file;
      const size_t size = opened->read(wait_, 0, room);
      return {attributes_of(*opened), room.first(size)};
    } catch (const base::Error& error) {
      // Or each of the others would wait for Venti in its turn.
      base::rethrow_if_outage(error);
      return {};
    }
  }

  // The new fid counts only once the reply is whole.
  Reply with_new_fid(Reply reply) const {
    operation_.result = std::move(operation_.made);
    return reply;
  }

  Rgetattr make_once(const auto& make_fid) const {
    change_once(operation_, [&] { operation_.made = make_fid(); });
    return attributes_of(*operation_.made.file);
  }

  Operation& operation_;
  Service& service_;
  base::Wait wait_;
};

}  // namespace

Reply perform_extended(Operation& operation, Service& service, base::Wait wait) {
  return std::visit(ExtendedPerformer(operation, service, wait), operation.request);
}

}  // namespace ninep
