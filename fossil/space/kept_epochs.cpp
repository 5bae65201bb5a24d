#include "fossil/space/kept_epochs.h"

#include <algorithm>
#include <ranges>

#include "fossil/space/state.h"

namespace fossil {

std::vector<KeptEpoch> KeptEpochs::all() const {
  std::vector<KeptEpoch> records;
  records.reserve(count());
  for (uint32_t index = 0; index < count(); ++index) {
    records.push_back(at(index));
  }
  return records;
}

std::vector<KeptEpoch> KeptEpochs::with_reason(KeptEpoch::Reason reason) const {
  std::vector<KeptEpoch> records = all();
  std::erase_if(records, [&](const KeptEpoch& kept) { return kept.reason != reason; });
  return records;
}

std::optional<Epoch> KeptEpochs::oldest() const {
  return count() > 0 ? std::optional(at(0).epoch) : std::nullopt;
}

bool KeptEpochs::pins(Epoch from, Epoch until) const {
  if (from >= until) {
    return false;
  }
  const uint32_t index = first_from(from);
  return index < count() && at(index).epoch < until;
}

void KeptEpochs::add(const KeptEpoch& kept) {
  const uint32_t index = count();
  if (index == transaction_.layout().epoch_capacity()) {
    base::fail(base::ErrorKind::no_space,
               "this disk holds at most {} snapshots; drop some with snapclean", index);
  }
  uint32_t place = index;
  for (; place > 0 && at(place - 1).epoch > kept.epoch; --place) {
    set(place, at(place - 1));
  }
  set(place, kept);
  set_counter(transaction_, Counter::kept_epochs, index + 1);
}

void KeptEpochs::keep_also(Epoch epoch, KeptEpoch::Reason reason) {
  const uint32_t index = first_from(epoch);
  if (index == count() || at(index).epoch != epoch) {
    base::fail(base::ErrorKind::damaged, "epoch {} is not kept", number(epoch));
  }
  add({epoch, reason, at(index).root});
}

void KeptEpochs::drop(Epoch epoch, KeptEpoch::Reason reason) {
  for (uint32_t index = first_from(epoch); index < count() && at(index).epoch == epoch; ++index) {
    if (at(index).reason == reason) {
      set(index, {epoch, KeptEpoch::Reason::dropped, at(index).root});
      return;
    }
  }
}

void KeptEpochs::forget_root(Address root) {
  for (uint32_t index = 0; index < count(); ++index) {
    if (const KeptEpoch kept = at(index); kept.root == root) {
      set(index, {kept.epoch, kept.reason, Address::none});
    }
  }
}

void KeptEpochs::erase(const std::vector<KeptEpoch>& dropped) {
  auto next_dropped = dropped.begin();
  const uint32_t total = count();
  uint32_t staying = first_from(dropped.front().epoch);
  for (uint32_t index = staying; index < total; ++index) {
    const KeptEpoch kept = at(index);
    if (next_dropped != dropped.end() && kept.epoch == next_dropped->epoch &&
        kept.reason == KeptEpoch::Reason::dropped) {
      ++next_dropped;
    } else {
      set(staying, kept);
      ++staying;
    }
  }
  set_counter(transaction_, Counter::kept_epochs, staying);
}

uint32_t KeptEpochs::count() const {
  return std::min(read_counter(transaction_, Counter::kept_epochs),
                  transaction_.layout().epoch_capacity());
}

KeptEpoch KeptEpochs::at(uint32_t index) const {
  base::Reader reader(transaction_.read(transaction_.layout().epoch_place(index)), "a kept epoch");
  return {Epoch{reader.u32()}, KeptEpoch::Reason{reader.u8()}, Address{reader.u32()}};
}

void KeptEpochs::set(uint32_t index, const KeptEpoch& kept) {
  const base::MutableByteView record =
      transaction_.modify(transaction_.layout().epoch_place(index));
  base::store_integer(record.subspan(0, 4), number(kept.epoch));
  base::store_integer(record.subspan(4, 1), number(kept.reason));
  base::store_integer(record.subspan(5, 4), number(kept.root));
}

uint32_t KeptEpochs::first_from(Epoch epoch) const {
  const auto indexes = std::views::iota(uint32_t{0}, count());
  const auto is_older = [&](uint32_t index) { return at(index).epoch < epoch; };
  return static_cast<uint32_t>(std::ranges::partition_point(indexes, is_older) - indexes.begin());
}

}  // namespace fossil
