#include <nlohmann/json.hpp>

#include "base/text.h"
#include "venti/program/store_operand.h"
#include "venti/program/subcommands.h"
#include "venti/store/engine/store_engine.h"

namespace venti {
namespace {

struct RootsFlags {
  std::string store;
  bool json = false;
};

// Puts U+FFFD for whatever is not UTF-8.
std::string as_valid_text(const std::string& bytes) {
  using Json = nlohmann::json;
  return Json::parse(Json(bytes).dump(-1, ' ', false, Json::error_handler_t::replace));
}

std::string roots_as_json(const std::vector<StoredRoot>& roots, const base::Clock& clock) {
  auto list = nlohmann::ordered_json::array();
  for (const auto& [score, root, time_seconds, is_forgotten] : roots) {
    nlohmann::ordered_json& item = list.emplace_back();
    item["score"] = score.hex();
    item["type"] = as_valid_text(root.type);
    item["name"] = as_valid_text(root.name);
    item["time"] = time_seconds;
    item["date"] = base::format_time(clock.local_time(time_seconds), "%Y-%m-%dT%H:%M:%S%z");
    item["forgotten"] = is_forgotten;
    item["previous"] = nullptr;
    if (root.has_previous()) {
      item["previous"] = root.previous.hex();
    }
  }
  return list.dump(2) + "\n";
}

std::string roots_as_lines(const std::vector<StoredRoot>& roots, const base::Clock& clock) {
  std::string lines;
  for (const auto& [score, root, time_seconds, is_forgotten] : roots) {
    const std::string line = fmt::format(
        "{} {}:{}{}{}", base::format_time(clock.local_time(time_seconds), "%Y-%m-%d %H:%M:%S"),
        root.type, score.hex(), root.name.empty() ? "" : " ", root.name);
    lines += base::printable(as_valid_text(line)) + (is_forgotten ? " (forgotten)\n" : "\n");
  }
  return lines;
}

int run_roots(const RootsFlags& flags) {
  const OpenedStore store(flags.store, {{.read_only = true}});
  const std::vector<StoredRoot> roots = store->roots().roots;
  const base::Clock& clock = store.clock();
  base::write_output(flags.json ? roots_as_json(roots, clock) : roots_as_lines(roots, clock));
  return store.has_logged_damage() ? base::kExitFailure : base::kExitSuccess;
}

}  // namespace

void add_roots(base::CommandLine& program) {
  const auto flags = std::make_shared<RootsFlags>();
  base::Subcommand command = program.add(
      "roots", "List every archive's date, score and name, oldest first", "venti roots ~/store");
  add_store_operand(command, flags->store);
  command.flag("--json", flags->json, "Print JSON");
  command.action([flags] { return run_roots(*flags); });
}

}  // namespace venti
