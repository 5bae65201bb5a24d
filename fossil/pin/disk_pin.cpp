#include "fossil/pin/disk_pin.h"

#include <algorithm>

#include "base/text.h"
#include "fossil/space/state.h"
#include "venti/pin.h"
#include "venti/tombstone.h"

namespace fossil {
namespace {

// No two disks agree in all of these.
uint64_t id_after(uint64_t old_id, uint64_t file, base::Timestamp now) {
  const std::string seed = fmt::format("{} {} {}.{}", old_id, file, now.seconds, now.nanoseconds);
  return venti::ScoreHash()(venti::Score::of(base::bytes_of(seed)));
}

// A release without pins changes the sentinel whenever it makes the disk need more.
uint32_t sentinel_mark(const VentiNeeds& needs) {
  return needs.sentinel ? base::Reader(needs.sentinel->score.bytes, "a score").u32() : 0;
}

}  // namespace

bool DiskPin::Standing::is_of_this_state() const {
  return pin && !state.is_stale && pin->last == needs.last &&
         state.sentinel == sentinel_mark(needs);
}

bool DiskPin::Standing::is_current() const {
  if (!is_of_this_state()) {
    return false;
  }
  const bool is_for_backlog =
      pin->state == venti::Pin::State::waiting || pin->state == venti::Pin::State::sending;
  return pin->state == venti::Pin::State::listed || (is_for_backlog && needs.has_waiting_archive);
}

DiskPin::Standing DiskPin::examine() const {
  Standing standing;
  standing.disconnects = parts_.venti.statistics().disconnects;
  with_space(parts_.volume, [&](Space& space) {
    standing.state = read_pin_state(space.transaction());
    standing.needs = VentiNeeds::of(space);
  });
  // The Venti may have been down when the server started, or have been replaced since.
  if (const std::optional<std::string> lack = standing.needs.lack_in(parts_.venti)) {
    refuse_venti(*lack);
  }
  PinState& state = standing.state;
  standing.why_new_id = why_not_its_id(state);
  if (state.number == 0 || !standing.why_new_id.empty()) {
    state = {id_after(state.number == 0 ? first_id_ : state.disk, file_, parts_.clock.now())};
  }
  if (state.written > 0 && state.written == state.number) {
    standing.pin =
        venti::Pin::in(venti::try_read_root(parts_.venti, state.pin).value_or(venti::Root()));
  }
  // Only a release without pins archives without a pin that says so.
  const bool has_archived_unpinned = standing.pin &&
                                     standing.pin->state != venti::Pin::State::sending &&
                                     standing.pin->last != standing.needs.last;
  const bool is_first_pin = state.written == 0 && standing.why_new_id.empty();
  standing.follows_old_release = has_archived_unpinned || (is_first_pin && standing.needs.any());
  return standing;
}

// Empty if it is. No two disks may pin under one id, or each would void the other's pins.
std::string DiskPin::why_not_its_id(const PinState& state) const {
  const std::string id = venti::disk_id_text(state.disk);
  if (state.number == 0) {
    return "";
  }
  if (state.file != file_) {
    return "it is a copy of disk " + id;
  }
  if (venti::has_serial(parts_.venti, state.disk, state.number + 1)) {
    return fmt::format("as disk {} it was unpinned, copied or rolled back", id);
  }
  if (state.written > 0 && !venti::has_block(parts_.venti, {venti::BlockType::root, state.pin})) {
    return "this Venti lacks its pin as disk " + id;
  }
  return "";
}

PinState DiskPin::stored_state() const {
  PinState state;
  parts_.volume.run_unsynced(
      [&](Transaction& transaction) { state = read_pin_state(transaction); });
  return state;
}

void DiskPin::write_next(const venti::Pin& pin, const Standing& standing) {
  PinState stored = standing.state;
  const auto store_state = [&] {
    parts_.volume.run_unsynced(
        [&](Transaction& transaction) { write_pin_state(transaction, stored); });
  };
  stored.number = pin.number;
  stored.file = file_;
  store_state();
  // Also so that no crash brings back a state that needs more.
  parts_.volume.sync();

  venti::Store& venti = parts_.venti;
  venti.write(venti::BlockType::root, venti::Registration{pin.disk}.as_root().encode());
  for (uint64_t number = stored.written + 1; number <= pin.number; ++number) {
    venti.write(venti::BlockType::data, venti::pin_serial(pin.disk, number));
  }
  const venti::Score score = venti.write(venti::BlockType::root, pin.as_root().encode());
  if (stored.written > 0) {
    venti.write(venti::BlockType::root, venti::Tombstone{stored.pin}.as_root().encode());
  }
  venti.sync();
  if (standing.follows_old_release) {
    venti::append_pin(venti, {.disk = first_id_, .state = venti::Pin::State::retired});
  }

  stored.written = pin.number;
  stored.pin = score;
  stored.sentinel = sentinel_mark(standing.needs);
  stored.is_stale = false;
  store_state();
  has_pinned_since_start_ = true;
}

// Each start uses up a number. So of two disks that are alike in all else, as on a cloned machine,
// the second to start finds its number taken.
void DiskPin::publish(const Standing& standing, venti::Pin::State state,
                      const venti::Score& contents) {
  const bool is_written = has_pinned_since_start_ && standing.is_of_this_state() &&
                          standing.pin->state == state && standing.pin->contents == contents;
  if (!is_written) {
    write_next(
        {standing.state.disk, standing.state.number + 1, state, standing.needs.last, contents},
        standing);
  }
  if (!standing.why_new_id.empty()) {
    parts_.log.warning(fmt::format("{} is now disk {}, since {}", description_.name,
                                   venti::disk_id_text(standing.state.disk), standing.why_new_id));
  }
  confirmed_disconnects_ = standing.disconnects;
}

void DiskPin::pin_new_disk(const venti::Score& archive_top) {
  const venti::PinContents contents{description_, {{venti::BlockType::directory, archive_top}}};
  Standing standing = examine();
  standing.follows_old_release = false;
  publish(standing, venti::Pin::State::listed, contents.write(parts_.venti));
}

void DiskPin::renew(bool checks_blocks) {
  must_renew_ = true;
  const Standing standing = examine();
  const uint64_t drop_count = parts_.snapshots.drop_count();
  VentiPointers pointers = list_pointers();
  if (checks_blocks || standing.needs.missing_blocks > 0 || !standing.pin ||
      standing.state.is_stale) {
    missing_ = pointers.remove_missing(parts_.venti);
    note_missing(standing.needs);
  }
  add_roots(standing.needs, pointers.blocks);
  const size_t least_count = standing.needs.last == venti::kZeroScore ? 0 : 1;
  may_shrink_ = pointers.met_damage || pointers.blocks.size() > least_count;

  venti::Pin::State state = venti::Pin::State::listed;
  if (pointers.met_damage || standing.needs.has_waiting_archive) {
    state = pointers.met_damage ? venti::Pin::State::damaged : venti::Pin::State::waiting;
  }
  const venti::PinContents contents{
      description_, std::move(pointers.blocks), {missing_.begin(), missing_.end()}};
  publish(standing, state, contents.write(parts_.venti));
  // As a repair leaves it, when it has accepted this Venti.
  if (standing.needs.sentinel && standing.needs.sentinel->score == venti::kZeroScore) {
    become_sentinel();
  }
  drop_count_ = drop_count;
  must_renew_ = false;
}

void DiskPin::become_sentinel() {
  const venti::Score registration =
      venti::Score::of(venti::Registration{identity().disk}.as_root().encode());
  parts_.volume.run_unsynced([&](Transaction& transaction) {
    const std::optional<Pointer> sentinel = read_sentinel(transaction);
    if (!sentinel || sentinel->score == venti::kZeroScore) {
      write_sentinel(transaction, Pointer{registration, venti::BlockType::root, Tag::none});
    }
  });
}

// Whatever the disk comes to need later is under one of those, or is pinned before it is needed.
VentiPointers DiskPin::list_pointers() {
  parts_.block_freer.run();
  DiskTops tops;
  const auto list = [&] {
    return list_venti_pointers(parts_.volume, parts_.venti, tops, stop_.get_token());
  };
  const uint64_t change_count = parts_.volume.change_count();
  with_space(parts_.volume, [&](Space& space) { tops = DiskTops::of(space); });
  if (VentiPointers pointers = list(); parts_.volume.change_count() == change_count) {
    return pointers;
  }
  // It costs an epoch to keep the trees still while somebody writes.
  const base::Lock no_freeing(parts_.block_freer.mutex());
  const auto freeze = [&](Space& space) {
    tops = DiskTops::of(space);
    Snapshots::freeze_briefly(space);
  };
  with_space(parts_.volume, freeze, Claim::rescue);
  return list();
}

// The disk is refused without its sentinel, so that is needed too.
void DiskPin::add_roots(const VentiNeeds& needs, std::vector<venti::BlockName>& blocks) {
  std::vector<venti::BlockName> more;
  if (needs.sentinel && needs.sentinel->score != venti::kZeroScore) {
    more.push_back({needs.sentinel->type, needs.sentinel->score});
  }
  written_temporary_pins_.clear();
  base::Lock lock(temporary_pins_mutex_);
  for (const std::weak_ptr<const venti::Score>& each : temporary_pins_) {
    if (const TemporaryPin temporary_pin = each.lock();
        temporary_pin && *temporary_pin != needs.last) {
      more.push_back({venti::BlockType::root, *temporary_pin});
      written_temporary_pins_.push_back(temporary_pin);
    }
  }
  lock.unlock();
  std::ranges::copy_if(more, std::back_inserter(blocks), [this](const venti::BlockName& block) {
    return venti::has_block(parts_.venti, block);
  });
}

void DiskPin::note_missing(const VentiNeeds& needs) {
  const bool lacks_last = !venti::has_block(parts_.venti, {venti::BlockType::root, needs.last});
  const auto count = static_cast<uint32_t>(missing_.size() + (lacks_last ? 1 : 0));
  if (count != needs.missing_blocks) {
    parts_.volume.run_unsynced([&](Transaction& transaction) {
      set_counter(transaction, Counter::missing_from_venti, count);
    });
  }
  if (count > needs.missing_blocks) {
    parts_.log.error(
        fmt::format("Venti lacks {} that the disk points at; check --read-data names the files",
                    base::count_of(count, "block")));
  }
}

void DiskPin::note_repair() {
  must_renew_ = true;
  parts_.volume.run_unsynced([](Transaction& transaction) {
    PinState state = read_pin_state(transaction);
    state.is_stale = true;
    write_pin_state(transaction, state);
  });
}

bool DiskPin::needs_less() const {
  return (may_shrink_ && drop_count_ != parts_.snapshots.drop_count()) ||
         std::ranges::any_of(written_temporary_pins_,
                             &std::weak_ptr<const venti::Score>::expired) ||
         must_renew_;
}

void DiskPin::renew_if_due() {
  if (needs_less()) {
    renew();
    return;
  }
  if (confirmed_disconnects_ == parts_.venti.statistics().disconnects) {
    return;
  }
  const Standing standing = examine();
  if (standing.is_current() &&
      venti::PinContents::read_summary(parts_.venti, standing.pin->contents).description ==
          description_) {
    publish(standing, standing.pin->state, standing.pin->contents);
  } else {
    renew();
  }
}

// It cannot note a new id, so the id is one that it will find again.
void DiskPin::pin_read_only() {
  const PinState state = stored_state();
  if (state.written > 0 && why_not_its_id(state).empty()) {
    return;
  }
  const venti::PinContents contents{description_, preview()};
  if (!contents.blocks.empty()) {
    const venti::Score list = contents.write(parts_.venti);
    parts_.venti.sync();
    venti::append_pin(parts_.venti,
                      {.disk = id_after(identity().disk, file_, {}), .contents = list});
  }
}

void DiskPin::begin_sending() {
  Standing standing = examine();
  if (!standing.is_current() || standing.needs.missing_blocks > 0) {
    renew();
    standing = examine();
  }
  publish(standing, venti::Pin::State::sending,
          venti::PinContents{description_}.write(parts_.venti));
}

// The archive itself may have brought it back, from a file with the same bytes.
bool DiskPin::is_missing(const venti::BlockName& block) const {
  return missing_.contains(block) && !venti::has_block(parts_.venti, block);
}

void DiskPin::confirm_sending() {
  if (confirmed_disconnects_ == parts_.venti.statistics().disconnects) {
    return;
  }
  const Standing standing = examine();
  if (!standing.pin || standing.pin->state != venti::Pin::State::sending) {
    base::fail(base::ErrorKind::unavailable,
               "Venti lost the disk's pin while the connection was down");
  }
  confirmed_disconnects_ = standing.disconnects;
}

void DiskPin::announce_backlog() {
  const Standing standing = examine();
  if (standing.is_current() && standing.pin->state == venti::Pin::State::listed) {
    publish(standing, venti::Pin::State::waiting, standing.pin->contents);
  }
}

DiskPin::TemporaryPin DiskPin::pin_temporarily(const venti::Score& root) {
  const base::Lock lock(temporary_pins_mutex_);
  return add_temporary_pin(root);
}

// Under the lock, so that a pin for any later archive finds the temporary pin.
DiskPin::TemporaryPin DiskPin::pin_last_temporarily() {
  const base::Lock lock(temporary_pins_mutex_);
  venti::Score last;
  with_space(parts_.volume, [&](Space& space) { last = space.super().last; });
  return add_temporary_pin(last);
}

DiskPin::TemporaryPin DiskPin::add_temporary_pin(const venti::Score& root) {
  std::erase_if(temporary_pins_, [](const auto& each) { return each.expired(); });
  TemporaryPin temporary_pin = std::make_shared<const venti::Score>(root);
  temporary_pins_.push_back(temporary_pin);
  return temporary_pin;
}

bool DiskPin::is_sure_of_id() const {
  const PinState state = stored_state();
  return state.written > 0 && state.file == file_;
}

venti::Pin DiskPin::identity() const {
  const PinState state = stored_state();
  return {state.number == 0 ? first_id_ : state.disk, state.written};
}

std::vector<venti::BlockName> DiskPin::preview() const {
  DiskTops tops;
  with_space(parts_.volume, [&](Space& space) { tops = DiskTops::of(space); });
  VentiPointers pointers = list_venti_pointers(parts_.volume, parts_.venti, tops);
  if (venti::try_read_root(parts_.venti, tops.last)) {
    pointers.blocks.push_back({venti::BlockType::root, tops.last});
  }
  pointers.remove_missing(parts_.venti);
  return pointers.blocks;
}

}  // namespace fossil
