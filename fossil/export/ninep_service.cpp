#include "fossil/export/ninep_service.h"

#include "fossil/export/ninep_file.h"

namespace fossil {

ninep::File::Found NinepService::attach(base::Wait wait, const ninep::Identity& claim,
                                        std::string_view tree) {
  const bool as_owner = tree.starts_with(kOwnerPrefix);
  tree.remove_prefix(as_owner ? 1 : 0);
  const Exports::Target target = exports_.resolve(tree);
  FileSystem& file_system = target.source->file_system;
  std::string path(kUsersPath);
  try {
    const uint64_t generation = users_.generation();
    const User user =
        admit(wait, {peer_, listener_, target.source->waivers, claim, as_owner}, users_);
    path = "/";
    Files::Found top = file_system.files().root(wait);
    for (const std::string& name : target.path) {
      path += path.size() > 1 ? "/" + name : name;
      top = file_system.files().walk(wait, user, top.handle, name);
    }
    auto attachment =
        std::make_shared<Attachment>(target.source, users_, generation, user, top.handle.node);
    const base::Lock lock(mutex_);
    if (attachments_.size() == attachments_.capacity()) {
      std::erase_if(attachments_, [](const auto& known) { return known.expired(); });
    }
    attachments_.push_back(attachment);
    return as_ninep_file(std::move(attachment), std::move(top));
  } catch (const base::Error& error) {
    fail_for_client(error, file_system, [&path] { return path; });
  }
}

NinepService::Summary NinepService::summary() const {
  Summary summary{listener_name_, peer_.description, {}};
  const base::Lock lock(mutex_);
  for (const std::weak_ptr<const Attachment>& known : attachments_) {
    if (const std::shared_ptr<const Attachment> attachment = known.lock()) {
      const std::shared_ptr<const User> user = attachment->user();
      summary.users.insert(user->table->name_of(user->id));
    }
  }
  return summary;
}

}  // namespace fossil
