#include "venti/pin.h"

#include <algorithm>
#include <array>
#include <sstream>

#include "base/json.h"
#include "base/search.h"
#include "base/text.h"
#include "venti/archive/stream_reader.h"
#include "venti/tombstone.h"
#include "venti/vac/entry.h"

namespace venti {
namespace {

constexpr std::string_view kPinType = "pin";
constexpr std::string_view kRegistrationType = "unfinished";
constexpr std::array<std::string_view, 5> kPinStateNames{"listed", "waiting", "sending", "damaged",
                                                         "retired"};
constexpr uint32_t kPinBlockSize = 8192;

Score write_truncated(Store& store, BlockType type, base::ByteView block) {
  return store.write(type, zero_truncate(type, block));
}

// Writes `items` as blocks of `size` bytes, and returns their scores end to end.
base::Bytes write_tree_level(Store& store, BlockType type, base::ByteView items, size_t size) {
  base::Bytes scores;
  for (size_t offset = 0; offset < items.size(); offset += size) {
    const base::ByteView block = items.subspan(offset, std::min(size, items.size() - offset));
    base::Writer(scores).bytes(write_truncated(store, type, block).bytes);
  }
  return scores;
}

// Gives the empty `stream` its content.
Entry write_pin_stream(Store& store, Entry stream, base::ByteView bytes, size_t leaf_size) {
  base::Bytes scores = write_tree_level(store, stream.top_type(), bytes, leaf_size);
  while (scores.size() > kScoreSize) {
    ++stream.depth;
    scores = write_tree_level(store, stream.top_type(), scores, stream.pointer_size);
  }
  stream.score = scores.empty() ? kZeroScore : Score::from_bytes(scores);
  return stream;
}

// A stream with an entry for each block.
Entry write_pinned_list(Store& store, const std::vector<BlockName>& blocks) {
  base::Bytes entries(blocks.size() * kEntrySize);
  for (size_t slot = 0; slot < blocks.size(); ++slot) {
    Entry entry = Entry::empty(blocks[slot].type >= BlockType::directory, kPinBlockSize);
    entry.depth = depth_of(blocks[slot].type);
    entry.score = blocks[slot].score;
    entry.encode(std::span(entries).subspan(slot * kEntrySize));
  }
  Entry list = Entry::empty(true, kPinBlockSize);
  list.size = list.size_for_slots(blocks.size());
  return write_pin_stream(store, list, entries, list.slots_per_block() * kEntrySize);
}

// As plain data, so that the pin's own tree has no gaps.
Entry write_missing_list(Store& store, const std::vector<BlockName>& blocks) {
  base::Bytes names;
  base::Writer writer(names);
  for (const BlockName& block : blocks) {
    writer.u8(static_cast<uint8_t>(block.type));
    writer.bytes(block.score.bytes);
  }
  Entry list = Entry::empty(false, kPinBlockSize);
  list.size = names.size();
  return write_pin_stream(store, list, names, kPinBlockSize);
}

// No entry can name a root, so those go here.
Entry write_pin_summary(Store& store, const DiskDescription& disk, const base::Json& roots) {
  const std::string text = base::json_text({{"name", disk.name},
                                            {"host", disk.host},
                                            {"path", disk.path},
                                            {"owner", disk.is_owner},
                                            {"roots", roots}});
  Entry summary = Entry::empty(false, kMaxBlockSize);
  summary.size = text.size();
  summary.score = store.write(BlockType::data, base::bytes_of(text));
  return summary;
}

}  // namespace

std::optional<Pin> Pin::in(const Root& block) {
  if (block.type != kPinType) {
    return std::nullopt;
  }
  Pin pin{.last = block.previous, .contents = block.score};
  std::string state;
  std::istringstream(block.name) >> std::hex >> pin.disk >> pin.number >> state;
  const auto* const known = std::ranges::find(kPinStateNames, state);
  if (known == kPinStateNames.end()) {
    return std::nullopt;
  }
  pin.state = static_cast<State>(known - kPinStateNames.begin());
  return pin.as_root() == block ? std::optional(pin) : std::nullopt;
}

Root Pin::as_root() const {
  return {.name = fmt::format("{} {:08x} {}", disk_id_text(disk), number, state_name()),
          .type = std::string(kPinType),
          .score = contents,
          .block_size = kPinBlockSize,
          .previous = last};
}

std::string_view Pin::state_name() const {
  return kPinStateNames.at(static_cast<size_t>(state));
}

std::string DiskDescription::text() const {
  return base::printable(fmt::format("{} on {}:{}", name, host, path));
}

Score PinContents::write(Store& store) const {
  base::Json roots = base::Json::array();
  std::vector<BlockName> others;
  for (const BlockName& block : blocks) {
    if (block.type == BlockType::root) {
      roots.push_back(block.score.hex());
    } else {
      others.push_back(block);
    }
  }
  base::Bytes top(3 * kEntrySize);
  write_pin_summary(store, description, roots).encode(top);
  write_pinned_list(store, others).encode(std::span(top).subspan(kEntrySize));
  if (!missing.empty()) {
    write_missing_list(store, missing).encode(std::span(top).subspan(2 * kEntrySize));
  }
  return write_truncated(store, BlockType::directory, top);
}

PinContents PinContents::read_summary(Store& store, const Score& score) {
  if (score == kZeroScore) {
    return {};
  }
  base::Bytes top = store.read(score, BlockType::directory);
  top.resize(kEntrySize);
  const base::Bytes text = store.read(Entry::decode(top).score, BlockType::data);
  try {
    const base::Json fields = base::Json::parse(base::text_of(text));
    PinContents contents{
        {fields.at("name"), fields.at("host"), fields.at("path"), fields.at("owner")}};
    for (const std::string root : fields.at("roots")) {
      contents.blocks.push_back({BlockType::root, Score::parse(root).value_or(Score())});
    }
    return contents;
  } catch (const base::Json::exception&) {
    base::fail(base::ErrorKind::damaged, "block {} is not the top of a pin", score.hex());
  }
}

std::vector<BlockName> PinContents::read_missing(Store& store, const Score& score) {
  base::Bytes top = store.read(score, BlockType::directory);
  top.resize(3 * kEntrySize);
  const Entry list = Entry::decode(std::span(top).subspan(2 * kEntrySize));
  if (!list.active) {
    return {};
  }
  StreamReader stream(store, {list});
  const std::string names = read_short_stream(stream, 0, list.size, base::kGiB);
  base::Reader reader(base::bytes_of(names), "a pin's list of missing blocks");
  std::vector<BlockName> blocks(names.size() / (1 + kScoreSize));
  for (BlockName& block : blocks) {
    block.type = std::min(static_cast<BlockType>(reader.u8()), BlockType::root);
    block.score = Score::from_bytes(reader.bytes(kScoreSize));
  }
  return blocks;
}

base::Bytes pin_serial(uint64_t disk, uint64_t number) {
  return base::to_bytes(base::bytes_of(fmt::format("pin {} {:08x}", disk_id_text(disk), number)));
}

std::optional<Registration> Registration::in(const Root& block) {
  if (block.type != kRegistrationType) {
    return std::nullopt;
  }
  Registration registration;
  std::istringstream(block.name) >> std::hex >> registration.disk >> registration.archive;
  return registration.as_root().name == block.name ? std::optional(registration) : std::nullopt;
}

Root Registration::as_root() const {
  return {.name = fmt::format("{} {:08x}", disk_id_text(disk), archive),
          .type = std::string(kRegistrationType),
          .score = kZeroScore,
          .block_size = kMinBlockSize};
}

std::string disk_id_text(uint64_t disk) {
  return fmt::format("{:016x}", disk);
}

bool has_block(Store& store, const BlockName& block) {
  try {
    base::catch_damage([&] { store.read(block.score, block.type); });
    return true;
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found) {
      throw;
    }
    return false;
  }
}

std::optional<Root> try_read_root(Store& store, const Score& score) {
  try {
    return Root::decode(store.read(score, BlockType::root));
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found && error.kind() != base::ErrorKind::damaged) {
      throw;
    }
    return std::nullopt;
  }
}

bool has_serial(Store& store, uint64_t disk, uint64_t number) {
  return has_block(store, {BlockType::data, Score::of(pin_serial(disk, number))});
}

Score append_pin(Store& store, Pin pin) {
  pin.number =
      base::first_untaken([&](uint64_t count) { return has_serial(store, pin.disk, count + 1); });
  const Score before = Score::of(pin.as_root().encode());
  // A retirement has to come after whatever a release without pins has written since.
  if (pin.state != Pin::State::retired && has_block(store, {BlockType::root, before})) {
    return before;
  }
  ++pin.number;
  store.write(BlockType::data, pin_serial(pin.disk, pin.number));
  const Score score = store.write(BlockType::root, pin.as_root().encode());
  store.sync();
  return score;
}

// Should the disk come back after all, it finds the serial and takes a new id.
void unpin(Store& store, Pin newest) {
  const Tombstone superseded{Score::of(newest.as_root().encode())};
  ++newest.number;
  newest.state = Pin::State::retired;
  store.write(BlockType::data, pin_serial(newest.disk, newest.number));
  store.write(BlockType::root, newest.as_root().encode());
  store.write(BlockType::root, superseded.as_root().encode());
  store.sync();
}

}  // namespace venti
