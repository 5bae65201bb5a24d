#include "tests/venti/archive/workshop.h"

#include "venti/program/client.h"

namespace tests {
namespace {

constexpr const char* kPreamble = R"sh(
  cd "$1"
  export venti=$2 LC_ALL=C
  program=$3
  vac() { "$program" vac "$@"; }
  unvac() { "$program" unvac "$@"; }
  snapshot() (
    cd "$1"
    find . -printf '%p %y %m %Ts %l\n' | sort
    find . -type f -exec sha1sum {} + | sort
  )
)sh";

}  // namespace

Workshop::Workshop(const std::string& store, const std::string& tarball) {
  if (!tarball.empty()) {
    tests::shell(R"(tar -xf "$1" -C "$2")", {tarball, files_.path()});
  }
  server_.emplace(
      std::vector<std::string>{VENTI_PROGRAM, "serve", files_ / store, "--listen", address()});
  eventually([this] { return !server_->is_running() || !server_->output().empty(); });
  REQUIRE_MESSAGE(server_->is_running(), server_->errors());
}

Outcome Workshop::run(const std::string& commands) const {
  return tests::run({"bash", "-euo", "pipefail", "-c", kPreamble + commands, "bash", files_.path(),
                     address(), VENTI_PROGRAM});
}

std::string Workshop::shell(const std::string& commands) const {
  return tests::shell(kPreamble + commands, {files_.path(), address(), VENTI_PROGRAM});
}

void Workshop::make_tree() const {
  shell("mkdir -p tree/{wide,empty,a/b/c}");
  for (const size_t size : {0, 1, 8191, 8192, 8193, 409 * 8192 + 1}) {
    write_file(files_ / fmt::format("tree/a/size-{}", size),
               base::text_of(random_bytes(size, size)));
  }
  shell(R"(
    cd tree
    for name in {1..300}; do echo $name > wide/$name; done
    for name in ab abc 'café 日本語' .hidden $(printf %0255d 0); do echo $name > "$name"; done
    truncate -s 5M holes
    echo middle >> holes
    truncate -s 6M holes
    chmod 0600 ab
    touch -d @1000000000 abc a/b
  )");
}

std::unique_ptr<venti::Store> Workshop::connect() const {
  return venti::connect(address());
}

}  // namespace tests
