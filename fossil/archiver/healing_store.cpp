#include "fossil/archiver/healing_store.h"

#include <utility>

#include "base/text.h"

namespace fossil {

void HealingStore::heal_from(std::shared_ptr<venti::Store> mirror) {
  const base::Lock lock(mutex_);
  mirror_.swap(mirror);
}

void HealingStore::read_blocks(std::span<venti::BlockRead> blocks) {
  store_.read_blocks(blocks);
  std::vector<venti::BlockRead*> damaged;
  std::vector<venti::BlockRead> copies;
  for (venti::BlockRead& block : blocks) {
    if (block.error && block.error->kind() == base::ErrorKind::damaged) {
      damaged.push_back(&block);
      copies.push_back({block.type, block.score});
    }
  }
  base::Lock lock(mutex_);
  const std::shared_ptr<venti::Store> mirror = mirror_;
  lock.unlock();
  if (damaged.empty() || !mirror) {
    return;
  }
  mirror->read_blocks(copies);
  std::vector<venti::BlockWrite> healed;
  for (size_t number = 0; number < copies.size(); ++number) {
    if (!copies[number].error) {
      venti::BlockRead& block = *damaged[number];
      block = std::move(copies[number]);
      healed.push_back({block.type, block.score, block.bytes});
    }
  }
  if (!healed.empty()) {
    store_again(healed);
  }
}

// The reader has its bytes either way.
void HealingStore::store_again(std::span<const venti::BlockWrite> blocks) {
  const std::string what = base::count_of(blocks.size(), "damaged block");
  const base::Lock lock(heal_mutex_);
  try {
    store_.write_blocks(blocks);
    store_.sync();
    healed_blocks_ += blocks.size();
    log_.warning(fmt::format("healed {} from the mirror", what));
  } catch (const venti::Clash& clash) {
    // A remote store reports it only once, and it is the archiver that must hear.
    clashes_.insert(clashes_.end(), clash.scores().begin(), clash.scores().end());
  } catch (const base::Error& error) {
    log_.error(fmt::format("read {} from the mirror, but cannot heal: {}", what, error.what()));
  }
}

void HealingStore::sync() {
  store_.sync();
  const base::Lock lock(heal_mutex_);
  if (!clashes_.empty()) {
    throw venti::Clash(std::exchange(clashes_, {}));
  }
}

}  // namespace fossil
