// The input is a journal record. It is given a good checksum, and recovered from on a new disk.

#include "base/checksum.h"
#include "fossil/disk/journal_record.h"
#include "tests/fossil/support/rig.h"
#include "tests/fuzz/targets/table.h"

namespace fuzz {
namespace {

const tests::Devices& new_disk() {
  static const tests::Devices devices = tests::Devices::formatted(4 * base::kMiB, 1024);
  return devices;
}

}  // namespace

void run_journal(base::ByteView input) {
  base::Bytes record = base::to_bytes(input.first(std::min<size_t>(input.size(), 64 * base::kKiB)));
  record.resize(record.size() + fossil::kJournalAlignment);
  const size_t length = base::load_integer(std::span(record).subspan(12, 4));
  if (length >= 20 && length <= record.size()) {
    base::store_integer(std::span(record).subspan(length - 4, 4),
                        base::crc32(std::span(record).first(length - 4)));
  }
  tests::Devices devices = new_disk().after_process_death();
  devices.disk->write(fossil::Anchor::read(*devices.disk).layout.journal_offset(), record);
  tests::Rig rig(std::move(devices));
  rig.problems();
  rig.put("/active/after", "text");
}

Seeds journal_seeds() {
  tests::Rig rig(new_disk().after_process_death());
  rig.make_directory("/active/directory");
  rig.files().sync(base::Wait::yes);
  const base::Bytes journal = rig.devices.disk->read_bytes(
      rig.system().volume().layout().journal_offset(), 32 * base::kKiB);
  return {base::to_bytes(
      std::span(journal).first(base::load_integer(std::span(journal).subspan(12, 4))))};
}

}  // namespace fuzz
