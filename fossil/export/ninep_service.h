#pragma once

#include "base/mutex.h"
#include "fossil/export/admission.h"
#include "fossil/export/attachment.h"

namespace fossil {

// Answers the attaches of one connection. Thread-safe.
class NinepService final : public ninep::Service {
 public:
  NinepService(const Exports& exports, Users& users, std::string listener_name,
               const ListenerSettings& listener, base::Peer peer)
      : exports_(exports),
        users_(users),
        listener_name_(std::move(listener_name)),
        listener_(listener),
        peer_(std::move(peer)) {}

  ninep::File::Found attach(base::Wait wait, const ninep::Identity& claim,
                            std::string_view tree) override;

  struct Summary {
    std::string listener;
    std::string peer;
    std::set<std::string> users;  // Those who still have a fid.
  };

  Summary summary() const;

 private:
  const Exports& exports_;
  Users& users_;
  const std::string listener_name_;
  const ListenerSettings listener_;
  const base::Peer peer_;

  mutable base::Mutex mutex_;
  std::vector<std::weak_ptr<const Attachment>> attachments_ GUARDED_BY(mutex_);
};

}  // namespace fossil
