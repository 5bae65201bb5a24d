#include "fossil/history/witness.h"

#include "fossil/space/counters.h"
#include "venti/pin.h"

namespace fossil {
namespace {

// In the state page, behind the counters: a type and a score, or zeros.
Place witness_place(const Transaction& transaction) {
  return {transaction.layout().state_page(), 64, 1 + venti::kScoreSize};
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

VentiNeeds VentiNeeds::of(Space& space) {
  VentiNeeds needs = of(space.super(), read_witness(space.transaction()));
  needs.missing_blocks = read_counter(space.transaction(), Counter::missing_from_venti);
  return needs;
}

// A block that is there but damaged shows the right Venti as well as a sound one does.
std::optional<std::string> VentiNeeds::lack_in(venti::Store& venti) const {
  const bool may_lack_last = witness && missing_blocks > 0;
  if (!may_lack_last && !venti::has_block(venti, {venti::BlockType::root, last})) {
    return "this Venti lacks the disk's last archive, vac:" + last.hex();
  }
  if (witness && !venti::has_block(venti, {witness->type, witness->score})) {
    return "this Venti lacks blocks that the disk no longer holds, such as " + witness->score.hex();
  }
  return std::nullopt;
}

void refuse_venti(const std::string& lack, const std::string& directory_flag) {
  base::fail(
      base::ErrorKind::not_found,
      "{0}, so files would be unreadable. Use the Venti that the disk has archived to, with "
      "serve --venti, or venti copy that archive back from a mirror. Without it, ls, cat, get, "
      "check and serve --read-only give all that can be read; and fossilfs serve{1} "
      "--accept-venti, or for the main disk fossilfs check{1} --repair, goes on with what there is",
      lack, directory_flag);
}

}  // namespace fossil
