#include "tests/fuzz/targets/table.h"
#include "venti/vac/meta_block.h"

// The input is a MetaBlock, with the DirEntries in it.
namespace fuzz {
namespace {

void check_round_trip(base::ByteView record) {
  const venti::DirEntry entry = venti::DirEntry::decode(record);
  base::invariant(entry.name == venti::DirEntry::name_in(record), "a record has one name");
  base::invariant(venti::DirEntry::decode(entry.encode()) == entry, "an entry survives a rewrite");
}

void check_edit(base::ByteView input, std::string_view name) {
  base::Bytes block = base::to_bytes(input);
  const size_t count = venti::MetaBlock(block).count();
  if (!name.empty() && venti::edit_meta_block(block, name, {})) {
    const venti::MetaBlock edited(block);
    base::invariant(edited.count() == count - 1 && !edited.find(name), "an edit drops one name");
  }
}

}  // namespace

void run_metadata(base::ByteView input) {
  const venti::MetaBlock block(input);
  // Readers search and decode blocks that they have not validated.
  block.find("name");
  block.accepts(100);
  for (const base::ByteView record : block.records()) {
    check_round_trip(record);
  }
  block.validate();
  for (size_t position = 0; position < block.count(); ++position) {
    base::invariant(block.find(block.name(position)) == position,
                    "a valid block's names are found");
  }
  if (block.count() > 0) {
    check_edit(input, block.name(0));
  }
}

Seeds metadata_seeds() {
  const venti::DirEntry plain{.name = "name", .qid = 7, .uid = "u", .gid = "g", .mode = 0644};
  venti::DirEntry extended{.name = "extended", .mode = venti::kModeDevice};
  extended.qid_space = venti::QidSpace{1, 99};
  extended.set_times({{1, 2}, {-3, 4}, {int64_t{1} << 40, 6}});
  extended.posix.uid = 1000;
  extended.posix.gid = 100;
  extended.posix.special = venti::PosixExtras::Special::block;
  extended.posix.device = 0x801;
  extended.posix.attributes = {{"user.a", "value"}, {"user.b", ""}};
  extended.other_extensions = {200, 0, 2, 'h', 'i'};
  const base::Bytes first = plain.encode();
  const base::Bytes second = extended.encode();
  const std::vector<base::ByteView> records{first, second};
  const base::Bytes in_fossil_order = venti::pack_meta_block(records, 400).value();
  base::Bytes in_vac_order = in_fossil_order;
  in_vac_order[3] = 0x79;
  return {in_fossil_order, in_vac_order, venti::pack_meta_block({}, 256).value()};
}

}  // namespace fuzz
