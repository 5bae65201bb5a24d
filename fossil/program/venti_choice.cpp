#include "fossil/program/venti_choice.h"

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
  if (address.network == base::Network::tcp) {
    return choice;
  }
  // The next start may be from another directory.
  return address.name.starts_with('/') ? choice
                                       : "unix!" + std::filesystem::absolute(address.name).string();
}

ChosenVenti::ChosenVenti(const DataDirectory& directory, const std::string& choice, bool may_create,
                         const base::Clock& clock, base::Log& log, const VolumeOptions& options) {
  if (choice == kEmbeddedVenti) {
    if (may_create || std::filesystem::exists(directory.venti() + "/data")) {
      const bool barriers = options.durability != Durability::relaxed;
      embedded_ =
          venti::open_local_store(directory.venti(), clock, log, {options.read_only, barriers});
    }
  } else if (choice != kNoVenti) {
    remote_ = std::make_unique<venti::RemoteStore>(venti::parse_venti_address(choice), log);
  }
}

venti::Store* ChosenVenti::store() const {
  if (embedded_) {
    return embedded_.get();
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
  if (!embedded_) {
    base::fail(base::ErrorKind::unsupported,
               "a remote Venti cannot list its archives; run venti roots on its store, and give "
               "the score");
  }
  // Other clients' archives count only if no Fossil has ever archived here.
  auto roots = embedded_->roots();
  std::erase_if(roots, [](const auto& found) { return found.root.type != "vac"; });
  std::ranges::stable_partition(roots,
                                [](const auto& found) { return found.root.name != "fossil"; });
  if (roots.empty()) {
    base::fail(base::ErrorKind::not_found, "the store holds no archive to restore");
  }
  return roots.back().score;
}

}  // namespace fossil
