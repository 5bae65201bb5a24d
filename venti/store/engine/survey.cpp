#include "venti/store/engine/survey.h"

#include "venti/store/engine/scanner.h"

namespace venti {
namespace {

std::optional<engine::RecordHeader> whole_record_at(base::Device& data, uint64_t offset,
                                                    uint64_t available) {
  for (const uint64_t size : {engine::kPlainHeaderSize, engine::kMaxReadableHeaderSize}) {
    std::optional<engine::RecordHeader> header =
        engine::parse_header(data.read_bytes(offset, std::min(size, available)));
    if (header && header->record_size() <= available) {
      return header;
    }
  }
  return std::nullopt;
}

BlockTally& tally_for(Survey& totals, uint8_t wire) {
  const BlockType type = from_wire_type(wire).value_or(BlockType::data);
  if (is_pointer(type)) {
    return totals.pointers;
  }
  if (type == BlockType::root) {
    return totals.roots;
  }
  return type == BlockType::directory ? totals.directories : totals.data;
}

}  // namespace

Survey survey(base::Device& data) {
  Survey totals;
  totals.stored_bytes = data.size();
  engine::Scanner scanner(data, totals.stored_bytes);
  uint64_t offset = 0;
  while (offset < totals.stored_bytes) {
    const auto header = whole_record_at(data, offset, totals.stored_bytes - offset);
    if (!header) {
      const uint64_t next = scanner.find_sound_record(offset + 1);
      totals.unreadable_bytes += next - offset;
      offset = next;
      continue;
    }
    for (const engine::BlockHeader& block : header->blocks) {
      for (BlockTally* tally : {&totals.all, &tally_for(totals, block.key.wire_type)}) {
        ++tally->blocks;
        tally->bytes += block.size;
      }
    }
    ++totals.records;
    offset += header->record_size();
  }
  return totals;
}

}  // namespace venti
