#include "venti/archive/reader.h"

#include <algorithm>
#include <array>
#include <unordered_set>

#include "base/text.h"
#include "venti/damage_marker.h"
#include "venti/vac/meta_block.h"

namespace venti {
namespace {

// Room for ten million files. A few blocks that repeat can claim far more.
constexpr uint64_t kMaxDirectoryBytes = base::kGiB;
constexpr size_t kMaxListingErrors = 100;
constexpr uint32_t kImpliedBlockSize = 4096;

// The entry at `offset` in a block that may have lost trailing zeros.
Entry entry_at(base::ByteView block, size_t offset) {
  std::array<uint8_t, kEntrySize> bytes{};
  if (offset < block.size()) {
    base::copy_bytes(block.subspan(offset, std::min(kEntrySize, block.size() - offset)), bytes);
  }
  Entry entry = Entry::decode(bytes);
  entry.local = false;
  if (entry.active && entry.data_size == 0 && entry.pointer_size == 0 &&
      entry.score == kZeroScore) {
    entry.data_size = kImpliedBlockSize;
    entry.pointer_size = kImpliedBlockSize;
  }
  return entry;
}

void check_stream(const Entry& entry, bool holds_entries) {
  entry.validate();
  if (entry.directory != holds_entries) {
    base::fail(base::ErrorKind::damaged, "its entry is of the wrong kind");
  }
}

void check_streams(const ArchivedFile& file) {
  check_stream(file.content, file.info.is_directory());
  if (file.info.is_directory()) {
    check_stream(file.metadata, false);
  }
}

base::Bytes read_unmarked(Store& store, const Score& score, BlockType type) {
  if (score == damage_marker_score()) {
    throw damage_marker_error();
  }
  return store.read(score, type);
}

base::Bytes first_block(Store& store, const Entry& entry) {
  entry.validate();
  std::optional<Extent> extent = StreamReader(store, {entry}).next(0);
  if (!extent || extent->offset != 0) {
    base::fail(base::ErrorKind::damaged, "the archive's root is empty");
  }
  return std::move(extent->bytes);
}

std::vector<DirEntry> decode_meta_block(base::Bytes block, const Entry& metadata) {
  block.resize(std::min<size_t>(metadata.data_size, UINT16_MAX));
  std::vector<DirEntry> entries;
  size_t used = 0;
  for (const base::ByteView record : MetaBlock(block).records()) {
    // Records that overlap could fill memory from one block.
    used += record.size();
    if (used > block.size()) {
      base::fail(base::ErrorKind::damaged, "corrupted meta data");
    }
    entries.push_back(DirEntry::decode(record));
  }
  return entries;
}

// Reads one directory's metadata and then its entries, which are the next stream.
class Lister {
 public:
  Lister(StreamReader& reader, size_t stream, const ArchivedFile& directory)
      : reader_(reader), stream_(stream), directory_(directory) {}

  Listing list() && {
    read_names();
    read_entries();
    std::erase_if(listing_.files, [this](const ArchivedFile& file) { return !is_sound(file); });
    return std::move(listing_);
  }

 private:
  // Goes on behind a bad block, but not for ever. Returns whether there was none.
  bool for_each_extent(size_t stream, const std::function<void(Extent)>& use) {
    const size_t errors_before = listing_.errors.size();
    while (listing_.errors.size() < errors_before + kMaxListingErrors) {
      try {
        std::optional<Extent> extent = reader_.next(stream);
        if (!extent) {
          break;
        }
        use(std::move(*extent));
      } catch (const base::Error& error) {
        listing_.errors.push_back(error);
      }
    }
    return listing_.errors.size() == errors_before;
  }

  void read_names() {
    uint64_t blocks = 0;
    const bool sound = for_each_extent(stream_, [&](Extent extent) {
      ++blocks;
      for (DirEntry& info : decode_meta_block(std::move(extent.bytes), directory_.metadata)) {
        if (names_.insert(info.name).second) {
          listing_.files.push_back({std::move(info)});
        } else {
          complain(info, "the name is listed twice");
        }
      }
    });
    if (sound && directory_.metadata.size > 0 && blocks < directory_.metadata.block_count()) {
      listing_.errors.emplace_back(base::ErrorKind::damaged, "corrupted meta data: it has a hole");
    }
  }

  void read_entries() {
    std::vector<std::pair<uint64_t, Entry*>> wanted;
    for (ArchivedFile& file : listing_.files) {
      wanted.emplace_back(directory_.content.size_for_slots(file.info.content.index),
                          &file.content);
      if (file.info.is_directory()) {
        wanted.emplace_back(directory_.content.size_for_slots(file.info.metadata.index),
                            &file.metadata);
      }
      if (const std::optional<Slot>& more = file.info.more_attributes) {
        wanted.emplace_back(directory_.content.size_for_slots(more->index), &file.attributes);
      }
    }
    std::ranges::sort(wanted);
    auto next = wanted.begin();
    for_each_extent(stream_ + 1, [&](const Extent& extent) {
      for (; next != wanted.end() && next->first < extent.offset + extent.bytes.size(); ++next) {
        if (next->first >= extent.offset) {
          *next->second = entry_at(extent.bytes, next->first - extent.offset);
        }
      }
    });
  }

  bool is_sound(const ArchivedFile& file) {
    try {
      check_streams(file);
    } catch (const base::Error& error) {
      complain(file.info, error.what());
      return false;
    }
    if (file.content.generation != file.info.content.generation ||
        (file.info.is_directory() && file.metadata.generation != file.info.metadata.generation)) {
      complain(file.info, "its entry belongs to another file");
      return false;
    }
    return true;
  }

  void complain(const DirEntry& info, std::string_view cause) {
    listing_.errors.emplace_back(base::ErrorKind::damaged,
                                 fmt::format("{}: {}", base::printable(info.name), cause));
  }

  StreamReader& reader_;
  size_t stream_;
  const ArchivedFile& directory_;
  std::unordered_set<std::string> names_;
  Listing listing_;
};

bool is_listable(const ArchivedFile& directory) {
  return directory.content.directory && directory.content.data_size >= kMinBlockSize &&
         directory.metadata.data_size >= kMinBlockSize &&
         std::max(directory.content.size, directory.metadata.size) <= kMaxDirectoryBytes;
}

void read_top(Store& store, base::ByteView triple, Archive& archive) {
  archive.top_record = entry_at(triple, 2 * kEntrySize);
  const std::vector<DirEntry> records =
      decode_meta_block(first_block(store, archive.top_record), archive.top_record);
  if (records.empty()) {
    base::fail(base::ErrorKind::damaged, "the archive's root is empty");
  }
  archive.top = {records.front(), entry_at(triple, 0), entry_at(triple, kEntrySize)};
  archive.top.info.more_attributes.reset();
  check_streams(archive.top);
}

Root read_root(Store& store, const Score& score) {
  if (score == kZeroScore) {
    base::fail(base::ErrorKind::not_found, "vac:{} is the zero score, which stands for no archive",
               score.hex());
  }
  try {
    return Root::decode(read_unmarked(store, score, BlockType::root));
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found) {
      throw;
    }
    base::fail(error.kind(), "this Venti has no archive vac:{}; venti roots lists a store's",
               score.hex());
  }
}

}  // namespace

Archive open_archive(Store& store, const Score& score, View view) {
  const Root root = read_root(store, score);
  if (root.type != "vac") {
    base::fail(base::ErrorKind::invalid, "{} is a root of type \"{}\", not a vac archive",
               score.hex(), base::printable(root.type));
  }
  return open_archive(store, root, view);
}

Archive open_archive(Store& store, const Root& root, View view) {
  Archive archive{root, {}, {}};
  const base::Bytes block = read_unmarked(store, root.score, BlockType::directory);
  archive.has_epoch_level = !entry_at(block, 2 * kEntrySize).active;
  read_top(store, archive.has_epoch_level ? first_block(store, entry_at(block, 0)) : block,
           archive);
  const Entry second = entry_at(block, kEntrySize);
  if (view == View::as_on_disk && archive.has_epoch_level && archive.top.info.needs_version_2 &&
      second.active && second.score != kZeroScore) {
    read_top(store, first_block(store, second), archive);
  }
  return archive;
}

ExtendedAttributes read_attributes(Store& store, const ArchivedFile& file) {
  ExtendedAttributes all = file.info.posix.attributes;
  if (file.info.more_attributes) {
    check_stream(file.attributes, false);
    StreamReader reader(store, {file.attributes});
    all.merge(decode_attributes(base::bytes_of(
        read_short_stream(reader, 0, file.attributes.size, kMostAttributeStreamBytes + 1))));
  }
  return all;
}

std::vector<Listing> list_directories(Store& store, std::span<const ArchivedFile> directories) {
  std::vector<Entry> streams;
  for (const ArchivedFile& directory : directories) {
    streams.push_back(is_listable(directory) ? directory.metadata : Entry{});
    streams.push_back(is_listable(directory) ? directory.content : Entry{});
  }
  StreamReader reader(store, std::move(streams));
  std::vector<Listing> listings(directories.size());
  for (size_t index = 0; index < directories.size(); ++index) {
    if (is_listable(directories[index])) {
      listings[index] = Lister(reader, 2 * index, directories[index]).list();
    } else {
      listings[index].errors.emplace_back(base::ErrorKind::damaged,
                                          "corrupted directory: its sizes are impossible");
    }
  }
  return listings;
}

std::vector<ArchivedFile> list_directory(Store& store, const Entry& content,
                                         const Entry& metadata) {
  const ArchivedFile directory{{}, content, metadata};
  Listing listing = std::move(list_directories(store, {&directory, 1}).front());
  if (!listing.errors.empty()) {
    throw base::Error(listing.errors.front());
  }
  return std::move(listing.files);
}

}  // namespace venti
