#include "tests/support/environment.h"

#include <cstdlib>
#include <numeric>

#include "base/host.h"
#include "base/text.h"
#include "tests/support/process.h"

namespace tests {

// NOLINTBEGIN(concurrency-mt-unsafe): see the class.
ScopedVariable::ScopedVariable(std::string name, const std::string& value)
    : name_(std::move(name)), before_(base::environment_variable(name_.c_str())) {
  ::setenv(name_.c_str(), value.c_str(), 1);
}

ScopedVariable::~ScopedVariable() {
  before_ ? ::setenv(name_.c_str(), before_->c_str(), 1) : ::unsetenv(name_.c_str());
}
// NOLINTEND(concurrency-mt-unsafe)

std::vector<uint64_t> seeds_or(const char* usual) {
  const std::string range = base::environment_variable("FOSSILFS_SEEDS").value_or(usual);
  const size_t dash = range.find('-');
  const uint64_t first = base::parse_number(range.substr(0, dash)).value();
  std::vector<uint64_t> seeds(base::parse_number(range.substr(dash + 1)).value() - first + 1);
  std::iota(seeds.begin(), seeds.end(), first);
  return seeds;
}

uint64_t amount_from(const char* variable, uint64_t usual) {
  return base::parse_number(base::environment_variable(variable).value_or("")).value_or(usual);
}

Certificates::Certificates() {
  shell(
      R"(cd "$1"; sed -n '/^mkdir -m 700 ca/,/^```/p' "$2" | sed '$d; s/DNS:files.example.org/IP:127.0.0.1/' >steps
           source ./steps; test -s alice/cert.pem)",
      {files_.path(), PROJECT_DIRECTORY "/doc/access.md"});
}

}  // namespace tests
