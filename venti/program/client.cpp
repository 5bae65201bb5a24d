#include "venti/program/client.h"

#include "base/host.h"
#include "venti/net/address.h"
#include "venti/net/remote_store.h"

namespace venti {
namespace {

// A client's user hears of an outage from the error that ends the command.
class SilentLog final : public base::Log {
 public:
  void write(base::Level /*level*/, std::string_view /*message*/) override {}
};

// A remote store with the log that it needs.
class ClientStore final : public Store {
 public:
  explicit ClientStore(const base::Address& address) : remote_(address, log_) { remote_.connect(); }

  void read_blocks(std::span<BlockRead> blocks) override { remote_.read_blocks(blocks); }
  void write_blocks(std::span<const BlockWrite> blocks) override { remote_.write_blocks(blocks); }
  void sync() override { remote_.sync(); }
  StoreStatistics statistics() const override { return remote_.statistics(); }

 private:
  SilentLog log_;
  RemoteStore remote_;
};

}  // namespace

void add_host_option(base::Subcommand& command, std::optional<std::string>& host) {
  command.option("-h,--host", "ADDR", host,
                 fmt::format("The server; by default $venti, else {}", kDefaultAddress));
}

base::Address server_address(const std::optional<std::string>& host) {
  const std::string fallback =
      base::environment_variable("venti").value_or(std::string(kDefaultAddress));
  return parse_venti_address(host.value_or(fallback));
}

std::unique_ptr<Store> connect(const std::optional<std::string>& host) {
  const base::Address address = server_address(host);
  try {
    return std::make_unique<ClientStore>(address);
  } catch (const base::Error& error) {
    // There the reason is as likely to be a certificate.
    if (address.network == base::Network::tls) {
      throw;
    }
    base::fail(error.kind(), "{}; start one with 'venti serve STORE', or name another",
               error.what());
  }
}

}  // namespace venti
