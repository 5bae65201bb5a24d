#pragma once

#include <vector>

#include "fossil/cache/transaction.h"

namespace fossil {

struct KeptEpoch {
  enum class Reason : uint8_t {
    snapshot = 1,  // A directory in /snapshot shows it.
    archive = 2,   // A directory in /archive shows it, and still points at local blocks.
    waiting = 3,   // Its whole tree is to be sent to Venti.
    dropped = 4,   // Wanted no more, but the disk may still point at its blocks.
  };

  Epoch epoch;
  Reason reason;
  Address root;
};

// The table of past epochs whose blocks must stay, oldest first. A closed block is free once no
// epoch in this table lies within its label's range.
class KeptEpochs {
 public:
  explicit KeptEpochs(Transaction& transaction) : transaction_(transaction) {}

  std::vector<KeptEpoch> all() const;
  std::vector<KeptEpoch> with_reason(KeptEpoch::Reason reason) const;
  std::optional<Epoch> oldest() const;

  // Whether any kept epoch is in [from, until).
  bool pins(Epoch from, Epoch until) const;

  void add(const KeptEpoch& kept);

  // Adds one more record of an epoch that is kept already.
  void keep_also(Epoch epoch, KeptEpoch::Reason reason);

  // Marks one record of that epoch and reason as dropped, if there is one.
  void drop(Epoch epoch, KeptEpoch::Reason reason);

  // The epochs of that root block stay, for the snapshots that lead into them.
  void forget_root(Address root);

  // Removes one dropped record for each of `dropped`, which is oldest first.
  void erase(const std::vector<KeptEpoch>& dropped);

 private:
  uint32_t count() const;
  KeptEpoch at(uint32_t index) const;
  void set(uint32_t index, const KeptEpoch& kept);
  uint32_t first_from(Epoch epoch) const;

  Transaction& transaction_;
};

}  // namespace fossil
