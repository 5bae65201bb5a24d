#include "fossil/history/root_chain.h"

#include "venti/tombstone.h"

namespace fossil {
namespace {

// In the state page, behind the witness: an epoch and a score, or zeros.
Place bypass_place(const Transaction& transaction) {
  return {transaction.layout().state_page(), 96, sizeof(Epoch) + venti::kScoreSize};
}

Place origin_place(const Transaction& transaction) {
  return {transaction.layout().state_page(), 128, venti::kScoreSize};
}

venti::Score root_before(venti::Store& venti, const venti::Score& score) {
  try {
    const venti::Root root = venti::Root::decode(venti.read(score, venti::BlockType::root));
    return root.has_previous() ? root.previous : venti::kZeroScore;
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found && error.kind() != base::ErrorKind::damaged) {
      throw;
    }
    return venti::kZeroScore;
  }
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

std::vector<venti::Score> follow_chain(venti::Store& venti, venti::Score last,
                                       const std::function<bool(const venti::Score&)>& goes_on) {
  std::vector<venti::Score> roots;
  for (; last != venti::kZeroScore && goes_on(last); last = root_before(venti, last)) {
    roots.push_back(last);
  }
  return roots;
}

venti::Score read_origin(Transaction& transaction) {
  return venti::Score::from_bytes(transaction.read(origin_place(transaction)));
}

void write_origin(Transaction& transaction, const venti::Score& origin) {
  base::copy_bytes(origin.bytes, transaction.modify(origin_place(transaction)));
}

void bury_roots(venti::Store& venti, const Burial& burial) {
  const auto is_passed = [&burial](const venti::Score& root) {
    return root != burial.previous && root != burial.origin;
  };
  for (const venti::Score& root : follow_chain(venti, burial.last, is_passed)) {
    venti.write(venti::BlockType::root, venti::Tombstone{root, burial.disk}.as_root().encode());
  }
}

}  // namespace fossil
