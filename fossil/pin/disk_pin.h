#pragma once

#include <memory>
#include <mutex>
#include <set>
#include <stop_token>
#include <vector>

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
//
// Callers have the archiver's turn, except where it says otherwise.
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

  // For a disk that needs nothing but its last archive, whose top that is.
  void pin_new_disk(const venti::Score& archive_top);

  // Pins exactly what the disk needs. It looks whether Venti has those blocks if there is reason
  // for doubt, or if told to.
  void renew(bool checks_blocks = false);

  // Renews it unless it is known to be right.
  void renew_if_due();

  // For a disk that is open read-only and has no pin of its own, such as a copy. Needs no turn.
  void pin_read_only();

  // Makes a renewal due, also after a restart.
  void note_repair();

  // Pins everything until the next renewal.
  void begin_sending();

  // While sending: whether Venti lacks that block, which the disk points at.
  bool is_missing(const venti::BlockName& block) const;

  // Throws unless that pin still stands. It asks only after a lost connection.
  void confirm_sending();

  // Tells the store that an archive waits, for whoever restores without it.
  void announce_backlog();

  // After a renewal: has the disk refuse any Venti that it has not pinned in, unless it has a
  // better sentinel.
  void become_sentinel();

  // While it lives, each pin covers that root. These two need no turn.
  using TemporaryPin = std::shared_ptr<const venti::Score>;
  TemporaryPin pin_temporarily(const venti::Score& root);
  TemporaryPin pin_last_temporarily();

  // The rest needs no turn either, and writes nothing.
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
  bool needs_less() const;
  TemporaryPin add_temporary_pin(const venti::Score& root);
  Standing examine() const;
  std::string why_not_its_id(const PinState& state) const;
  VentiPointers list_pointers();
  void add_roots(const VentiNeeds& needs, std::vector<venti::BlockName>& blocks);
  void note_missing(const VentiNeeds& needs);
  void write_next(const venti::Pin& pin, const Standing& standing);
  void publish(const Standing& standing, venti::Pin::State state, const venti::Score& contents);

  const Parts parts_;
  const uint64_t first_id_;
  const uint64_t file_;
  const venti::DiskDescription description_;
  std::stop_source stop_;

  std::optional<uint64_t> confirmed_disconnects_;
  std::set<venti::BlockName> missing_;
  // As of the last renewal. Dropping snapshots cannot shrink a pin of the last archive alone.
  uint64_t drop_count_ = 0;
  bool may_shrink_ = true;
  bool must_renew_ = false;  // One has failed, or there has been a repair.
  std::vector<std::weak_ptr<const venti::Score>> written_temporary_pins_;

  std::mutex mutex_;  // It comes before the volume's lock.
  std::vector<std::weak_ptr<const venti::Score>> temporary_pins_;
};

}  // namespace fossil
