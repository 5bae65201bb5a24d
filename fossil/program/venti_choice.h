#pragma once

#include <memory>
#include <optional>
#include <string>

#include "fossil/cache/volume.h"
#include "fossil/program/data_directory.h"
#include "venti/local/local_store.h"
#include "venti/net/remote_store.h"

namespace fossil {

constexpr std::string_view kEmbeddedVenti = "embedded";
constexpr std::string_view kNoVenti = "none";

// Throws `usage` unless --venti takes `choice`. Returns it as it should be remembered.
std::string normalized_venti(const std::string& choice);

// The Venti that --venti names, open.
class ChosenVenti {
 public:
  // Unless `may_create`, an embedded store that is missing counts as none.
  ChosenVenti(const DataDirectory& directory, const std::string& choice, bool may_create,
              const base::Clock& clock, base::Log& log, const VolumeOptions& options);

  // Null for none.
  venti::Store* store() const;
  venti::LocalStore* embedded() const { return embedded_.get(); }

  // Ends all waiting for a remote Venti, for good.
  void cancel() const;

  // A SCORE, or "latest" for the newest root in the embedded store.
  venti::Score resolve_score(const std::string& argument) const;

 private:
  std::unique_ptr<venti::LocalStore> embedded_;
  std::unique_ptr<venti::RemoteStore> remote_;
};

}  // namespace fossil
