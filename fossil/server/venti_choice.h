#pragma once

#include <memory>
#include <optional>
#include <string>

#include "fossil/cache/volume.h"
#include "fossil/server/data_directory.h"
#include "venti/local/local_store.h"
#include "venti/net/remote_store.h"

namespace fossil {

constexpr std::string_view kEmbeddedVenti = "embedded";
constexpr std::string_view kNoVenti = "none";

// Throws `usage` unless --venti takes `choice`. Returns it as it should be remembered.
std::string normalized_venti(const std::string& choice);

// A data directory's own store, which is opened at its first use and which file systems share.
// Thread-safe.
class EmbeddedVenti {
 public:
  EmbeddedVenti(const DataDirectory& directory, const base::Clock& clock, base::Log& log,
                const VolumeOptions& options)
      : path_(directory.venti()), clock_(clock), log_(log), options_(options) {}

  // Null if it is missing and may not be made.
  venti::LocalStore* open(bool may_create);

  // Null if it is not open.
  venti::LocalStore* opened() const;

 private:
  const std::string path_;
  const base::Clock& clock_;
  base::Log& log_;
  const VolumeOptions options_;
  mutable std::mutex mutex_;
  std::unique_ptr<venti::LocalStore> store_;
};

// The Venti that --venti names, open.
class ChosenVenti {
 public:
  // Unless `may_create`, an embedded store that is missing counts as none.
  ChosenVenti(EmbeddedVenti& embedded, const std::string& choice, bool may_create, base::Log& log);

  // Null for none.
  venti::Store* store() const;
  venti::LocalStore* embedded() const { return embedded_; }

  // Ends all waiting for a remote Venti, for good.
  void cancel() const;

  // Of the file system `main`, or else of any client. Only an embedded store can tell.
  std::optional<venti::Score> newest_root() const;

  // A SCORE, or "latest" for the newest root in the embedded store.
  venti::Score resolve_score(const std::string& argument) const;

 private:
  venti::LocalStore* embedded_ = nullptr;
  std::unique_ptr<venti::RemoteStore> remote_;
};

}  // namespace fossil
