#pragma once

#include <chrono>
#include <optional>

#include "ninep/fuse/failures.h"
#include "ninep/fuse/libfuse.h"
#include "ninep/fuse/locks.h"
#include "ninep/fuse/node_table.h"
#include "ninep/fuse/open_files.h"

// The kernel's requests, turned into 9P2000.L. Each family of operations has a file.

namespace ninep::fuse {

// How long the kernel may trust a name, the lack of one, or attributes. With the time that a reply
// takes, it stays under a second.
constexpr std::chrono::milliseconds kCacheTime{800};
constexpr double kCacheSeconds = std::chrono::duration<double>(kCacheTime).count();

// What the operations of one mount share.
struct Bridge {
  Bridge(NodeTable& node_table, fuse_session& session, base::Log& log)
      : nodes(node_table), failures(log), open_files(nodes, session), locks(open_files, failures) {}

  NodeTable& nodes;
  Failures failures;
  OpenFiles open_files;
  Locks locks;
};

// A session's user data. The bridge needs the session, so it is filled in afterwards.
using BridgeSlot = std::optional<Bridge>;

// A request in progress. An operation either answers it or throws.
struct Call {
  fuse_req_t request;
  Bridge& bridge;
  uint32_t uid;
  uint32_t gid;

  SharedFile file(NodeId id) const { return bridge.nodes.file(id, uid); }

  std::shared_ptr<OpenFile> opened(const fuse_file_info* info) const {
    return bridge.open_files.get(info->fh);
  }

  void succeed() const { fuse_reply_err(request, 0); }
};

// `function` as a callback for libfuse.
template <auto function, typename... Arguments>
void operation(fuse_req_t request, Arguments... arguments) {
  Bridge& bridge = **static_cast<BridgeSlot*>(fuse_req_userdata(request));
  const fuse_ctx& caller = *fuse_req_ctx(request);
  try {
    function(Call{request, bridge, caller.uid, caller.gid}, arguments...);
  } catch (const std::exception&) {
    bridge.failures.reply(request);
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

// Nothing if the directory has no such name.
std::optional<RemotePosixFile> find_name(const RemotePosixFile& directory, const char* name);

fuse_entry_param to_entry(const Node& node, const Attributes& attributes);

void add_name_operations(fuse_lowlevel_ops& operations);
void add_attribute_operations(fuse_lowlevel_ops& operations);
void add_file_operations(fuse_lowlevel_ops& operations);
void add_lock_operations(fuse_lowlevel_ops& operations);

}  // namespace ninep::fuse
