#include "fossil/commands/status.h"

namespace fossil {
namespace {

// The format allows any UTF-8, and a name need not be that.
std::string label_value(std::string_view text) {
  std::string escaped;
  for (const char letter : text) {
    if (letter == '"' || letter == '\\') {
      escaped += {'\\', letter};
    } else if (letter < ' ' || letter > '~') {
      escaped += fmt::format("%{:02X}", static_cast<uint8_t>(letter));
    } else {
      escaped += letter;
    }
  }
  return escaped;
}

class Exposition {
 public:
  explicit Exposition(const Status& status) : status_(status) {}

  // A name that ends in _total is a counter's.
  void family(std::string_view name, std::string_view help, std::string_view type = "") {
    type = type.empty() && name.ends_with("_total") ? "counter" : type;
    text_ += fmt::format("# HELP fossilfs_{0} {1}\n# TYPE fossilfs_{0} {2}\n", name, help,
                         type.empty() ? "gauge" : type);
  }

  template <typename Number>
  void sample(std::string_view name, Number value, std::string_view labels = "") {
    text_ += fmt::format("fossilfs_{}{} {}\n", name, labels, value);
  }

  void single(std::string_view name, std::string_view help, uint64_t value) {
    family(name, help);
    sample(name, value);
  }

  using Reading = std::function<std::optional<uint64_t>(const FileSystemStatus&)>;

  void for_each_file_system(std::string_view name, std::string_view help, const Reading& read) {
    family(name, help);
    for (const FileSystemStatus& file_system : status_.file_systems) {
      if (const std::optional<uint64_t> value = read(file_system)) {
        sample(name, *value, fmt::format("{{fsys=\"{}\"}}", label_value(file_system.name)));
      }
    }
  }

  std::string text() const { return text_; }

 private:
  const Status& status_;
  std::string text_;
};

void expose_storage(Exposition& out, int64_t now) {
  using Of = FileSystemStatus;
  const auto age = [now](const Of& status) -> std::optional<uint64_t> {
    return status.last_archive
               ? std::optional(std::max<int64_t>(now - status.last_archive->time_seconds, 0))
               : std::nullopt;
  };
  const std::vector<std::tuple<const char*, const char*, Exposition::Reading>> readings{
      {"healthy", "1 unless status lists a trouble",
       [](const Of& status) { return status.troubles.empty() ? 1 : 0; }},
      {"disk_bytes", "Size of the disk", &Of::total_bytes},
      {"disk_used_bytes", "In use on the disk", &Of::used_bytes},
      {"snapshots", "Temporary snapshots", &Of::snapshots},
      {"archives", "Directories in /archive", &Of::archives},
      {"last_archive_age_seconds", "Of the newest archive that is in Venti", age},
      {"last_archive_damaged_blocks", "Blocks that it marks as damaged", &Of::last_archive_holes},
      {"archive_backlog", "Archives that wait to be sent", &Of::waiting_archives},
      {"damaged_paths", "Paths in which damage was found",
       [](const Of& status) { return status.damage.size(); }},
      {"cache_bytes", "Blocks in the cache", &Of::cached_bytes},
      {"cache_dirty_bytes", "Blocks not yet in place on the disk", &Of::dirty_bytes},
      {"cache_hits_total", "Uses of a cached block", &Of::cache_hits},
      {"cache_misses_total", "Blocks read from the disk or Venti", &Of::cache_misses}};
  for (const auto& [name, help, read] : readings) {
    out.for_each_file_system(name, help, read);
  }
}

void expose_venti(Exposition& out) {
  using Of = venti::StoreStatistics;
  out.for_each_file_system(
      "venti_reachable", "0 while Venti does not answer, or refuses the keys",
      [](const FileSystemStatus& status) { return status.venti.reachable ? 1 : 0; });
  const std::vector<std::tuple<const char*, const char*, uint64_t Of::*>> fields{
      {"venti_blocks", "Blocks in the server's own store", &Of::blocks},
      {"venti_stored_bytes", "Size of its data file", &Of::stored_bytes},
      {"venti_offered_bytes_total", "Sent to Venti", &Of::offered_bytes},
      {"venti_new_bytes_total", "What deduplication left of that", &Of::new_bytes},
      {"venti_appended_bytes_total", "What compression left of that", &Of::appended_bytes},
      {"venti_damaged_reads_total", "Reads that met a damaged block", &Of::damaged_reads}};
  for (const auto& [name, help, field] : fields) {
    out.for_each_file_system(name, help, [member = field](const FileSystemStatus& status) {
      return status.venti.*member;
    });
  }
}

void expose_mirror(Exposition& out) {
  const auto of_mirror = [](auto member) {
    return [member](const FileSystemStatus& status) {
      return status.mirror ? std::optional<uint64_t>((*status.mirror).*member) : std::nullopt;
    };
  };
  out.for_each_file_system("mirror_lag_archives", "Archives that the mirror may lack",
                           of_mirror(&MirrorStatus::lag_archives));
  out.for_each_file_system("mirror_lag_seconds", "The age of the oldest of them",
                           of_mirror(&MirrorStatus::lag_seconds));
  out.for_each_file_system("mirror_healed_blocks_total", "Damaged blocks healed from the mirror",
                           of_mirror(&MirrorStatus::healed_blocks));
}

void expose_requests(Exposition& out, const RequestStatus& requests) {
  out.single("connections", "9P connections", requests.connections);
  out.single("requests_waiting", "9P requests that wait for a disk or Venti", requests.waiting);
  out.single("requests_failed_total", "9P requests answered with an error", requests.failed);
  out.family("requests_total", "9P requests answered");
  for (const auto& [type, count] : requests.by_type) {
    out.sample("requests_total", count, fmt::format("{{type=\"{}\"}}", type));
  }
  out.family("request_seconds", "Time to answer a 9P request", "histogram");
  for (const auto& [bound, count] : requests.within_seconds) {
    out.sample("request_seconds_bucket", count, fmt::format("{{le=\"{}\"}}", bound));
  }
  out.sample("request_seconds_bucket", requests.total, "{le=\"+Inf\"}");
  out.sample("request_seconds_sum", requests.seconds);
  out.sample("request_seconds_count", requests.total);
}

}  // namespace

std::string Status::prometheus() const {
  Exposition out(*this);
  out.single("uptime_seconds", "Since the server started", uptime_seconds);
  expose_storage(out, now_seconds);
  expose_venti(out);
  expose_mirror(out);
  expose_requests(out, requests);
  return out.text();
}

}  // namespace fossil
