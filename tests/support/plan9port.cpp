#include "tests/support/plan9port.h"

#include <filesystem>

#include "base/host.h"
#include "base/net/listener.h"

namespace tests {
namespace {

base::Address unused_loopback_address() {
  base::EventLoop loop(1);
  RecordingLog log;
  const base::Address any_port = base::Address::tcp("127.0.0.1", 0);
  return base::Listener(loop, log, any_port, [](base::Socket) {}).address();
}

void run_formatter(const std::vector<std::string>& arguments) {
  const Outcome outcome = run(arguments);
  REQUIRE_MESSAGE(outcome.status == 0, arguments[0], ": ", outcome.errors);
}

void make_sparse_file(const std::string& path, uint64_t size) {
  write_file(path, "");
  std::filesystem::resize_file(path, size);
}

}  // namespace

bool has_plan9port() {
  const bool present = base::environment_variable("PLAN9").has_value();
  if (!present) {
    skip("set PLAN9 to a built plan9port");
  }
  return present;
}

std::string plan9port(const std::string& program) {
  return base::environment_variable("PLAN9").value() + "/bin/" + program;
}

Plan9Venti::Plan9Venti() {
  const std::string arenas = arena_partition();
  const std::string index = files_ / "index";
  const std::string config = files_ / "config";
  make_sparse_file(arenas, 256 * base::kMiB);
  make_sparse_file(index, 16 * base::kMiB);
  // It serves HTTP only if the configuration has an address for that.
  write_file(config, fmt::format("index main\nisect {}\narenas {}\nmem 4m\nbcmem 8m\nicmem 8m\n",
                                 index, arenas));
  run_formatter({plan9port("venti/fmtarenas"), "-Z", "-a", "64m", "arenas", arenas});
  run_formatter({plan9port("venti/fmtisect"), "-Z", "isect", index});
  run_formatter({plan9port("venti/fmtindex"), config});

  // With -s and this variable it does not fork, so there is one process to end.
  address_ = unused_loopback_address();
  server_.emplace(std::vector<std::string>{"env", "NOLIBTHREADDAEMONIZE=1",
                                           plan9port("venti/venti"), "-s", "-c", config, "-a",
                                           address_.to_string()});
  const auto answers = [this] { return !error_kind([this] { base::dial(address_); }); };
  eventually([&] { return !server_->is_running() || answers(); });
  REQUIRE_MESSAGE((server_->is_running() && answers()), server_->errors());
}

}  // namespace tests
