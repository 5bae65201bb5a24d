#include "venti/archive/unpacker.h"

#include <sys/stat.h>

#include <algorithm>
#include <climits>

#include "base/acl.h"
#include "base/command_line.h"
#include "base/interruption.h"

namespace venti {
namespace {

constexpr size_t kWriteBytes = 256 * base::kKiB;

// Shorter runs of zeros are written out, since a hole would save next to nothing.
constexpr uint64_t kLeastHoleBytes = 4 * base::kKiB;

// The kind of a file that is not unpacked, or else nothing.
std::string_view ignored_kind(const DirEntry& info, bool to_directory) {
  if (info.is_directory()) {
    return "";
  }
  if (info.has(kModeDevice | kModeNamedPipe)) {
    return info.has(kModeDevice) ? "device" : "named pipe";
  }
  return info.has(kModeSymlink) && !to_directory ? "link" : "";
}

void require_no_stub(const DirEntry& info) {
  if (info.is_stub) {
    base::fail(base::ErrorKind::damaged, "it is a hard link to a file that cannot be found");
  }
}

std::string read_link_target(StreamReader& reader, size_t stream, uint64_t size) {
  std::string target = read_short_stream(reader, stream, size, PATH_MAX);
  if (target.find('\0') != std::string::npos) {
    base::fail(base::ErrorKind::damaged,
               "the link's target is cut short; plan9port's vac keeps only its first 8 bytes");
  }
  return target;
}

void print_zeros(uint64_t count) {
  const std::string zeros(std::min<uint64_t>(count, kWriteBytes), '\0');
  for (; count > 0; count -= std::min<uint64_t>(count, zeros.size())) {
    base::write_output(std::string_view(zeros).substr(0, count));
  }
}

}  // namespace

void Unpacker::unpack(const std::vector<Visit>& run) {
  std::vector<Entry> streams;
  for (const Visit& visit : run) {
    const DirEntry& info = visit.file.info;
    const bool is_read = !info.is_directory() && ignored_kind(info, target_.has_value()).empty();
    streams.push_back(is_read ? visit.file.content : Entry{});
  }
  counterpart_ = {};
  StreamReader reader(store_, std::move(streams),
                      [&](size_t stream, uint64_t offset, const Score& score) {
                        return local_block(run[stream], stream, offset, score);
                      });
  reader.overlap();
  for (size_t stream = 0; stream < run.size(); ++stream) {
    const Visit& visit = run[stream];
    // Nothing is done for the top, or within a directory that could not be made.
    if (visit.depth == 0 || (target_ && visit.depth > open_.size() + 1)) {
      continue;
    }
    reporter_.mention(visit.file.info.is_directory() ? visit.path + "/" : visit.path);
    leave_directories(visit.depth - 1);
    const std::string_view kind = ignored_kind(visit.file.info, target_.has_value());
    try {
      require_no_stub(visit.file.info);
      if (!kind.empty()) {
        reporter_.warn(fmt::format("warning: ignoring {} {}", kind, visit.path));
      } else if (target_) {
        extract(visit, reader, stream);
      } else if (!visit.file.info.is_directory()) {
        print(visit, reader, stream);
      }
    } catch (const base::Error& error) {
      reporter_.fail(visit.path, error);
    }
    base::throw_if_interrupted();
  }
}

void Unpacker::leave_directories(size_t count_left) {
  for (; open_.size() > count_left; open_.pop_back()) {
    try {
      open_.back().directory.finish(open_.back().attributes);
    } catch (const base::Error& error) {
      reporter_.fail(open_path_, error);
    }
    open_path_.resize(open_.size() > 1 ? open_path_.rfind('/') : 0);
  }
}

// Also says what the copy will lack.
base::FileAttributes Unpacker::host_attributes(const Visit& visit) {
  const DirEntry& info = visit.file.info;
  base::FileAttributes attributes{metadata_.host_mode(info)};
  if (options_.set_times) {
    attributes.mtime = info.times().modified;
  }
  ExtendedAttributes stored;
  if (const auto damage =
          base::catch_damage([&] { stored = read_attributes(store_, visit.file); })) {
    // One of them may have been an ACL that kept somebody out.
    attributes.mode &= ~(S_IRWXG | S_IRWXO);
    reporter_.fail(visit.path + " (extended attributes)", *damage);
  }
  for (const auto& [name, value] : stored) {
    if (name == base::kAccessAcl || name == base::kDefaultAcl) {
      attributes.extended[name] = value;
    }
  }
  attributes.on_loss = [this, name = visit.path](const base::Error& error) {
    reporter_.warn(fmt::format("warning: the ACL of {} is not kept: {}", name, error.what()));
  };
  if (stored.size() > attributes.extended.size()) {
    reporter_.count_loss(kAttributesLoss, visit.path);
  }
  if (!info.is_directory() && info.posix.links > 1) {
    reporter_.count_loss(kLinksLoss, visit.path);
  }
  return attributes;
}

void Unpacker::extract(const Visit& visit, StreamReader& reader, size_t stream) {
  const base::TargetDirectory& parent = open_.empty() ? *target_ : open_.back().directory;
  const DirEntry& info = visit.file.info;
  const uint64_t size = visit.file.content.size;
  const base::FileAttributes attributes = host_attributes(visit);
  if (info.is_directory()) {
    open_.push_back({parent.enter(info.name), attributes});
    open_path_ = visit.path;
  } else if (info.has(kModeSymlink)) {
    parent.put_symlink(info.name, read_link_target(reader, stream, size), attributes);
  } else {
    parent.put_file(info.name, attributes, [&](const base::PlacedByteSink& sink) {
      copy_extents(reader, stream, sink);
      return size;
    });
  }
}

void Unpacker::print(const Visit& visit, StreamReader& reader, size_t stream) {
  uint64_t end = 0;
  copy_extents(reader, stream, [&](uint64_t offset, base::ByteView bytes) {
    print_zeros(offset - end);
    base::write_output(base::text_of(bytes));
    end = offset + bytes.size();
  });
  print_zeros(visit.file.content.size - end);
}

// Joins neighbouring extents, to write many blocks at a time.
void Unpacker::copy_extents(StreamReader& reader, size_t stream, const base::PlacedByteSink& sink) {
  buffer_.clear();
  uint64_t start = 0;
  while (const std::optional<Extent> extent = reader.next(stream)) {
    base::throw_if_interrupted();
    if (buffer_.size() >= kWriteBytes ||
        extent->offset - start - buffer_.size() >= kLeastHoleBytes) {
      sink(start, buffer_);
      buffer_.clear();
      start = extent->offset;
    }
    buffer_.resize(extent->offset - start);
    buffer_.insert(buffer_.end(), extent->bytes.begin(), extent->bytes.end());
    reporter_.advance(extent->bytes.size());
  }
  sink(start, buffer_);
}

std::optional<base::Bytes> Unpacker::local_block(const Visit& visit, size_t stream, uint64_t offset,
                                                 const Score& score) {
  if (!options_.compare || !target_) {
    return std::nullopt;
  }
  if (counterpart_.stream != stream) {
    counterpart_ = {stream, target_->open_file(visit.path)};
  }
  if (!counterpart_.file.valid()) {
    return std::nullopt;
  }
  const Entry& content = visit.file.content;
  const uint64_t leaf_size = std::min<uint64_t>(content.data_size, kMaxBlockSize);
  base::Bytes block(std::min(leaf_size, content.size - offset));
  const ssize_t count =
      ::pread(counterpart_.file.get(), block.data(), block.size(), static_cast<off_t>(offset));
  block.resize(std::max<ssize_t>(count, 0));
  block.resize(zero_truncate(BlockType::data, block).size());
  return Score::of(block) == score ? std::optional(std::move(block)) : std::nullopt;
}

}  // namespace venti
