#include "fossil/history/witness.h"

namespace fossil {
namespace {

// In the state page, behind the counters: a type and a score, or zeros.
Place witness_place(const Transaction& transaction) {
  return {transaction.layout().state_page(), 64, 1 + venti::kScoreSize};
}

// A block that is there but damaged shows the right Venti as well as a sound one does.
bool is_known_to(venti::Store& venti, const venti::Score& score, venti::BlockType type) {
  try {
    venti.read(score, type);
  } catch (const base::Error& error) {
    if (error.kind() == base::ErrorKind::not_found) {
      return false;
    }
    if (error.kind() != base::ErrorKind::damaged) {
      throw;
    }
  }
  return true;
}

}  // namespace

std::optional<Pointer> read_witness(Transaction& transaction) {
  const base::ByteView field = transaction.read(witness_place(transaction));
  if (base::all_zero(field)) {
    return std::nullopt;
  }
  return Pointer{venti::Score::from_bytes(field.subspan(1)), venti::BlockType{field[0]}, Tag::none};
}

void write_witness(Transaction& transaction, const std::optional<Pointer>& witness) {
  const base::MutableByteView field = transaction.modify(witness_place(transaction));
  const Pointer stored = witness.value_or(Pointer{});
  field[0] = number(stored.type);
  base::copy_bytes(stored.score.bytes, field.subspan(1));
}

VentiNeeds VentiNeeds::of(const Super& super, const std::optional<Pointer>& witness) {
  return {super.last, witness, super.current != Address::none || super.next != Address::none};
}

void VentiNeeds::require_met_by(venti::Store& venti) const {
  const auto refuse = [](const std::string& what) {
    base::fail(base::ErrorKind::not_found,
               "this Venti lacks {}, so files would be unreadable; use the Venti that the disk has "
               "archived to",
               what);
  };
  if (!is_known_to(venti, last, venti::BlockType::root)) {
    refuse("the disk's last archive, vac:" + last.hex());
  }
  if (witness && !is_known_to(venti, witness->score, witness->type)) {
    refuse("blocks that the disk no longer holds, such as " + witness->score.hex());
  }
}

}  // namespace fossil
