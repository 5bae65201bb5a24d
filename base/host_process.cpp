#include "base/host_process.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <sys/socket.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>

#include "base/error.h"
#include "base/net/socket.h"
#include "base/text.h"

namespace base {
namespace {

// Processes come and go, so an error only ends the list.
std::vector<std::filesystem::path> proc_entries(const std::filesystem::path& directory) {
  std::vector<std::filesystem::path> entries;
  std::error_code error;
  std::filesystem::directory_iterator entry(directory, error);
  for (; !error && entry != std::filesystem::directory_iterator(); entry.increment(error)) {
    entries.push_back(entry->path());
  }
  return entries;
}

std::string proc_link(const std::filesystem::path& link) {
  std::error_code ignored;
  return std::filesystem::read_symlink(link, ignored);
}

// The addresses that a listener for this one may have, as /proc/net/tcp and tcp6 spell them.
std::set<std::string> listener_spellings(const Address& address) {
  std::set<std::string> spellings;
  const auto add = [&](const std::string& host) {
    spellings.insert(fmt::format("{}:{:04X}", host, address.port));
  };
  add(std::string(8, '0'));
  add(std::string(32, '0'));
  const bool is_named = address.name == "localhost";
  if (is_named || address.name == "::1") {
    add(fmt::format("{:032X}", htonl(1)));
  }
  if (in_addr host{};
      ::inet_pton(AF_INET, is_named ? "127.0.0.1" : address.name.c_str(), &host) > 0) {
    add(fmt::format("{:08X}", host.s_addr));
  }
  return spellings;
}

// As the links in /proc/PID/fd name them.
std::set<std::string> listening_sockets(const Address& address) {
  constexpr std::string_view kListening = "0A";
  const std::set<std::string> spellings = listener_spellings(address);
  std::set<std::string> sockets;
  for (const char* path : {"/proc/net/tcp", "/proc/net/tcp6"}) {
    std::ifstream table(path);
    for (std::string line; std::getline(table, line);) {
      std::istringstream words(line);
      std::vector<std::string> fields(10);
      for (std::string& field : fields) {
        words >> field;
      }
      if (fields[3] == kListening && spellings.contains(fields[1])) {
        sockets.insert(fmt::format("socket:[{}]", fields[9]));
      }
    }
  }
  return sockets;
}

std::optional<pid_t> process_holding(const std::set<std::string>& sockets) {
  const auto is_one = [&](const auto& link) { return sockets.contains(proc_link(link)); };
  for (const std::filesystem::path& process : proc_entries("/proc")) {
    const std::optional<uint64_t> id = parse_number(process.filename().string());
    if (id && std::ranges::any_of(proc_entries(process / "fd"), is_one)) {
      return static_cast<pid_t>(*id);
    }
  }
  return std::nullopt;
}

bool closes_on_exec(const std::filesystem::path& information) {
  std::ifstream words(information);
  std::string word;
  while (words >> word && word != "flags:") {
  }
  words >> word;
  return (parse_number(word, 8).value_or(0) & O_CLOEXEC) != 0;
}

std::optional<pid_t> peer_process(int socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  const bool is_known = ::getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0;
  return is_known && peer.pid > 0 ? std::optional(peer.pid) : std::nullopt;
}

}  // namespace

std::optional<pid_t> listening_process(const Address& address) {
  if (!address.is_local()) {
    return std::nullopt;
  }
  if (address.network != Network::unix_socket) {
    const std::set<std::string> sockets = listening_sockets(address);
    return sockets.empty() ? std::nullopt : process_holding(sockets);
  }
  try {
    return peer_process(dial(address).descriptor());
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::vector<std::string> files_opened_by(pid_t process) {
  const std::filesystem::path directory = fmt::format("/proc/{}", process);
  std::vector<std::string> links;
  for (const std::filesystem::path& link : proc_entries(directory / "fd")) {
    if (proc_link(link).starts_with('/') &&
        closes_on_exec(directory / "fdinfo" / link.filename())) {
      links.push_back(link);
    }
  }
  return links;
}

}  // namespace base
