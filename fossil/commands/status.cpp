#include "fossil/commands/status.h"

#include "base/text.h"
#include "fossil/space/kept_epochs.h"
#include "ninep/codec/text.h"

namespace fossil {
namespace {

std::optional<double> factor(uint64_t before, uint64_t after) {
  return after == 0 ? std::nullopt
                    : std::optional(static_cast<double>(before) / static_cast<double>(after));
}

void add_space(FileSystem& system, FileSystemStatus& status) {
  const SpaceUsage usage = read_space_usage(system.volume());
  status.total_bytes = uint64_t{usage.total_blocks} * usage.block_size;
  status.used_bytes = uint64_t{usage.used_blocks} * usage.block_size;
  if (usage.free_blocks() < comfortable_free_blocks(system.volume().layout())) {
    status.troubles.emplace_back("the disk is full, or nearly; remove files or forget snapshots");
  }
  status.last_archive_holes = system.counter(Counter::last_archive_holes);
  if (status.last_archive_holes > 0) {
    status.troubles.push_back(fmt::format("the last archive is incomplete: it marks {} as damaged",
                                          base::count_of(status.last_archive_holes, "block")));
  }
  status.dropped_for_space = system.counter(Counter::dropped_for_space);
  if (status.dropped_for_space > 0) {
    status.troubles.push_back(
        fmt::format("the disk was full, so {} had to go; the log has the names",
                    base::count_of(status.dropped_for_space, "snapshot")));
  }
  if (const uint32_t count = system.counter(Counter::missing_from_venti); count > 0) {
    status.troubles.push_back(
        fmt::format("Venti lacks {} that the disk points at; check --read-data names the files",
                    base::count_of(count, "block")));
  }
  status.waiting_archives = system.waiting_archives();
  if (const venti::Score last = system.super().last; last != venti::kZeroScore) {
    status.last_score = last;
  }
}

void add_past(FileSystem& system, FileSystemStatus& status) {
  const std::vector<Snapshot> snapshots = system.snapshots().list(kSnapshotName);
  status.snapshots = snapshots.size();
  if (!snapshots.empty()) {
    status.newest_snapshot = snapshots.back();
  }
  const std::vector<Snapshot> archives = system.snapshots().list(kArchiveName);
  status.archives = archives.size();
  for (const Snapshot& archive : archives) {
    if (archive.epoch == Epoch::none) {
      status.last_archive = archive;
    }
  }
}

void add_cache(FileSystem& system, FileSystemStatus& status) {
  const uint64_t block_size = system.volume().layout().block_size();
  const VolumeStatistics volume = system.volume().statistics();
  status.cache_limit_bytes = system.volume().cache_blocks() * block_size;
  status.cached_bytes = volume.cached_blocks * block_size;
  status.dirty_bytes = volume.dirty_blocks * block_size;
  status.cache_hits = volume.hits;
  status.cache_misses = volume.misses;
  status.locked_microseconds = volume.locked_time / std::chrono::microseconds(1);
  if (!volume.failure.empty()) {
    status.troubles.push_back(volume.failure);
  }
}

FileSystemStatus file_system_status(OpenFileSystem& open) {
  FileSystem& system = open.system();
  FileSystemStatus status{open.name(), open.options().disk, system.volume().read_only(),
                          open.is_halted()};
  add_cache(system, status);
  try {
    add_space(system, status);
    status.last_scrub_seconds = open.housekeeper().scrubber().last_seconds();
    add_past(system, status);
    status.mirror = open.housekeeper().mirror().status();
  } catch (const base::Error& error) {
    status.troubles.emplace_back(error.what());
  }
  status.scrubbing = open.housekeeper().scrubber().is_running();
  status.venti_name = system.has_venti() ? open.options().venti : kNoVenti;
  status.venti = system.has_venti() ? system.venti()->statistics() : venti::StoreStatistics();
  if (const std::optional<std::string>& lack = open.storage().lack()) {
    status.troubles.push_back(*lack);
  }
  if (!status.venti.reachable) {
    status.troubles.emplace_back("Venti cannot be reached");
  }
  if (!status.venti.trouble.empty()) {
    status.troubles.push_back(status.venti.trouble);
  }
  if (const std::string failure = open.housekeeper().archive_failure(); !failure.empty()) {
    status.troubles.push_back("archiving fails: " + failure);
  }
  if (const std::string failure = system.pin_failure(); !failure.empty()) {
    status.troubles.push_back(failure);
  }
  if (status.mirror && !status.mirror->failure.empty()) {
    status.troubles.push_back("mirroring fails: " + status.mirror->failure);
  }
  if (status.mirror && status.mirror->missing_blocks > 0) {
    status.troubles.push_back(fmt::format("the mirror lacks {} that cannot be read here",
                                          base::count_of(status.mirror->missing_blocks, "block")));
  }
  status.damage = system.damage().paths();
  if (!status.damage.empty()) {
    status.troubles.push_back(fmt::format("damage was found in {}; see check --read-data",
                                          base::count_of(status.damage.size(), "path")));
  }
  return status;
}

RequestStatus request_status(const ninep::Monitor& monitor) {
  RequestStatus status{monitor.connections, 0, monitor.failed_requests, monitor.waiting};
  for (size_t type = 0; type < monitor.requests_by_type.size(); ++type) {
    if (const uint64_t count = monitor.requests_by_type.at(type)) {
      status.by_type[std::string(ninep::message_name(static_cast<uint8_t>(type)))] = count;
    }
  }
  const auto& bounds = ninep::Monitor::kLatencyBoundsMicroseconds;
  for (size_t bucket = 0; bucket < monitor.latency_buckets.size(); ++bucket) {
    status.total += monitor.latency_buckets.at(bucket);
    if (bucket < bounds.size()) {
      status.within_seconds.emplace_back(static_cast<double>(bounds.at(bucket)) / 1e6,
                                         status.total);
    }
  }
  status.seconds = static_cast<double>(monitor.latency_nanoseconds) / 1e9;
  return status;
}

}  // namespace

std::optional<double> FileSystemStatus::deduplication() const {
  return factor(venti.offered_bytes, venti.new_bytes);
}

std::optional<double> FileSystemStatus::compression() const {
  return factor(venti.new_bytes, venti.appended_bytes);
}

Status Status::of(Server& server) {
  Status status;
  status.is_running = server.file_systems().is_started();
  status.now_seconds = server.clock().now_seconds();
  status.uptime_seconds = std::max<int64_t>(status.now_seconds - server.started_seconds(), 0);
  for (const std::shared_ptr<OpenFileSystem>& open : server.file_systems().all_open()) {
    FileSystemStatus& added = status.file_systems.emplace_back(file_system_status(*open));
    for (const std::string& failure : server.start_failures()) {
      added.troubles.push_back("this failed at the start; mend it and restart: " + failure);
    }
  }
  for (const FileSystems::Configured& known : server.file_systems().configured()) {
    if (std::ranges::count(status.file_systems, known.name, &FileSystemStatus::name) == 0) {
      status.closed_file_systems.push_back(known.name);
    }
  }
  status.requests = request_status(server.listeners().server().monitor());
  return status;
}

}  // namespace fossil
