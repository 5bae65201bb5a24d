#include "tests/fuzz/targets/table.h"

#include <array>

namespace fuzz {

std::span<const Target> targets() {
  static constexpr auto kTargets = std::to_array<Target>({
      {"venti-messages", run_venti_messages, venti_message_seeds},
      {"metadata", run_metadata, metadata_seeds},
      {"store", run_store, store_seeds},
      {"9p", run_ninep_messages, ninep_message_seeds},
      {"disk", run_disk, disk_seeds},
      {"journal", run_journal, journal_seeds},
      {"console", run_console_lines, console_line_seeds},
      {"users", run_users_file, users_file_seeds},
      {"s3-replies", run_s3_replies, s3_reply_seeds},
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
