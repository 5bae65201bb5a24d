#include "base/text.h"
#include "fossil/commands/status.h"

namespace fossil {
namespace {

constexpr size_t kDamagedPathsShown = 5;

std::string duration_text(int64_t seconds) {
  constexpr std::array<std::pair<int64_t, const char*>, 3> kUnits{
      {{86400, "day"}, {3600, "hour"}, {60, "minute"}}};
  for (const auto& [length, unit] : kUnits) {
    if (seconds >= 2 * length) {
      return base::count_of(seconds / length, unit);
    }
  }
  return base::count_of(std::max<int64_t>(seconds, 0), "second");
}

double ratio(uint64_t part, uint64_t whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

std::string row(std::string_view label, const std::string& text) {
  return fmt::format("  {:<10} {}\n", label, base::printable(text));
}

std::string describe_list(const std::optional<uint64_t>& count,
                          const std::optional<Snapshot>& newest, int64_t now) {
  std::string text = count ? std::to_string(*count) : "unknown";
  if (newest) {
    text += fmt::format("; {} was taken {} ago", newest->path,
                        duration_text(now - newest->time_seconds));
  }
  return text;
}

std::string describe_venti(const FileSystemStatus& status) {
  const venti::StoreStatistics& venti = status.venti;
  std::string text = status.venti_name + (venti.reachable ? "" : ", unreachable");
  if (venti.blocks > 0) {
    text += fmt::format(", {} in {}", base::count_of(venti.blocks, "block"),
                        base::format_size(venti.stored_bytes));
  }
  if (venti.offered_bytes > 0) {
    text += fmt::format("; {} sent", base::format_size(venti.offered_bytes));
  }
  if (status.deduplication() && status.compression()) {
    text += fmt::format(", deduplication {:.1f}x, compression {:.1f}x", *status.deduplication(),
                        *status.compression());
  }
  return text;
}

std::string describe_mirror(const MirrorStatus& mirror) {
  std::string text = mirror.name + ", up to date";
  if (!mirror.is_current && mirror.lag_archives == 0) {
    text = mirror.name + (mirror.missing_blocks > 0 ? ", incomplete" : ", not checked yet");
  } else if (!mirror.is_current) {
    text = fmt::format("{}, lags by {} and {}", mirror.name,
                       base::count_of(mirror.lag_archives, "archive"),
                       duration_text(mirror.lag_seconds));
  }
  if (mirror.healed_blocks > 0) {
    text += fmt::format("; {} healed from it", base::count_of(mirror.healed_blocks, "block"));
  }
  return text;
}

std::string describe_health(const FileSystemStatus& status, int64_t now) {
  std::string text = status.troubles.empty() ? row("health", "ok") : "";
  for (const std::string& trouble : status.troubles) {
    text += row("health", trouble);
  }
  size_t shown = 0;
  for (const auto& [path, message] : status.damage) {
    text += ++shown <= kDamagedPathsShown ? row("damaged", path) : "";
  }
  std::string last = "never done";
  if (status.last_scrub_seconds) {
    // Only its minute is stored.
    const int64_t age = now - *status.last_scrub_seconds;
    last = fmt::format("last done {} ago", age < 120 ? "a moment" : duration_text(age));
  }
  return text + row("scrub", (status.scrubbing ? "running; " : "") + last);
}

std::string describe_file_system(const FileSystemStatus& status, int64_t now) {
  std::string text = base::printable(fmt::format("{} on {}{}{}", status.name, status.disk,
                                                 status.read_only ? ", read-only" : "",
                                                 status.halted ? ", halted" : "")) +
                     "\n";
  text += describe_health(status, now);
  text += row("space", fmt::format("{} used of {} ({:.1f}%)", base::format_size(status.used_bytes),
                                   base::format_size(status.total_bytes),
                                   100 * ratio(status.used_bytes, status.total_bytes)));
  text += row("snapshots", describe_list(status.snapshots, status.newest_snapshot, now));
  text += row("archives", describe_list(status.archives, status.last_archive, now));
  text += row("last", status.last_score ? "vac:" + status.last_score->hex() : "no archive yet");
  text += row("backlog", base::count_of(status.waiting_archives, "archive") + " waiting");
  text += row("venti", describe_venti(status));
  text += status.mirror ? row("mirror", describe_mirror(*status.mirror)) : "";
  return text +
         row("cache",
             fmt::format("{} of {}, {} dirty; {:.1f}% hits", base::format_size(status.cached_bytes),
                         base::format_size(status.cache_limit_bytes),
                         base::format_size(status.dirty_bytes),
                         100 * ratio(status.cache_hits, status.cache_hits + status.cache_misses)));
}

}  // namespace

std::string Status::text() const {
  std::string text;
  for (const FileSystemStatus& file_system : file_systems) {
    text += describe_file_system(file_system, now_seconds);
  }
  for (const std::string& name : closed_file_systems) {
    text += fmt::format("{} is configured, but not open\n", name);
  }
  if (!is_running) {
    return text + "the server is not running\n";
  }
  text += fmt::format("server, up for {}\n", duration_text(uptime_seconds));
  text += row("clients", base::count_of(requests.connections, "connection"));
  return text + row("requests",
                    fmt::format(
                        "{}, {} failed, {} waiting; {:.1f} a second and {:.3f} ms each, on average",
                        requests.total, requests.failed, requests.waiting,
                        ratio(requests.total, std::max<int64_t>(uptime_seconds, 1)),
                        1000 * requests.seconds * ratio(1, requests.total)));
}

}  // namespace fossil
