#pragma once

#include <mutex>
#include <string>

#include "base/log.h"
#include "fossil/service/users.h"
#include "ninep/file.h"

namespace fossil {

// What an empty attach name stands for. Thread-safe.
class DefaultTree {
 public:
  std::string get() const;

  // Throws `not_found` unless `name` is an attach name.
  void set(const std::string& name);

 private:
  mutable std::mutex mutex_;
  std::string name_ = "main/active";
};

// An attach name that starts with this is served without permission checks.
constexpr char kOwnerPrefix = '!';

// Whom a listener takes its clients for.
enum class Trust {
  nobody,   // Refuses everyone.
  as_none,  // Everyone is the user `none`.
  names,    // Everyone is who they say.
  owner,    // The same, and whoever comes owns the disk, so may use kOwnerPrefix.
};

// Answers attaches on one listener.
class NinepService final : public ninep::Service {
 public:
  NinepService(Files& files, Users& users, base::Log& log, const DefaultTree& default_tree,
               Trust trust)
      : files_(files), users_(users), log_(log), default_tree_(default_tree), trust_(trust) {}

  ninep::File::Found attach(base::Wait wait, const ninep::Identity& user,
                            std::string_view tree) override;

 private:
  User admit(base::Wait wait, ninep::Identity identity, bool as_owner) const;

  Files& files_;
  Users& users_;
  base::Log& log_;
  const DefaultTree& default_tree_;
  Trust trust_;
};

}  // namespace fossil
