#pragma once

#include <unistd.h>

#include <optional>

#include "base/log.h"
#include "ninep/fuse/call.h"
#include "ninep/fuse/change_listener.h"
#include "ninep/fuse/locks.h"
#include "ninep/fuse/open_files.h"
#include "ninep/fuse/resolver.h"
#include "ninep/fuse/spare_fids.h"
#include "ninep/fuse/write_behind.h"

// The kernel's requests, turned into 9P. Each family of operations has a file.

namespace ninep::fuse {

// What the operations of one mount share.
struct Bridge {
  Bridge(ServerLink& server_link, fuse_session& session, base::Log& mount_log)
      : link(server_link),
        log(mount_log),
        table(link.attach(::geteuid()).attributes()),
        notifier(session) {}

  NodePointer node(const Call& call, NodeId id) { return resolver.node(id, call.caller.uid); }

  SharedFile file(const Call& call, NodeId id) {
    return resolver.file(node(call, id), call.caller.uid);
  }

  std::shared_ptr<OpenFile> opened(const fuse_file_info* info) const {
    return open_files.get(info->fh);
  }

  // From the cache, or else the server.
  Cache::KnownAttributes attributes(const Call& call, const NodePointer& file);

  // For what the server has said after a change through an open file.
  Cache::Life note_changed(const Call& call, OpenFile& through, const Attributes& attributes);

  // Answers with the exception that is being handled. Returns false instead if that was the loss of
  // the connection, and there is a new one.
  bool answer_with_failure(Call& call);

  ServerLink& link;
  base::Log& log;
  NodeTable table;
  Resolver resolver{table, link};
  Notifier notifier;
  Cache cache{notifier};
  OpenFiles open_files{table, cache, notifier};
  Locks locks{open_files, notifier};
  WriteBehind write_behind{cache};
  SpareFids spare_fids{table};
  Calls calls{cache, notifier};
  std::optional<ChangeListener> listener;
  bool can_do_without_opendir = false;
};

// A session's user data. The bridge needs the session, so it is filled in afterwards.
using BridgeSlot = std::optional<Bridge>;

// Who sends the writes that have been held back.
enum class HeldWrites { go_first, are_left_to_it };

// `function`, which either answers its call or throws, as a callback for libfuse.
template <auto function, Effect effect, HeldWrites held = HeldWrites::go_first,
          typename... Arguments>
void operation(fuse_req_t request, Arguments... arguments) {
  Bridge& bridge = **static_cast<BridgeSlot*>(fuse_req_userdata(request));
  for (Call call(bridge.calls, request, effect);; call.is_repeat = true) {
    try {
      if (held == HeldWrites::go_first) {
        bridge.write_behind.send();
      }
      call.ticket = bridge.cache.ticket();
      function(bridge, call, arguments...);
      return;
    } catch (const std::exception&) {
      if (bridge.answer_with_failure(call)) {
        return;
      }
    }
  }
}

// Runs `action` on a node's own file. If that is gone, its name may by now lead to another.
auto unless_gone(const auto& action) {
  try {
    return action();
  } catch (const base::Error& error) {
    if (error.kind() == base::ErrorKind::not_found) {
      throw StaleNode();
    }
    throw;
  }
}

// Runs a change that fails with `if_done` the second time. Returns false if that is how a repeat
// has failed, so that the first try may have been carried out.
bool unless_done(const Call& call, base::ErrorKind if_done, const auto& change) {
  try {
    change();
    return true;
  } catch (const base::Error& error) {
    if (!call.is_repeat || error.kind() != if_done) {
      throw;
    }
    return false;
  }
}

fuse_entry_param to_entry(const Cache::KnownName& known);

// Makes the file, or finds the one that an earlier try of the same call has made.
RemotePosixFile::Found make_once(const Call& call, const RemotePosixFile& directory, NewFile file,
                                 std::optional<OpenMode> mode);

void add_name_operations(fuse_lowlevel_ops& operations);
void add_attribute_operations(fuse_lowlevel_ops& operations);
void add_extended_attribute_operations(fuse_lowlevel_ops& operations);
void add_file_operations(fuse_lowlevel_ops& operations);
void add_listing_operations(fuse_lowlevel_ops& operations);
void add_data_operations(fuse_lowlevel_ops& operations);
void add_lock_operations(fuse_lowlevel_ops& operations);

}  // namespace ninep::fuse
