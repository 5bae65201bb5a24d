#include "fossil/program/start_up.h"

#include <filesystem>

#include "base/file_device.h"
#include "base/host.h"
#include "fossil/disk/stored_configuration.h"
#include "fossil/server/config.h"

namespace fossil {
namespace {

class LoggedOutput final : public console::Output {
 public:
  explicit LoggedOutput(base::Log& log) : log_(log) {}

  void write(std::string_view text) override {
    constexpr std::string_view kWarning = "warning: ";
    while (!text.empty()) {
      std::string_view line = text.substr(0, text.find('\n'));
      text.remove_prefix(std::min(line.size() + 1, text.size()));
      line.remove_prefix(std::min(line.find_first_not_of('\t'), line.size()));
      const bool warns = line.starts_with(kWarning);
      log_.write(warns ? base::Level::warning : base::Level::info,
                 line.substr(warns ? kWarning.size() : 0));
    }
  }

 private:
  base::Log& log_;
};

// An empty disk's first archive would take their place as the latest.
void require_no_archives(const ChosenVenti& venti, const std::string& choice,
                         const DataDirectory& directory) {
  const bool is_remembered = configured_venti(directory.config()) == choice;
  const bool is_remote = is_remote_venti(choice);
  // A remote Venti cannot be asked, but a directory that names it has usually had a disk.
  bool may_have_archives = is_remote && is_remembered;
  try {
    may_have_archives = may_have_archives || venti.may_have_archives_of_main();
  } catch (const base::Error& error) {
    base::fail(error.kind(), "{}; no new disk is made until that is known to have no archives",
               error.what());
  }
  if (may_have_archives) {
    base::fail(
        base::ErrorKind::exists,
        "there is no disk in {0}, but its Venti {1} archives; fossilfs serve{2}{3} --restore "
        "{4} brings them back, and fossilfs format{2} starts empty",
        directory.path(), is_remote ? "may have" : "has", directory.flag(),
        is_remembered ? "" : " --venti " + choice, is_remote ? "SCORE" : "latest");
  }
}

void make_disk(const StartUp& start, Server& server) {
  FormatOptions options = new_disk_options(start.size.value_or(kDefaultDiskSize));
  const ChosenVenti venti(server.own_stores(), server.options().storage.venti, false, server.log());
  if (start.restore) {
    options.archive = venti.resolve_score(*start.restore, server.clock(), server.log());
    options.place =
        place_of(std::string(kMainName), server.directory().disk(), server.options().storage.venti);
    options.venti = venti.store();
  } else {
    require_no_archives(venti, server.options().storage.venti, server.directory());
  }
  create_disk(server.directory().disk(), options, server.clock(), server.log());
  if (start.restore) {
    server.log().info(fmt::format("restored vac:{}", options.archive.hex()));
  }
}

void open_own_disk(const StartUp& start, Server& server) {
  const DataDirectory& directory = server.directory();
  if (!std::filesystem::exists(std::filesystem::symlink_status(directory.disk()))) {
    make_disk(start, server);
  } else if (start.restore) {
    base::fail(
        base::ErrorKind::exists,
        "{} exists, and --restore never replaces a disk; move it away, or leave the flag out",
        directory.disk());
  } else if (start.size) {
    server.log().info(
        fmt::format("--size is for a new disk; {} keeps its size, unless fossilfs grow enlarges it",
                    directory.disk()));
  }
  const std::string main(kMainName);
  server.file_systems().configure(main, directory.disk());
  ensure_config(directory.config(), server.file_systems().open(main, {})->storage().disk());
  remember_venti(directory.config(), server.options().storage.venti);
}

}  // namespace

void StartUp::plan(const DataDirectory& directory) {
  if (disk) {
    scripts.push_back(
        {*disk, stored_configuration(*base::open_file_device(*disk, base::Access::read))});
  }
  scripts.push_back({"-c", commands});
  scripts_open_main = std::ranges::any_of(
      scripts, [](const console::Script& script) { return configures_main(script.lines); });
  runs_config = !disk && !scripts_open_main;
  if (runs_config && std::filesystem::exists(directory.config())) {
    scripts_open_main = configures_main(console::Script::read(directory.config()).lines);
  }
  if (restore && (disk || scripts_open_main)) {
    base::fail(base::ErrorKind::usage,
               "--restore makes DIR's own disk; for another, use fossilfs format -v");
  }
}

std::string StartUp::default_venti(const DataDirectory& directory) const {
  const std::optional<std::string> named =
      disk || scripts_open_main ? base::environment_variable("venti") : std::nullopt;
  return normalized_venti(venti ? *venti : named.value_or(configured_venti(directory.config())));
}

void StartUp::run(Server& server) const {
  const std::string main(kMainName);
  if (!scripts_open_main && disk) {
    server.file_systems().configure(main, std::filesystem::absolute(*disk));
    server.file_systems().open(main, {});
  } else if (!scripts_open_main) {
    open_own_disk(*this, server);
  }
  std::vector<console::Script> all = scripts;
  if (runs_config) {
    all.insert(all.begin(), console::Script::read(server.directory().config()));
  }
  LoggedOutput output(server.log());
  console::Context context{main, true};
  bool any_failed = false;
  for (const console::Script& script : all) {
    for (const std::string& error :
         console::run_script(server.commands(), script, output, context)) {
      server.log().error(error);
      server.note_start_failure(error);
      any_failed = true;
    }
  }
  if (any_failed && server.file_systems().all_open().empty()) {
    base::fail(base::ErrorKind::invalid, "no file system could be opened; see the errors above");
  }
  server.consoles().set_context({context.subject});
}

}  // namespace fossil
