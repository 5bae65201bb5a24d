#pragma once

#include "fossil/server/server.h"

namespace fossil {

struct FileSystemStatus {
  std::string name;
  std::string disk;
  bool read_only = false;
  bool halted = false;

  uint64_t total_bytes = 0;
  uint64_t used_bytes = 0;

  // Each is unknown while its list cannot be read, as when Venti is down.
  std::optional<uint64_t> snapshots{};
  std::optional<uint64_t> archives{};
  std::optional<Snapshot> newest_snapshot{};

  // The newest that is in Venti.
  std::optional<venti::Score> last_score{};
  std::optional<Snapshot> last_archive{};
  uint64_t last_archive_holes = 0;
  uint64_t waiting_archives = 0;
  uint64_t dropped_for_space = 0;  // Snapshots, since status last said so as text.

  std::string venti_name{};
  venti::StoreStatistics venti{};

  std::optional<MirrorStatus> mirror{};

  uint64_t cache_limit_bytes = 0;
  uint64_t cached_bytes = 0;
  uint64_t dirty_bytes = 0;
  uint64_t cache_hits = 0;
  uint64_t cache_misses = 0;
  uint64_t locked_microseconds = 0;

  std::optional<int64_t> last_scrub_seconds{};
  bool scrubbing = false;
  std::map<std::string, std::string> damage{};

  // Everything that needs the administrator, a sentence each. None if it is healthy.
  std::vector<std::string> troubles{};

  // By what factor each has shrunk what was archived since the start, if anything was.
  std::optional<double> deduplication() const;
  std::optional<double> compression() const;
};

struct RequestStatus {
  uint64_t connections = 0;
  uint64_t total = 0;
  uint64_t failed = 0;
  uint64_t waiting = 0;
  std::map<std::string, uint64_t> by_type{};
  double seconds = 0;

  // For each bound, how many took at most that long.
  std::vector<std::pair<double, uint64_t>> within_seconds{};
};

// A server's state at one moment. Counts run from its start.
struct Status {
  bool is_running = true;
  int64_t now_seconds = 0;
  int64_t uptime_seconds = 0;
  std::vector<FileSystemStatus> file_systems{};
  std::vector<std::string> closed_file_systems{};
  RequestStatus requests{};

  static Status of(Server& server);

  std::string text() const;
  std::string json() const;
  std::string prometheus() const;
};

}  // namespace fossil
