#include "fossil/server/config.h"

#include <filesystem>
#include <optional>

#include "base/error.h"
#include "base/host_file.h"
#include "base/text_file.h"
#include "console/script.h"
#include "console/words.h"
#include "fossil/adopt/adopt.h"
#include "fossil/disk/stored_configuration.h"
#include "fossil/server/venti_choice.h"

namespace fossil {
namespace {

constexpr std::string_view kConfigTemplate =
    R"(# Console commands that fossilfs runs at each start. "fossilfs con help" lists them.

# A plain mount shows /active, /archive and /snapshot.
aname main

{}
# Read everything each month, slowly, to find damage early:
# scrub -e 30

# Serve 9P on TCP too, believing the user names that clients give:
# listen -A tcp!127.0.0.1!5640
)";

constexpr std::string_view kUsualSchedule =
    R"(# Archive each night at 03:00. Take a snapshot every 60 minutes, and keep it for a week.
snaptime -a 0300 -s 60 -t 10080
)";

constexpr std::string_view kAdoptedSchedule =
    R"(# This disk came from another Fossil, so its snapshots stay even when it is full.
lowspace -s off

# The schedule stored on the disk follows, if it has one. A new disk would have:
# snaptime -a 0300 -s 60 -t 10080
)";

constexpr std::string_view kVentiHeading =
    "\n# Where archives go, as last given to serve --venti.\n";

// A line that cannot be split is reported when the file is run.
console::Words words_of(const std::string& line) {
  try {
    return console::split_words(line);
  } catch (const base::Error&) {
    return {};
  }
}

// The argument, if the line is that command with one.
std::optional<std::string> setting_in(const std::string& line, std::string_view name) {
  const console::Words words = words_of(line);
  return words.size() == 2 && words[0] == name ? std::optional(words[1]) : std::nullopt;
}

// Whether the commands after this line are for `main`.
bool is_main_after(const std::string& line, bool is_main_before) {
  const std::optional<std::string> chosen = setting_in(line, "fsys");
  return chosen ? *chosen == "main" : is_main_before;
}

// In the place of any such line for `main`, or else at the end and under `heading`.
void remember(const std::string& path, std::string_view name, const std::string& value,
              std::string_view heading) {
  const std::string command = fmt::format("{} {}", name, console::quote(value));
  std::string text;
  bool replaced = false;
  bool is_main = true;
  for (const std::string& line : base::read_lines(path)) {
    is_main = is_main_after(line, is_main);
    const bool is_setting = is_main && setting_in(line, name).has_value();
    text += (is_setting ? command : line) + "\n";
    replaced = replaced || is_setting;
  }
  if (!replaced) {
    text += fmt::format("{}{}{}\n", heading, is_main ? "" : "fsys main\n", command);
  }
  base::replace_file(std::filesystem::canonical(path), text);
}

std::string adopted_schedule(base::Device& disk) {
  std::string text(kAdoptedSchedule);
  for (const std::string& line : stored_configuration(disk)) {
    const console::Words words = words_of(line);
    const size_t prefix = words.size() > 2 && words[0] == "fsys" ? 2 : 0;
    if (words.size() > prefix && words[prefix] == "snaptime") {
      text += console::join_words(std::span(words).subspan(prefix)) + "\n";
    }
  }
  return text;
}

bool is_untouched_default(const std::string& path) {
  std::string text;
  for (const std::string& line : base::read_lines(path)) {
    text += setting_in(line, "venti") ? "" : line + "\n";
  }
  const std::string usual = fmt::format(kConfigTemplate, kUsualSchedule);
  return text == usual || text == usual + std::string(kVentiHeading);
}

}  // namespace

void ensure_config(const std::string& path, base::Device& disk) {
  const bool adopted = Anchor::read(disk).formatted_elsewhere;
  if (!std::filesystem::exists(path) || (adopted && is_untouched_default(path))) {
    base::replace_file(path, fmt::format(kConfigTemplate, adopted ? adopted_schedule(disk)
                                                                  : std::string(kUsualSchedule)));
  }
}

std::string configured_venti(const std::string& path) {
  std::string venti(kEmbeddedVenti);
  if (std::filesystem::exists(path)) {
    bool is_main = true;
    for (const std::string& line : base::read_lines(path)) {
      is_main = is_main_after(line, is_main);
      venti = is_main ? setting_in(line, "venti").value_or(venti) : venti;
    }
  }
  return venti;
}

void remember_venti(const std::string& path, const std::string& venti) {
  if (configured_venti(path) != venti) {
    remember(path, "venti", venti, kVentiHeading);
  }
}

void remember_mirror(const std::string& path, const std::string& mirror) {
  remember(path, "mirror", mirror, "\n# Where archives are copied to, as last given to mirror.\n");
}

bool configures_main(const std::vector<std::string>& lines, unsigned depth) {
  return std::ranges::any_of(lines, [depth](const std::string& line) {
    const console::Words words = words_of(line);
    if (words.size() == 2 && words[0] == "." && depth < console::kDeepestScript &&
        std::filesystem::is_regular_file(words[1])) {
      return configures_main(base::read_lines(words[1]), depth + 1);
    }
    return words.size() > 2 && words[0] == "fsys" && words[1] == "main" && words[2] == "config";
  });
}

}  // namespace fossil
