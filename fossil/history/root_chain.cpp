#include "fossil/history/root_chain.h"

namespace fossil {
namespace {

// In the state page, behind the witness: an epoch and a score, or zeros.
Place bypass_place(const Transaction& transaction) {
  return {transaction.layout().state_page(), 96, sizeof(Epoch) + venti::kScoreSize};
}

}  // namespace

std::optional<Bypass> read_bypass(Transaction& transaction) {
  const base::ByteView field = transaction.read(bypass_place(transaction));
  if (base::all_zero(field)) {
    return std::nullopt;
  }
  base::Reader reader(field, "the bypass");
  const Epoch interim{reader.u32()};
  return Bypass{venti::Score::from_bytes(reader.bytes(venti::kScoreSize)), interim};
}

void write_bypass(Transaction& transaction, const std::optional<Bypass>& bypass) {
  const base::MutableByteView field = transaction.modify(bypass_place(transaction));
  const Bypass stored = bypass.value_or(Bypass{venti::Score{}});
  base::store_integer(field.first(sizeof(Epoch)), number(stored.interim));
  base::copy_bytes(stored.previous.bytes, field.subspan(sizeof(Epoch)));
}

std::optional<venti::Root> try_read_root(venti::Store& venti, const venti::Score& score) {
  try {
    return venti::Root::decode(venti.read(score, venti::BlockType::root));
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found && error.kind() != base::ErrorKind::damaged) {
      throw;
    }
    return std::nullopt;
  }
}

}  // namespace fossil
