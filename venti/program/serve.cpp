#include "base/host.h"
#include "base/readiness.h"
#include "base/stop_signals.h"
#include "venti/net/address.h"
#include "venti/net/server.h"
#include "venti/program/subcommands.h"
#include "venti/store/open.h"

namespace venti {
namespace {

struct ServeFlags {
  std::string store;
  std::vector<std::string> addresses;
  std::optional<std::string> index_memory;
  bool read_only = false;
};

std::vector<base::Address> addresses_to_serve(const ServeFlags& flags) {
  if (flags.addresses.empty()) {
    return {parse_venti_address(kDefaultAddress)};
  }
  std::vector<base::Address> addresses;
  addresses.reserve(flags.addresses.size());
  for (const std::string& text : flags.addresses) {
    addresses.push_back(parse_venti_address(text));
  }
  return addresses;
}

int run_serve(const ServeFlags& flags) {
  const std::vector<base::Address> addresses = addresses_to_serve(flags);
  const base::StopSignals signals;
  base::raise_descriptor_limit();
  const base::SystemClock clock;
  base::StandardErrorLog log(clock, base::Level::info);
  const std::unique_ptr<OwnStore> store =
      own_store_at(flags.store, clock, log,
                   {{.read_only = flags.read_only,
                     .index_memory_bytes = index_memory_bytes(flags.index_memory)}});
  store->open();
  base::EventLoop loop(base::processor_count());
  Server server(loop, log, *store, flags.read_only);
  std::string announcement;
  for (const base::Address& address : addresses) {
    announcement += fmt::format("listening on {}\n", server.listen(address).to_string());
  }
  base::announce_readiness(announcement, log);
  signals.wait();
  server.stop();
  store->sync();
  return base::kExitSuccess;
}

}  // namespace

void add_serve(base::CommandLine& program) {
  const auto flags = std::make_shared<ServeFlags>();
  base::Subcommand command = program.add("serve", "Serve a store until SIGTERM or SIGINT",
                                         "venti serve ~/store --listen 127.0.0.1:17034");
  command.operand("STORE", flags->store,
                  "A folder, which is made if it is missing, or s3://BUCKET/PREFIX");
  command.repeated_option(
      "--listen", "ADDR", flags->addresses,
      fmt::format("Instead of {}; may be repeated. Whoever can connect can read and write",
                  kDefaultAddress));
  command.option("--index-memory", "SIZE", flags->index_memory, kIndexMemoryHelp);
  command.flag("--read-only", flags->read_only, "Refuse writes, and change no file");
  command.action([flags] { return run_serve(*flags); });
}

}  // namespace venti
