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

ninep::File::Found NinepService::attach(base::Wait wait, std::string_view user,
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

User NinepService::admit(base::Wait wait, std::string_view name, bool as_owner) const {
  if (trust_ == Trust::nobody) {
    base::fail(base::ErrorKind::permission,
               "permission denied: this listener cannot tell who you are; the server needs "
               "--trust-names, or listen -A or -N");
  }
  if (name.size() > kLongestUserName || name.find('\0') != std::string_view::npos) {
    base::fail(base::ErrorKind::invalid, "illegal user name");
  }
  if (as_owner && trust_ != Trust::owner) {
    deny();
  }
  User user{trust_ == Trust::as_none || name.empty() ? "none" : std::string(name)};
  user.unchecked = as_owner;
  try {
    user.table = users_.table(wait);
    user.id = user.table->id_of(user.id);
  } catch (const base::Error&) {
    // The owner needs no table, and must be able to mend a bad one.
    if (!as_owner) {
      throw;
    }
  }
  return user;
}

}  // namespace fossil
