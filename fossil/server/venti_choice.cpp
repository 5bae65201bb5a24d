#include "fossil/server/venti_choice.h"

#include <algorithm>
#include <filesystem>

#include "fossil/server/latest_archive.h"
#include "venti/net/address.h"
#include "venti/score_argument.h"
#include "venti/store/backend/s3/place.h"
#include "venti/store/open.h"

namespace fossil {
namespace {

// A bucket that does not answer is opened by the first call that finds it back.
void open_unless_down(venti::OwnStore& store) {
  try {
    store.open();
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::unavailable) {
      throw;
    }
  }
}

}  // namespace

std::string normalized_venti(const std::string& choice) {
  if (choice == kEmbeddedVenti || choice == kNoVenti) {
    return choice;
  }
  if (venti::s3::is_url(choice)) {
    return venti::s3::Place::parse(choice).name;
  }
  base::Address address = venti::parse_venti_address(choice);
  if (address.network != base::Network::unix_socket) {
    return choice;
  }
  // The next start may be from another directory.
  return address.name.starts_with('/') ? choice
                                       : "unix!" + std::filesystem::absolute(address.name).string();
}

bool is_own_store(const std::string& choice) {
  return choice == kEmbeddedVenti || venti::s3::is_url(choice);
}

bool is_remote_venti(const std::string& choice) {
  return !is_own_store(choice) && choice != kNoVenti;
}

venti::OwnStore* OwnStores::open(const std::string& choice, bool may_create) {
  const bool is_embedded = choice == kEmbeddedVenti;
  const base::Lock lock(mutex_);
  if (!stores_.contains(choice)) {
    if (is_embedded && !may_create && !std::filesystem::exists(path_ + "/data")) {
      return nullptr;
    }
    const bool barriers = options_.durability != Durability::relaxed;
    std::unique_ptr<venti::OwnStore> store = venti::own_store_at(
        is_embedded ? path_ : choice, clock_, log_, {{options_.read_only, barriers}, true});
    open_unless_down(*store);
    stores_.emplace(choice, std::move(store));
  }
  return stores_.at(choice).get();
}

venti::OwnStore* OwnStores::opened(const std::string& choice) const {
  const base::Lock lock(mutex_);
  const auto found = stores_.find(choice);
  return found != stores_.end() ? found->second.get() : nullptr;
}

void OwnStores::cancel() const {
  const base::Lock lock(mutex_);
  for (const auto& [choice, store] : stores_) {
    store->cancel();
  }
}

std::unique_ptr<venti::Store> open_distant_venti(const std::string& choice,
                                                 const base::Clock& clock, base::Log& log,
                                                 bool read_only, Dialing dialing) {
  if (venti::s3::is_url(choice)) {
    auto store = venti::own_store_at(choice, clock, log, {{.read_only = read_only}});
    if (dialing == Dialing::now) {
      open_unless_down(*store);
    }
    return store;
  }
  return std::make_unique<venti::RemoteStore>(venti::parse_venti_address(choice), log);
}

bool warn_unless_answering(const std::string& choice, base::Log& log) {
  if (!is_remote_venti(choice)) {
    return true;
  }
  try {
    const venti::RemoteStoreOptions briefly{.dial_timeout = std::chrono::seconds(2)};
    venti::RemoteStore(venti::parse_venti_address(choice), log, briefly).connect();
    return true;
  } catch (const base::Error&) {
    log.warning(fmt::format("archives will wait until the Venti at {} answers", choice));
    return false;
  }
}

ChosenVenti::ChosenVenti(OwnStores& stores, const std::string& choice, bool may_create,
                         base::Log& log)
    : is_embedded_(choice == kEmbeddedVenti) {
  if (is_own_store(choice)) {
    own_ = stores.open(choice, may_create);
  } else if (is_remote_venti(choice)) {
    remote_ = std::make_unique<venti::RemoteStore>(venti::parse_venti_address(choice), log);
  }
}

venti::Store* ChosenVenti::store() const {
  if (own_ != nullptr) {
    return own_;
  }
  return remote_.get();
}

void ChosenVenti::cancel() const {
  if (remote_) {
    remote_->cancel();
  }
}

venti::Score ChosenVenti::resolve_score(const std::string& argument, const base::Clock& clock,
                                        base::Log& log) const {
  if (store() == nullptr) {
    base::fail(base::ErrorKind::not_found,
               "there is no Venti to restore from; name one, or put a store's data file in "
               "DIR/venti");
  }
  if (argument != "latest") {
    return venti::score_argument(argument);
  }
  if (own_ == nullptr) {
    base::fail(base::ErrorKind::unsupported,
               "a remote Venti cannot list its archives; run venti roots on its store, and give "
               "the score");
  }
  return latest_archive(*own_, is_embedded_, clock, log);
}

bool ChosenVenti::may_have_archives_of_main() const {
  const venti::RootList list = own_ != nullptr ? own_->roots() : venti::RootList();
  const auto is_mains = [](const venti::StoredRoot& found) { return found.root.name == "fossil"; };
  return !list.unreadable.empty() || std::ranges::any_of(list.roots, is_mains);
}

}  // namespace fossil
