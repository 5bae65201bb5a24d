#include <algorithm>

#include "base/accounts.h"
#include "base/text.h"
#include "fossil/program/access.h"
#include "fossil/program/subcommands.h"
#include "fossil/transfer/transfer.h"
#include "ninep/client/client.h"

namespace fossil {
namespace {

struct LsFlags {
  std::optional<std::string> directory;
  std::vector<std::string> paths;
  bool detailed = false;
};

std::string mode_text(uint32_t mode) {
  std::string text = "-rwxrwxrwx";
  for (size_t bit = 0; bit < 9; ++bit) {
    if ((mode >> bit & 1) == 0) {
      text[9 - bit] = '-';
    }
  }
  if ((mode & ninep::kModeDirectory) != 0) {
    text[0] = 'd';
  } else if ((mode & ninep::kModeSymlink) != 0) {
    text[0] = 'l';
  }
  return text;
}

std::string line_for(const ninep::Stat& file, bool detailed) {
  if (!detailed) {
    return base::printable(file.name) + "\n";
  }
  const std::tm time = base::SystemClock().local_time(file.mtime);
  return base::printable(fmt::format("{} {:<8} {:<8} {:>12} {} {}", mode_text(file.mode), file.uid,
                                     file.gid, file.length, base::format_time(time, "%F %R"),
                                     file.name)) +
         "\n";
}

std::string listing(std::vector<ninep::Stat> files, bool detailed) {
  std::ranges::sort(files, {}, &ninep::Stat::name);
  std::string text;
  for (const ninep::Stat& stat : files) {
    text += line_for(stat, detailed);
  }
  return text;
}

int ls(const LsFlags& flags) {
  Transfer transfer("ls");
  const std::vector<std::string> paths =
      flags.paths.empty() ? std::vector<std::string>{"/"} : flags.paths;
  with_connection(
      DataDirectory(flags.directory), DataDirectory::Use::read, [&](base::Socket socket) {
        // Plain 9P2000 gives owners' names, also those that this machine does not know.
        const ninep::RemoteFile root =
            ninep::Client(std::move(socket)).attach(base::current_user_name(), kOwnerTree);
        for (const std::string& path : paths) {
          transfer.attempt(path, [&] {
            const ninep::RemoteFile file = root.walk(path);
            std::vector<ninep::Stat> files;
            if (file.qid().is_directory()) {
              transfer.attempt(path, [&] { file.list_into(files); });
            } else {
              files = {file.stat()};
            }
            const bool headed = paths.size() > 1 && file.qid().is_directory();
            base::write_output((headed ? base::printable(path) + ":\n" : "") +
                               listing(std::move(files), flags.detailed));
          });
        }
      });
  return transfer.exit_status();
}

}  // namespace

void add_ls(base::CommandLine& program) {
  base::Subcommand command = program.add("ls", "List files", "fossilfs ls -l /snapshot");
  const auto flags = std::make_shared<LsFlags>();
  add_directory_option(command, flags->directory);
  command.flag("-l,--long", flags->detailed, "Show modes, owners, sizes and times");
  command.operands("PATH", flags->paths, "What to list (/)");
  command.action([flags] { return ls(*flags); });
}

}  // namespace fossil
