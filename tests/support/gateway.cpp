#include "tests/support/gateway.h"

#include "base/host.h"
#include "tests/support/process.h"

namespace tests {
namespace {

void tell_gateway(const std::string& verb) {
  shell(R"("$@")", {PROJECT_DIRECTORY "/tests/s3/gateway.sh", verb,
                    base::environment_variable("FOSSILFS_GATEWAY").value()});
}

}  // namespace

bool has_gateway() {
  const bool present = base::environment_variable("FOSSILFS_GATEWAY").has_value();
  if (!present) {
    skip("./run s3 runs them against a Ceph of its own");
  }
  return present;
}

std::string new_gateway_place() {
  return fmt::format("s3://archive/a b+c=d:é&/{:x}", base::random_number());
}

void kill_gateway() {
  tell_gateway("kill");
}

void restart_gateway() {
  tell_gateway("revive");
}

}  // namespace tests
