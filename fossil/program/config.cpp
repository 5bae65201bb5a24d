#include "fossil/program/config.h"

#include <filesystem>
#include <optional>

#include "base/error.h"
#include "base/host_file.h"
#include "base/text_file.h"
#include "console/words.h"

namespace fossil {
namespace {

constexpr std::string_view kDefaultConfig =
    R"(# Console commands that fossilfs runs at each start. "fossilfs con help" lists them.

# A plain mount shows /active, /archive and /snapshot.
aname main

# Archive each night at 03:00. Take a snapshot every 60 minutes, and keep it for a week.
snaptime -a 0300 -s 60 -t 10080

# Serve 9P on TCP too, believing the user names that clients give:
# listen -A tcp!127.0.0.1!5640
)";

// A line that cannot be split is reported when the file is run.
std::optional<std::string> venti_named_by(const std::string& line) {
  try {
    const console::Words words = console::split_words(line);
    return words.size() == 2 && words[0] == "venti" ? std::optional(words[1]) : std::nullopt;
  } catch (const base::Error&) {
    return std::nullopt;
  }
}

}  // namespace

void write_default_config_if_missing(const std::string& path) {
  if (!std::filesystem::exists(path)) {
    base::replace_file(path, kDefaultConfig);
  }
}

std::string configured_venti(const std::string& path) {
  std::string venti(kEmbeddedVenti);
  if (std::filesystem::exists(path)) {
    for (const std::string& line : base::read_lines(path)) {
      venti = venti_named_by(line).value_or(venti);
    }
  }
  return venti;
}

void remember_venti(const std::string& path, const std::string& venti) {
  if (configured_venti(path) == venti) {
    return;
  }
  const std::string command = "venti " + console::quote(venti);
  std::string text;
  bool replaced = false;
  for (const std::string& line : base::read_lines(path)) {
    const bool names_venti = venti_named_by(line).has_value();
    text += (names_venti ? command : line) + "\n";
    replaced = replaced || names_venti;
  }
  if (!replaced) {
    text += "\n# Where archives go, as last given to serve --venti.\n" + command + "\n";
  }
  base::replace_file(std::filesystem::canonical(path), text);
}

}  // namespace fossil
