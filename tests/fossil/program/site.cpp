#include "tests/fossil/program/site.h"

#include <algorithm>

namespace tests {

Site::~Site() {
  if (server) {
    const Outcome outcome = stop();
    CHECK_MESSAGE(outcome.status == 0, outcome.errors);
  }
}

Outcome Site::fossilfs(Words words, const std::string& input) const {
  return run(command_line(std::move(words)), input);
}

std::string Site::ok(const Words& words, const std::string& input) const {
  const Outcome outcome = fossilfs(words, input);
  REQUIRE_MESSAGE(outcome.status == 0, words[0], ": ", outcome.output, outcome.errors);
  return outcome.output;
}

std::string Site::con(const std::string& line) const {
  const std::string output = ok({"con", line});
  return output.substr(0, output.size() - 1);
}

Site::Archived Site::archive() const {
  const std::string printed = con("snap -a -w");
  return {printed.substr(0, printed.find('\n')), printed.substr(printed.find("vac:"))};
}

std::string Site::venti(Words words) const {
  words.insert(words.begin() + 1, {"-h", "unix!" + directory + "/venti/socket"});
  words.insert(words.begin(), VENTI_PROGRAM);
  return shell(R"("$@")", words);
}

void Site::start(Words flags) {
  if (std::ranges::count(flags, "--size") == 0) {
    flags.insert(flags.begin(), {"--size", "256M"});
  }
  flags.insert(flags.begin(), "serve");
  server.emplace(command_line(std::move(flags)));
  const auto is_ready = [&] { return contains(server->output(), "console"); };
  eventually([&] { return is_ready() || !server->is_running(); });
  REQUIRE_MESSAGE(is_ready(), server->errors());
}

Outcome Site::stop(int signal) {
  Outcome outcome = server->stop(signal);
  server.reset();
  return outcome;
}

std::string Site::make_tree() const {
  const std::string tree = scratch / "tree";
  shell(R"(mkdir -p "$1"/{empty,'with space'/deeper,many} && cd "$1"
           echo hello >small; : >nothing; seq 700000 >large; echo odd >$'odd\xff\nname'
           echo deep >'with space/deeper/file'; printf '#!/bin/sh\n' >script; chmod 755 script
           truncate -s 9M sparse; echo middle >>sparse; truncate -s 20M sparse
           for i in $(seq 300); do echo "$i" >"many/$i"; done
           ln -s small link; ln -s /nowhere dangling; touch -d 2001-02-03 small
           chmod 444 large; chmod 555 'with space')",
        {tree});
  return tree;
}

Words Site::command_line(Words words) const {
  words.insert(words.begin() + 1, {"-d", directory});
  words.insert(words.begin(), FOSSILFS_PROGRAM);
  return words;
}

std::string tree_difference(const std::string& found, const std::string& expected) {
  return shell(R"(describe() {
                    cd "$1"; find . -mindepth 1 -printf '%p %y %m %Ts %l\n' | LC_ALL=C sort
                    find . -type f -print0 | LC_ALL=C sort -z | xargs -0r cksum
                  }
                  test -d "$1" -a -d "$2"
                  diff -a <(describe "$1") <(describe "$2") || echo "they differ")",
               {found, expected});
}

}  // namespace tests
