#include <sys/stat.h>
#include <sys/xattr.h>

#include <string>
#include <string_view>

#include "base/acl.h"
#include "base/extended_attributes.h"
#include "ninep/fuse/bridge.h"

namespace ninep::fuse {
namespace {

// No listing shows it. By it, put and vac tell the mounts of the server that they write to.
constexpr std::string_view kServerAttribute = "system.fossilfs.server";

// A caller with no room asks only for the size.
void reply_value(Call& call, std::string_view value, size_t room) {
  if (room == 0) {
    call.reply(fuse_reply_xattr, value.size());
  } else if (value.size() > room) {
    call.fail(ERANGE);
  } else {
    call.reply(fuse_reply_buf, value.data(), value.size());
  }
}

// The kernel asks for these by itself, whoever the caller is: the first before every write.
bool is_for_the_kernel(std::string_view name) {
  return name == base::kCapabilityAttribute || name == base::kAccessAcl ||
         name == base::kDefaultAcl;
}

// For any other name, the server has a better answer than that there is no such attribute.
bool is_usual(std::string_view name) {
  return is_for_the_kernel(name) || name == "security.selinux";
}

bool lacks_any(Bridge& bridge, const Call& call, const NodePointer& node) {
  return bridge.table.last_attributes(*node).lacks_extended_attributes &&
         bridge.attributes(call, node).attributes.lacks_extended_attributes;
}

void get_extended(Bridge& bridge, Call& call, NodeId id, const char* name, size_t room) {
  if (name == kServerAttribute) {
    reply_value(call, bridge.link.run().process, room);
    return;
  }
  const NodePointer node = bridge.node(call, id);
  if (is_usual(name) && lacks_any(bridge, call, node)) {
    call.fail(ENODATA);
    return;
  }
  const SharedFile file = is_for_the_kernel(name) ? bridge.resolver.any_file(node, call.caller.uid)
                                                  : bridge.file(call, id);
  reply_value(call, unless_gone([&] { return file->extended_attribute(name); }), room);
}

void list_extended(Bridge& bridge, Call& call, NodeId id, size_t room) {
  if (lacks_any(bridge, call, bridge.node(call, id))) {
    reply_value(call, "", room);
    return;
  }
  const SharedFile file = bridge.file(call, id);
  reply_value(call, unless_gone([&] { return file->extended_attribute(""); }), room);
}

// The server clears setgid for a caller outside the file's group, and may not know all their
// groups.
bool keeps_setgid(const Call& call, const Attributes& file) {
  return (file.mode & S_ISGID) != 0 && call.is_in_group(file.gid);
}

void set_extended(Bridge& bridge, Call& call, NodeId id, const char* name, const char* value,
                  size_t size, int flags) {
  call.take_turn({id});
  Existing existing = Existing::may_be_there;
  if ((flags & XATTR_CREATE) != 0) {
    existing = Existing::must_not_be_there;
  } else if ((flags & XATTR_REPLACE) != 0) {
    existing = Existing::must_be_there;
  }
  const SharedFile file = bridge.file(call, id);
  const bool restores_setgid = std::string_view(name) == base::kAccessAcl &&
                               keeps_setgid(call, unless_gone([&] { return file->attributes(); }));
  const std::string_view wanted(value, size);
  const auto set = [&] {
    unless_gone([&] { file->set_extended_attribute(name, wanted, existing); });
  };
  if (!unless_done(call, base::ErrorKind::exists, set) &&
      file->extended_attribute(name) != wanted) {
    call.fail(EEXIST);
    return;
  }
  const Attributes after = bridge.resolver.attributes(bridge.node(call, id), call.caller.uid);
  if (restores_setgid && (after.mode & S_ISGID) == 0) {
    file->change({.permissions = (after.mode & ALLPERMS) | S_ISGID});
  }
  bridge.cache.note_changed(id);
  bridge.link.note_change(id);
  call.succeed();
}

void remove_extended(Bridge& bridge, Call& call, NodeId id, const char* name) {
  call.take_turn({id});
  const SharedFile file = bridge.file(call, id);
  try {
    unless_gone([&] { file->remove_extended_attribute(name); });
  } catch (const base::Error& error) {
    // On ext4, removing an access control list that is not there succeeds.
    const bool is_acl = std::string_view(name).starts_with("system.");
    if (error.kind() != base::ErrorKind::no_attribute || !(is_acl || call.is_repeat)) {
      throw;
    }
  }
  bridge.cache.note_changed(id);
  bridge.link.note_change(id);
  call.succeed();
}

}  // namespace

void add_extended_attribute_operations(fuse_lowlevel_ops& operations) {
  operations.getxattr = operation<get_extended, Effect::looks>;
  operations.listxattr = operation<list_extended, Effect::looks>;
  operations.setxattr = operation<set_extended, Effect::changes>;
  operations.removexattr = operation<remove_extended, Effect::changes>;
}

}  // namespace ninep::fuse
