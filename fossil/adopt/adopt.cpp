#include "fossil/adopt/adopt.h"

#include "fossil/adopt/survey.h"
#include "fossil/adopt/take_over.h"
#include "fossil/space/state.h"

namespace fossil {
namespace {

// flfmt leaves less than two blocks unused. Anything more could be our own area: wiped, or not
// where a damaged header says.
bool ends_where_header_says(base::Device& device) {
  const Header header = read_header(device);
  return device.size() < (uint64_t{header.end} + 2) * header.block_size;
}

// The original stamps the root directory's access time whenever it opens a disk for writing.
bool top_matches_checksums(base::Device& device) {
  const base::SystemClock clock;
  base::StandardErrorLog quiet(clock, base::Level::error);
  FileSystem file_system(device, nullptr, clock, quiet, {{.read_only = true}});
  // After a crash, blocks in place may be torn, and the journal's versions hide them.
  if (file_system.volume().dirty_blocks() > 0) {
    return file_system.volume().recovered_own_super();
  }
  try {
    file_system.files().root(base::Wait::yes);
  } catch (const base::Error& error) {
    return error.kind() != base::ErrorKind::damaged;
  }
  return true;
}

// A disk from the original's `flfmt -v` has no last archive, and all its files in Venti.
VentiNeeds needs_of_foreign(base::Device& device) {
  const Header header = read_header(device);
  const auto read_block = [&](uint64_t block) {
    return device.read_bytes(block * header.block_size, header.block_size);
  };
  const Super super = Super::decode(read_block(header.super));
  const Entry top = Entry::decode(read_block(uint64_t{header.data} + number(super.active)), 0);
  const Entry root =
      top.is_local()
          ? Entry::decode(read_block(uint64_t{header.data} + number(*top.top().address())), 0)
          : top;
  const bool is_in_venti = root.active && !root.is_local() && root.score != venti::kZeroScore;
  return VentiNeeds::of(super, is_in_venti ? std::optional(root.top()) : std::nullopt);
}

Layout layout_for_adoption(base::Device& device) {
  if (const std::optional<Anchor> anchor = Anchor::find(device)) {
    return anchor->layout;
  }
  const Header header = read_header(device);
  return {header, AreaSizes::suited_to(header.end, header.block_size)};
}

}  // namespace

DiskState examine(base::Device& device) {
  const std::optional<Anchor> anchor = Anchor::find(device);
  if (!anchor) {
    return ends_where_header_says(device) ? DiskState::foreign : DiskState::doubtful;
  }
  if (anchor->stage == Stage::repairing) {
    base::fail(base::ErrorKind::damaged,
               "a repair of {} was interrupted; finish it with fossilfs check --repair",
               device.name());
  }
  if (anchor->stage != Stage::ready) {
    return DiskState::foreign;
  }
  return top_matches_checksums(device) ? DiskState::ours : DiskState::disturbed;
}

VentiNeeds peek_at_venti_needs(base::Device& device) {
  if (examine(device) != DiskState::ours) {
    return needs_of_foreign(device);
  }
  const base::SystemClock clock;
  base::StandardErrorLog quiet(clock, base::Level::error);
  VentiNeeds needs;
  Volume(device, Anchor::read(device), nullptr, quiet, {.read_only = true})
      .run_unsynced([&](Transaction& transaction) {
        Space space(transaction);
        needs = VentiNeeds::of(space);
      });
  return needs;
}

bool make_room_for_area(base::Device& device) {
  const uint64_t size = layout_for_adoption(device).device_size();
  try {
    if (device.size() < size) {
      device.resize(size);
    }
  } catch (const base::Error&) {
    return false;
  }
  return true;
}

void adopt(base::Device& device, venti::Store* venti, const base::Clock& clock, base::Log& log,
           uint64_t disk_id) {
  const Layout layout = layout_for_adoption(device);
  const std::optional<Anchor> old = Anchor::find(device);
  // Once labels have begun to change, the journal must be kept to finish the change.
  if (!old || old->stage != Stage::taking_over || !top_matches_checksums(device)) {
    Anchor anchor =
        old.value_or(Anchor{.layout = layout, .disk_id = 0, .formatted_elsewhere = true});
    anchor.disk_id = disk_id;
    anchor.advance(device, Stage::surveying);
    const uint64_t tables = layout.offset_of(layout.state_page());
    device.zero(tables, layout.device_size() - tables);
    base::Progress progress("adopting " + device.name());
    survey(device, layout, progress);
    Anchor::read(device).advance(device, Stage::taking_over);
  }
  FileSystem file_system(device, venti, clock, log);
  const std::optional<Pointer> sentinel = needs_of_foreign(device).sentinel;
  file_system.volume().run_unsynced(
      [&](Transaction& transaction) { write_sentinel(transaction, sentinel); });
  take_over(file_system, log);
  Anchor::read(device).advance(device, Stage::ready);
}

}  // namespace fossil
