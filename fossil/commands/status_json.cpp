#include "base/json.h"
#include "fossil/commands/status.h"

namespace fossil {
namespace {

template <typename Value>
base::Json or_null(const std::optional<Value>& value) {
  return value ? base::Json(*value) : base::Json();
}

base::Json score_json(const std::optional<venti::Score>& score) {
  return score ? base::Json("vac:" + score->hex()) : base::Json();
}

base::Json snapshot_json(const std::optional<Snapshot>& snapshot, int64_t now) {
  if (!snapshot) {
    return nullptr;
  }
  return {{"path", snapshot->path},
          {"time", snapshot->time_seconds},
          {"age_seconds", now - snapshot->time_seconds}};
}

base::Json venti_json(const FileSystemStatus& status) {
  const venti::StoreStatistics& venti = status.venti;
  return {{"name", status.venti_name},
          {"reachable", venti.reachable},
          {"blocks", venti.blocks},
          {"stored_bytes", venti.stored_bytes},
          {"offered_bytes", venti.offered_bytes},
          {"new_bytes", venti.new_bytes},
          {"appended_bytes", venti.appended_bytes},
          {"deduplication", or_null(status.deduplication())},
          {"compression", or_null(status.compression())},
          {"damaged_reads", venti.damaged_reads}};
}

base::Json mirror_json(const std::optional<MirrorStatus>& mirror) {
  if (!mirror) {
    return nullptr;
  }
  return {{"name", mirror->name},
          {"current", mirror->is_current},
          {"last_score", score_json(mirror->copied_score)},
          {"lag_archives", mirror->lag_archives},
          {"lag_seconds", mirror->lag_seconds},
          {"missing_blocks", mirror->missing_blocks},
          {"healed_blocks", mirror->healed_blocks}};
}

base::Json file_system_json(const FileSystemStatus& status, int64_t now) {
  base::Json damage = base::Json::array();
  for (const auto& [path, message] : status.damage) {
    damage.push_back({{"path", path}, {"message", message}});
  }
  return {{"name", status.name},
          {"disk", status.disk},
          {"read_only", status.read_only},
          {"halted", status.halted},
          {"healthy", status.troubles.empty()},
          {"troubles", status.troubles},
          {"damage", damage},
          {"space",
           {{"total_bytes", status.total_bytes},
            {"used_bytes", status.used_bytes},
            {"free_bytes", status.total_bytes - status.used_bytes}}},
          {"snapshots",
           {{"count", or_null(status.snapshots)},
            {"dropped_for_space", status.dropped_for_space},
            {"newest", snapshot_json(status.newest_snapshot, now)}}},
          {"archives",
           {{"count", or_null(status.archives)},
            {"last", snapshot_json(status.last_archive, now)},
            {"last_score", score_json(status.last_score)},
            {"last_damaged_blocks", status.last_archive_holes},
            {"backlog", status.waiting_archives}}},
          {"venti", venti_json(status)},
          {"mirror", mirror_json(status.mirror)},
          {"cache",
           {{"limit_bytes", status.cache_limit_bytes},
            {"bytes", status.cached_bytes},
            {"dirty_bytes", status.dirty_bytes},
            {"hits", status.cache_hits},
            {"misses", status.cache_misses},
            {"locked_microseconds", status.locked_microseconds}}},
          {"scrub",
           {{"running", status.scrubbing}, {"last_time", or_null(status.last_scrub_seconds)}}}};
}

}  // namespace

std::string Status::json() const {
  base::Json systems = base::Json::array();
  for (const FileSystemStatus& file_system : file_systems) {
    systems.push_back(file_system_json(file_system, now_seconds));
  }
  return base::json_text({{"running", is_running},
                          {"time", now_seconds},
                          {"uptime_seconds", uptime_seconds},
                          {"closed_file_systems", closed_file_systems},
                          {"file_systems", systems},
                          {"requests",
                           {{"connections", requests.connections},
                            {"total", requests.total},
                            {"failed", requests.failed},
                            {"waiting", requests.waiting},
                            {"seconds", requests.seconds},
                            {"by_type", requests.by_type}}}});
}

}  // namespace fossil
