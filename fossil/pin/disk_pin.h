#pragma once

#include <memory>
#include <set>
#include <stop_token>
#include <vector>

#include "base/mutex.h"
#include "fossil/pin/venti_needs.h"
#include "fossil/pin/venti_pointers.h"
#include "fossil/snapshot/snapshots.h"
#include "fossil/space/state.h"
#include "fossil/tree/block_freer.h"
#include "venti/pin.h"

namespace fossil {

// Keeps a disk's pin true: written before the disk comes to need more of Venti, and after it has
// come to need less. A disk that proves to be a copy, or to have been rolled back, takes a new id,
// and so leaves the other's pin alone.
class DiskPin {
 public:
  struct Parts {
    Volume& volume;
    BlockFreer& block_freer;
    const Snapshots& snapshots;
    venti::Store& venti;
    const base::Clock& clock;
    base::Log& log;
  };

  // `first_id` is what releases without pins know it by. `file` is the device's identity.
  DiskPin(const Parts& parts, uint64_t first_id, uint64_t file, venti::DiskDescription description)
      : parts_(parts), first_id_(first_id), file_(file), description_(std::move(description)) {}

  // For changing the pin, and for sending an archive: so whoever has it keeps the archiver away.
  base::Mutex& mutex() const RETURN_CAPABILITY(mutex_) { return mutex_; }

  // For a disk that needs nothing but its last archive, whose top that is.
  void pin_new_disk(const venti::Score& archive_top) REQUIRES(mutex_);

  // Pins exactly what the disk needs. It looks whether Venti has those blocks if there is reason
  // for doubt, or if told to.
  void renew(bool checks_blocks = false) REQUIRES(mutex_);

  // Renews it unless it is known to be right.
  void renew_if_due() REQUIRES(mutex_);

  // For a disk that is open read-only and has no pin of its own, such as a copy.
  void pin_read_only();

  // Both make a renewal due, and the second also after a restart.
  void request_renewal() { must_renew_ = true; }
  void note_repair() REQUIRES(mutex_);

  // Pins everything until the next renewal.
  void begin_sending() REQUIRES(mutex_);

  // While sending: whether Venti lacks that block, which the disk points at.
  bool is_missing(const venti::BlockName& block) const REQUIRES(mutex_);

  // Throws unless that pin still stands. It asks only after a lost connection.
  void confirm_sending() REQUIRES(mutex_);

  // Tells the store that an archive waits, for whoever restores without it.
  void announce_backlog() REQUIRES(mutex_);

  // After a renewal: has the disk refuse any Venti that it has not pinned in, unless it has a
  // better sentinel.
  void become_sentinel() REQUIRES(mutex_);

  // While it lives, each pin covers that root.
  using TemporaryPin = std::shared_ptr<const venti::Score>;
  TemporaryPin pin_temporarily(const venti::Score& root);
  TemporaryPin pin_last_temporarily();

  // Only the id and the number of the last pin.
  venti::Pin identity() const;
  // Not before its first pin, nor in a copy that has yet to reach its Venti.
  bool is_sure_of_id() const;
  const venti::DiskDescription& description() const { return description_; }

  // What a renewal would pin. Nothing may be writing to the volume.
  std::vector<venti::BlockName> preview() const;

  void stop() { stop_.request_stop(); }

 private:
  // The disk's state as the store bears it out.
  struct Standing {
    PinState state;
    VentiNeeds needs;
    std::optional<venti::Pin> pin{};  // The last that it wrote, if that is the newest and is sound.
    std::string why_new_id{};
    // A release without pins has used it, under an id that the next pin replaces.
    bool follows_old_release = false;
    uint64_t disconnects = 0;

    bool is_of_this_state() const;
    bool is_current() const;
  };

  PinState stored_state() const;
  bool needs_less() const REQUIRES(mutex_);
  TemporaryPin add_temporary_pin(const venti::Score& root) REQUIRES(temporary_pins_mutex_);
  Standing examine() const;
  std::string why_not_its_id(const PinState& state) const;
  VentiPointers list_pointers();
  void add_roots(const VentiNeeds& needs, std::vector<venti::BlockName>& blocks) REQUIRES(mutex_);
  void note_missing(const VentiNeeds& needs) REQUIRES(mutex_);
  void write_next(const venti::Pin& pin, const Standing& standing) REQUIRES(mutex_);
  void publish(const Standing& standing, venti::Pin::State state, const venti::Score& contents)
      REQUIRES(mutex_);

  const Parts parts_;
  const uint64_t first_id_;
  const uint64_t file_;
  const venti::DiskDescription description_;
  std::stop_source stop_;
  std::atomic<bool> must_renew_ = false;  // A renewal has failed, or has been asked for.

  mutable base::Mutex mutex_;
  std::optional<uint64_t> confirmed_disconnects_ GUARDED_BY(mutex_);
  std::set<venti::BlockName> missing_ GUARDED_BY(mutex_);
  // As of the last renewal. Dropping snapshots cannot shrink a pin of the last archive alone.
  uint64_t drop_count_ GUARDED_BY(mutex_) = 0;
  bool may_shrink_ GUARDED_BY(mutex_) = true;
  bool has_pinned_since_start_ GUARDED_BY(mutex_) = false;
  std::vector<std::weak_ptr<const venti::Score>> written_temporary_pins_ GUARDED_BY(mutex_);

  base::Mutex temporary_pins_mutex_;
  std::vector<std::weak_ptr<const venti::Score>> temporary_pins_ GUARDED_BY(temporary_pins_mutex_);
};

}  // namespace fossil
