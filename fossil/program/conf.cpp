#include "base/file_device.h"
#include "base/text_file.h"
#include "fossil/disk/stored_configuration.h"
#include "fossil/program/subcommands.h"
#include "fossil/server/data_directory.h"

namespace fossil {
namespace {

struct ConfFlags {
  std::optional<std::string> directory;
  std::optional<std::string> disk;
  std::optional<std::string> source;
  bool writes = false;
};

int conf(const ConfFlags& flags) {
  if (flags.source && !flags.writes) {
    base::fail(base::ErrorKind::usage, "to store {} on the disk, give -w", *flags.source);
  }
  const std::string disk = flags.disk ? *flags.disk : DataDirectory(flags.directory).disk();
  if (flags.writes) {
    const std::vector<std::string> lines = base::read_lines(flags.source.value_or("/dev/stdin"));
    store_configuration(*base::open_file_device(disk, base::Access::write), lines);
    return base::kExitSuccess;
  }
  for (const std::string& line :
       stored_configuration(*base::open_file_device(disk, base::Access::read))) {
    base::write_output(line + "\n");
  }
  return base::kExitSuccess;
}

}  // namespace

void add_conf(base::CommandLine& program) {
  base::Subcommand command =
      program.add("conf", "Print or store the commands that serve -f runs from a disk",
                  "fossilfs conf -w /dev/sdb1 commands.txt");
  const auto flags = std::make_shared<ConfFlags>();
  add_directory_option(command, flags->directory);
  command.flag("-w", flags->writes, "Store them");
  command.optional_operand("DISK", flags->disk, "A Fossil disk (DIR/disk)");
  command.optional_operand("FILE", flags->source, "What to store (standard input)");
  command.action([flags] { return conf(*flags); });
}

}  // namespace fossil
