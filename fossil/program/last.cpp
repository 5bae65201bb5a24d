#include "base/file_device.h"
#include "fossil/adopt/adopt.h"
#include "fossil/program/access.h"
#include "fossil/program/subcommands.h"

namespace fossil {
namespace {

struct LastFlags {
  std::optional<std::string> directory;
  std::optional<std::string> disk;
};

// It needs no Venti, since the score is most wanted when the Venti has moved.
void print_from_disk(const std::string& path) {
  const VentiNeeds needs = peek_at_venti_needs(*base::open_file_device(path, base::Access::read));
  StandardOutput().line("vac:{}", needs.last.hex());
}

int last(const LastFlags& flags) {
  if (flags.disk) {
    print_from_disk(*flags.disk);
    return base::kExitSuccess;
  }
  const DataDirectory directory(flags.directory);
  if (std::optional<base::Socket> socket = try_dial(directory.console_socket())) {
    run_on_console(std::move(*socket), {"last"});
  } else {
    print_from_disk(directory.disk());
  }
  return base::kExitSuccess;
}

}  // namespace

void add_last(base::CommandLine& program) {
  base::Subcommand command =
      program.add("last", "Print the score of the last archive", "fossilfs last -d ~/files");
  const auto flags = std::make_shared<LastFlags>();
  add_directory_option(command, flags->directory);
  command.optional_operand("DISK", flags->disk, "A Fossil disk (DIR/disk)");
  command.action([flags] { return last(*flags); });
}

}  // namespace fossil
