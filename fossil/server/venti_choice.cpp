#include "fossil/server/venti_choice.h"

#include <algorithm>
#include <filesystem>

#include "fossil/server/endpoints.h"
#include "fossil/server/latest_archive.h"
#include "venti/net/address.h"
#include "venti/score_argument.h"
#include "venti/store/backend/s3/place.h"
#include "venti/store/open.h"

namespace fossil {
namespace {

// A bucket that does not answer is opened by the first call that finds it back.
bool open_unless_down(venti::OwnStore& store) {
  try {
    store.open();
    return true;
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::unavailable) {
      throw;
    }
    return false;
  }
}

}  // namespace

std::string normalized_venti(const std::string& choice) {
  if (choice == kEmbeddedVenti || choice == kNoVenti) {
    return choice;
  }
  if (venti::s3::is_url(choice)) {
    const venti::s3::Place place = venti::s3::Place::parse(choice);
    return place.name + place.options;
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
    if (is_embedded && !may_create && !std::filesystem::exists(directory_.venti() + "/data")) {
      return nullptr;
    }
    const bool barriers = options_.durability != Durability::relaxed;
    stores_.emplace(choice, open_at(is_embedded ? directory_.venti() : choice,
                                    {{options_.read_only, barriers}, true}, Dialing::now));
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

std::unique_ptr<venti::Store> OwnStores::open_mirror(const std::string& choice, bool read_only,
                                                     Dialing dialing) {
  if (!venti::s3::is_url(choice)) {
    return std::make_unique<venti::RemoteStore>(venti::parse_venti_address(choice), log_);
  }
  const base::Lock lock(mutex_);
  return open_at(choice, {{.read_only = read_only}}, dialing);
}

std::unique_ptr<venti::OwnStore> OwnStores::open_at(const std::string& place,
                                                    venti::OwnStoreOptions options,
                                                    Dialing dialing) {
  const bool is_bucket = venti::s3::is_url(place);
  venti::BucketMemory memory{directory_.catalogs()};
  if (is_bucket) {
    memory.service = remembered_service(directory_.endpoints(), place);
  }
  options.index_memory_bytes = index_memory_bytes_;
  std::unique_ptr<venti::OwnStore> store =
      venti::own_store_at(place, clock_, log_, options, memory);
  const bool has_answered = dialing == Dialing::now && open_unless_down(*store);
  try {
    // An endpoint that has been mistyped does not replace one that has worked.
    if (is_bucket && (has_answered || memory.service.region.empty())) {
      remember_service(directory_.endpoints(), place,
                       venti::s3::Place::of(place, memory.service).service);
    }
  } catch (const base::Error& error) {
    log_.warning(fmt::format("cannot remember where {} is: {}", place, error.what()));
  }
  return store;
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
