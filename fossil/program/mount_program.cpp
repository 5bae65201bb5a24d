// mount.fuse.fossilfs, which mount(8) runs for `mount -t fuse.fossilfs` and for /etc/fstab.

#include <fcntl.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include <array>
#include <filesystem>

#include "base/descriptor.h"
#include "base/error.h"
#include "base/net/address.h"
#include "fossil/program/access.h"
#include "fossil/program/mounting.h"

namespace fossil {
namespace {

// As mount(8) has them.
constexpr int kWrongInvocation = 1;
constexpr int kMountFailure = 32;

struct MountInvocation {
  std::string source;
  MountOptions options;
  bool is_fake = false;
};

// Nobody reads the standard error of a mount in the background.
class SystemLog final : public base::Log {
 public:
  explicit SystemLog(std::string point) : point_(std::move(point)) {}

  void write(base::Level level, std::string_view message) override {
    const int priority = level == base::Level::info ? LOG_INFO : LOG_WARNING;
    ::syslog(LOG_DAEMON | priority, "%s", fmt::format("{}: {}", point_, message).c_str());
  }

 private:
  const std::string point_;
};

MountInvocation parse_invocation(const std::vector<std::string>& words) {
  MountInvocation invocation;
  std::vector<std::string> operands;
  std::vector<std::string> lists;
  std::string letters;
  for (auto word = words.begin(); word != words.end(); ++word) {
    if ((*word == "-o" || *word == "-t") && word + 1 != words.end()) {
      lists.push_back(*word == "-o" ? word[1] : "");
      ++word;
    } else if (word->starts_with('-')) {
      letters += word->substr(1);
    } else {
      operands.push_back(*word);
    }
  }
  if (operands.size() != 2 || letters.find_first_not_of("sfnv") != std::string::npos) {
    base::fail(base::ErrorKind::usage, "usage: {} DIR|ADDR PATH [-sfnv] [-o OPTIONS]",
               kMountProgramName);
  }
  for (const std::string& list : lists) {
    invocation.options.add(list, letters.find('s') != std::string::npos);
  }
  invocation.source = operands[0];
  invocation.options.settings.name = operands[0];
  invocation.options.settings.point = std::filesystem::absolute(operands[1]);
  invocation.is_fake = letters.find('f') != std::string::npos;
  return invocation;
}

// With whole paths, since the mount leaves its current directory.
std::function<base::Socket()> dialer_for(const std::string& source) {
  std::error_code ignored;
  if (std::filesystem::is_directory(source, ignored)) {
    return [directory = DataDirectory(std::filesystem::absolute(source).string())] {
      return dial_running_server(directory, directory.ninep_socket());
    };
  }
  base::Address address = base::Address::parse(source);
  if (address.network == base::Network::unix_socket) {
    address.name = std::filesystem::absolute(address.name);
  }
  return [address] { return base::dial(address); };
}

// Whoever ran mount(8) may be waiting for its output to end.
void leave_terminal() {
  const base::Descriptor nothing(::open("/dev/null", O_RDWR | O_CLOEXEC));
  if (::setsid() < 0 || !nothing.valid() || ::chdir("/") != 0) {
    base::fail_system("cannot go into the background", "after mounting");
  }
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    ::dup2(nothing.get(), stream);
  }
}

// The parent returns once the child has mounted or failed. The child returns when it is unmounted.
int mount_in_background(MountInvocation invocation) {
  const std::function<base::Socket()> dial = dialer_for(invocation.source);
  if (std::optional<std::string>& directory = invocation.options.tls_directory) {
    directory = std::filesystem::absolute(*directory);
  }
  std::array<int, 2> ends{};
  const pid_t child = ::pipe2(ends.data(), O_CLOEXEC) == 0 ? ::fork() : -1;
  if (child < 0) {
    base::fail_system("cannot start a process for", invocation.options.settings.point);
  }
  const base::Descriptor reader(ends[0]);
  base::Descriptor writer(ends[1]);
  char mounted = 0;
  if (child > 0) {
    writer = {};
    if (TEMP_FAILURE_RETRY(::read(reader.get(), &mounted, 1)) == 1) {
      return 0;
    }
    ::waitpid(child, nullptr, 0);
    return kMountFailure;
  }
  SystemLog log(invocation.options.settings.point);
  mount_until_stopped(dial, invocation.options, log, [&](const std::string& /*server*/) {
    leave_terminal();
    if (::write(writer.get(), &mounted, 1) != 1) {
      log.warning("mount(8) did not wait for the mount");
    }
  });
  return 0;
}

}  // namespace

int run_as_mount_program(const std::vector<std::string>& words) {
  try {
    MountInvocation invocation = parse_invocation(words);
    return invocation.is_fake ? 0 : mount_in_background(std::move(invocation));
  } catch (const std::exception& error) {
    base::print_error("{}: {}\n", kMountProgramName, error.what());
    const auto* known = dynamic_cast<const base::Error*>(&error);
    return known != nullptr && known->kind() == base::ErrorKind::usage ? kWrongInvocation
                                                                       : kMountFailure;
  }
}

}  // namespace fossil
