#include "fossil/program/access.h"
#include "fossil/program/subcommands.h"
#include "fossil/transfer/transfer.h"

namespace fossil {
namespace {

struct CatFlags {
  std::optional<std::string> directory;
  std::vector<std::string> paths;
};

void print(Transfer& transfer, ninep::RemotePosixFile file) {
  if (file.qid().is_directory()) {
    base::fail(base::ErrorKind::is_directory, "is a directory; list it with fossilfs ls");
  }
  transfer.read_all(file, [](base::ByteView bytes) { base::write_output(base::text_of(bytes)); });
}

int cat(const CatFlags& flags) {
  if (flags.paths.empty()) {
    base::fail(base::ErrorKind::usage, "PATH is required; see fossilfs cat --help");
  }
  Transfer transfer("cat");
  with_root(DataDirectory(flags.directory), DataDirectory::Use::read, [&](const auto& root) {
    for (const std::string& path : flags.paths) {
      transfer.attempt(path, [&] { print(transfer, root.walk(path)); });
    }
  });
  return transfer.exit_status();
}

}  // namespace

void add_cat(base::CommandLine& program) {
  base::Subcommand command = program.add("cat", "Print files", "fossilfs cat /active/notes.txt");
  const auto flags = std::make_shared<CatFlags>();
  add_directory_option(command, flags->directory);
  command.operands("PATH", flags->paths, "The files to print");
  command.action([flags] { return cat(*flags); });
}

}  // namespace fossil
