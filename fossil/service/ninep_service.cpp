#include "fossil/service/ninep_service.h"

#include "base/text.h"
#include "fossil/service/ninep_file.h"

namespace fossil {
namespace {

constexpr std::string_view kMainName = "main";
constexpr size_t kLongestUserName = 64;

// The path within the file system that an attach name stands for.
std::vector<std::string> path_of(std::string_view tree) {
  std::vector<std::string> names = base::split_path(tree);
  if (tree.starts_with('/')) {
    return names;
  }
  if (names.empty() || names[0] != kMainName) {
    base::fail(base::ErrorKind::not_found,
               "file system '{}' does not exist; attach to main or main/PATH", tree);
  }
  names.erase(names.begin());
  return names;
}

// A number counts for more than a name: v9fs sends each user's number under the mount's one name.
void identify(User& user, const ninep::Identity& identity, HostAccounts& accounts) {
  if (identity.uid) {
    const std::string name = accounts.name_of(HostAccounts::Kind::user, *identity.uid);
    user.id = user.table->id_for_account(name, *identity.uid);
  } else {
    const bool is_shadowed = user.unchecked && user.table->has_id(identity.name);
    user.id = is_shadowed ? identity.name : user.table->id_of(identity.name);
  }
  if (identity.is_posix && user.is_none()) {
    user.posix = {kNobody, {}, &accounts};
  } else if (identity.is_posix) {
    const uint32_t uid =
        identity.uid ? *identity.uid : accounts.number_of(HostAccounts::Kind::user, identity.name);
    user.posix = {uid, HostAccounts::groups_of(uid), &accounts};
  }
}

}  // namespace

std::string DefaultTree::get() const {
  const std::lock_guard lock(mutex_);
  return name_;
}

void DefaultTree::set(const std::string& name) {
  path_of(name);
  const std::lock_guard lock(mutex_);
  name_ = name;
}

ninep::File::Found NinepService::attach(base::Wait wait, const ninep::Identity& user,
                                        std::string_view tree) {
  const bool as_owner = tree.starts_with(kOwnerPrefix);
  tree.remove_prefix(as_owner ? 1 : 0);
  const std::string name = tree.empty() ? default_tree_.get() : std::string(tree);
  try {
    const User admitted = admit(wait, user, as_owner);
    Files::Found top = files_.root(wait);
    for (const std::string& element : path_of(name)) {
      top = files_.walk(wait, admitted, top.handle, element);
    }
    auto attachment =
        std::make_shared<Attachment>(Attachment{files_, log_, admitted, top.handle.node});
    return as_ninep_file(std::move(attachment), std::move(top));
  } catch (const base::Error& error) {
    fail_for_client(error, log_, [&name] { return "attach to " + name; });
  }
}

User NinepService::admit(base::Wait wait, ninep::Identity identity, bool as_owner) const {
  if (trust_ == Trust::nobody) {
    base::fail(base::ErrorKind::permission,
               "permission denied: this listener cannot tell who you are; the server needs "
               "--trust-names, or listen -A or -N");
  }
  if (identity.name.size() > kLongestUserName || identity.name.find('\0') != std::string::npos) {
    base::fail(base::ErrorKind::invalid, "illegal user name");
  }
  if (as_owner && trust_ != Trust::owner) {
    deny();
  }
  if (trust_ == Trust::as_none || (identity.name.empty() && !identity.uid)) {
    identity = {"none", std::nullopt, identity.is_posix};
  }
  User user;
  user.unchecked = as_owner;
  try {
    user.table = users_.table(wait);
  } catch (const base::Error&) {
    // The owner needs no table, and must be able to mend a bad one.
    if (!as_owner) {
      throw;
    }
  }
  identify(user, identity, users_.accounts());
  return user;
}

}  // namespace fossil
