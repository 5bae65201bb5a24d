#include "fossil/server/venti_choice.h"

#include <algorithm>
#include <filesystem>

#include "venti/net/address.h"
#include "venti/score_argument.h"

namespace fossil {

std::string normalized_venti(const std::string& choice) {
  if (choice == kEmbeddedVenti || choice == kNoVenti) {
    return choice;
  }
  if (choice.find("://") != std::string::npos) {
    base::fail(base::ErrorKind::usage, "'{}' names no Venti; give an address, embedded or none",
               choice);
  }
  base::Address address = venti::parse_venti_address(choice);
  if (address.network != base::Network::unix_socket) {
    return choice;
  }
  // The next start may be from another directory.
  return address.name.starts_with('/') ? choice
                                       : "unix!" + std::filesystem::absolute(address.name).string();
}

venti::LocalStore* EmbeddedVenti::open(bool may_create) {
  const std::lock_guard lock(mutex_);
  if (!store_ && (may_create || std::filesystem::exists(path_ + "/data"))) {
    const bool barriers = options_.durability != Durability::relaxed;
    store_ = venti::open_local_store(path_, clock_, log_, {options_.read_only, barriers});
  }
  return store_.get();
}

venti::LocalStore* EmbeddedVenti::opened() const {
  const std::lock_guard lock(mutex_);
  return store_.get();
}

ChosenVenti::ChosenVenti(EmbeddedVenti& embedded, const std::string& choice, bool may_create,
                         base::Log& log) {
  if (choice == kEmbeddedVenti) {
    embedded_ = embedded.open(may_create);
  } else if (choice != kNoVenti) {
    remote_ = std::make_unique<venti::RemoteStore>(venti::parse_venti_address(choice), log);
  }
}

venti::Store* ChosenVenti::store() const {
  if (embedded_ != nullptr) {
    return embedded_;
  }
  return remote_.get();
}

void ChosenVenti::cancel() const {
  if (remote_) {
    remote_->cancel();
  }
}

venti::Score ChosenVenti::resolve_score(const std::string& argument) const {
  if (store() == nullptr) {
    base::fail(base::ErrorKind::not_found,
               "there is no Venti to restore from; name one, or put a store's data file in "
               "DIR/venti");
  }
  if (argument != "latest") {
    return venti::score_argument(argument);
  }
  if (embedded_ == nullptr) {
    base::fail(base::ErrorKind::unsupported,
               "a remote Venti cannot list its archives; run venti roots on its store, and give "
               "the score");
  }
  const std::optional<venti::Score> newest = newest_root();
  if (!newest) {
    base::fail(base::ErrorKind::not_found, "the store holds no archive to restore");
  }
  return *newest;
}

std::optional<venti::Score> ChosenVenti::newest_root() const {
  std::optional<venti::Score> any;
  std::optional<venti::Score> of_main;
  for (const venti::StoredRoot& found :
       embedded_ != nullptr ? embedded_->roots() : std::vector<venti::StoredRoot>()) {
    if (found.root.type == "vac") {
      (found.root.name == "fossil" ? of_main : any) = found.score;
    }
  }
  return of_main ? of_main : any;
}

}  // namespace fossil
