#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "base/mutex.h"
#include "fossil/cache/volume.h"
#include "fossil/server/data_directory.h"
#include "venti/net/remote_store.h"
#include "venti/store/own_store.h"

namespace fossil {

constexpr std::string_view kEmbeddedVenti = "embedded";
constexpr std::string_view kNoVenti = "none";

// Throws `usage` unless --venti takes `choice`. Returns it as it should be remembered.
std::string normalized_venti(const std::string& choice);

// Whether it names a store that the server keeps itself, in its directory or in a bucket.
bool is_own_store(const std::string& choice);

// Whether it names a Venti server, by its address.
bool is_remote_venti(const std::string& choice);

// With `later`, a bucket that refuses, or that has another writer, counts as an outage.
enum class Dialing { now, later };

// Such stores, each opened at its first use and shared by the file systems that name it.
// Thread-safe.
class OwnStores {
 public:
  OwnStores(DataDirectory directory, const base::Clock& clock, base::Log& log,
            VolumeOptions options, std::optional<uint64_t> index_memory_bytes = std::nullopt)
      : directory_(std::move(directory)),
        clock_(clock),
        log_(log),
        options_(std::move(options)),
        index_memory_bytes_(index_memory_bytes) {}

  // Null if it is the embedded one, is missing, and may not be made.
  venti::OwnStore* open(const std::string& choice, bool may_create);
  // Null if it is not open.
  venti::OwnStore* opened(const std::string& choice) const;

  // A store for one user, at an address or in a bucket. An outage is no error yet.
  std::unique_ptr<venti::Store> open_mirror(const std::string& choice, bool read_only,
                                            Dialing dialing);

  // See venti::Store::cancel.
  void cancel() const;

 private:
  std::unique_ptr<venti::OwnStore> open_at(const std::string& place, venti::OwnStoreOptions options,
                                           Dialing dialing) REQUIRES(mutex_);

  const DataDirectory directory_;
  const base::Clock& clock_;
  base::Log& log_;
  const VolumeOptions options_;
  const std::optional<uint64_t> index_memory_bytes_;

  mutable base::Mutex mutex_;
  std::map<std::string, std::unique_ptr<venti::OwnStore>> stores_ GUARDED_BY(mutex_);
};

// If `choice` is an address, says at once what the first archive would find out. Returns false if
// it has warned.
bool warn_unless_answering(const std::string& choice, base::Log& log);

// The Venti that --venti names, open.
class ChosenVenti {
 public:
  // Unless `may_create`, an embedded store that is missing counts as none.
  ChosenVenti(OwnStores& stores, const std::string& choice, bool may_create, base::Log& log);

  // Null for none.
  venti::Store* store() const;
  // Null for none, and for a remote one.
  venti::OwnStore* own() const { return own_; }

  // Ends all waiting for a remote Venti, for good.
  void cancel() const;

  bool may_have_archives_of_main() const;

  // A SCORE, or "latest", for which it logs what it has chosen.
  venti::Score resolve_score(const std::string& argument, const base::Clock& clock,
                             base::Log& log) const;

 private:
  bool is_embedded_;
  venti::OwnStore* own_ = nullptr;
  std::unique_ptr<venti::RemoteStore> remote_;
};

}  // namespace fossil
