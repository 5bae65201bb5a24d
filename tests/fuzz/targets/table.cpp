#include "tests/fuzz/targets/table.h"

#include <array>

namespace fuzz {

std::span<const Target> targets() {
  static constexpr auto kTargets = std::to_array<Target>({
      {"venti-messages", run_venti_messages, venti_message_seeds},
      {"metadata", run_metadata, metadata_seeds},
      {"store", run_store, store_seeds},
  });
  return kTargets;
}

bool Target::accepts(base::ByteView input) const {
  try {
    run(input);
  } catch (const base::Error&) {
    return false;
  }
  return true;
}

}  // namespace fuzz
