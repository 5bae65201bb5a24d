#include <chrono>
#include <future>
#include <iostream>
#include <span>
#include <vector>

#include "tests/bench/load/clients.h"

namespace {

constexpr std::string_view kUsage = R"(usage: load 9p|venti ADDRESS [KEY=VALUE | STEP]...
A load generator for any 9P or Venti server, at a socket's path or a port of 127.0.0.1.
Each step prints "STEP RATE UNIT". Writes end with a sync, and reads compare every byte.
  9p steps     write read create stat list fsync
  venti steps  write dup read randread
  either       wait, which prints "wait" and goes on after a line of input
  keys         mib=256 depth=8 seed=1 clients=1 data=FILE (else incompressible bytes)
  9p keys      version=9P2000.L msize=1048576 uname=adm aname= files=10000 perdir=100
  venti keys   block=8192
)";

using Clients = std::vector<std::unique_ptr<load::Client>>;

// All clients at once, each with a seed of its own.
void run_step(const Clients& clients, const std::string& step, load::Settings settings) {
  std::vector<load::Work> works;
  double amount = 0;
  for (const std::unique_ptr<load::Client>& client : clients) {
    amount += works.emplace_back(client->prepare(step, settings)).amount;
    settings.set("seed", std::to_string(settings.number("seed") + 1));
  }
  const auto start = std::chrono::steady_clock::now();
  std::vector<std::future<void>> others;
  for (const load::Work& work : std::span(works).subspan(1)) {
    others.push_back(std::async(std::launch::async, work.run));
  }
  works.front().run();
  for (std::future<void>& other : others) {
    other.get();
  }
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
  std::cout << step << ' ' << amount / took.count() << ' ' << works.front().unit << '\n';
}

void run_words(const std::string& protocol, const std::string& address,
               std::span<const std::string> words) {
  load::Settings settings;
  Clients clients;
  for (const std::string& word : words) {
    if (const size_t equals = word.find('='); equals != std::string::npos) {
      settings.set(word.substr(0, equals), word.substr(equals + 1));
    } else if (std::string line; word == "wait") {
      std::cout << "wait\n";
      std::getline(std::cin, line);
    } else {
      while (clients.empty() || clients.size() < settings.number("clients")) {
        clients.push_back(protocol == "venti" ? load::venti_client(address)
                                              : load::ninep_client(address, settings));
      }
      run_step(clients, word, settings);
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() < 3) {
    std::cerr << kUsage;
    return 2;
  }
  try {
    std::cout << std::unitbuf;
    run_words(words[0], words[1], std::span(words).subspan(2));
  } catch (const std::exception& error) {
    std::cerr << "load: " << error.what() << '\n';
    return 1;
  }
}
