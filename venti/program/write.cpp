#include <unistd.h>

#include "base/host_file.h"
#include "venti/program/client.h"
#include "venti/program/subcommands.h"
#include "venti/program/type_option.h"

namespace venti {
namespace {

struct WriteFlags {
  std::optional<std::string> host;
  std::optional<std::string> type;
  bool truncate = false;
};

int run_write(const WriteFlags& flags) {
  const BlockType type = parse_type_option(flags.type).value_or(BlockType::data);
  // Truncation may bring a little more than a block within the limit.
  base::Bytes input(UINT16_MAX + 1);
  input.resize(base::read_fully(STDIN_FILENO, input, "standard input"));
  const base::ByteView block = flags.truncate ? zero_truncate(type, input) : base::ByteView(input);
  if (input.size() > UINT16_MAX || block.size() > kMaxBlockSize) {
    base::fail(base::ErrorKind::too_large,
               "input too big: max block size is {}; 'venti vac' stores whole files",
               kMaxBlockSize);
  }
  const std::unique_ptr<Store> store = connect(flags.host);
  const Score score = store->write(type, block);
  store->sync();
  base::write_output(score.hex() + "\n");
  return base::kExitSuccess;
}

}  // namespace

void add_write(base::CommandLine& program) {
  const auto flags = std::make_shared<WriteFlags>();
  base::Subcommand command = program.add(
      "write", "Store standard input as one block, and print its score once it is durable",
      "echo hello | venti write");
  add_host_option(command, flags->host);
  add_type_option(command, flags->type);
  command.flag("-z,--truncate", flags->truncate, "Drop trailing zeros first");
  command.action([flags] { return run_write(*flags); });
}

}  // namespace venti
