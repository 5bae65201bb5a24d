#include "base/error.h"
#include "venti/program/client.h"
#include "venti/program/subcommands.h"
#include "venti/program/type_option.h"
#include "venti/score_argument.h"

namespace venti {
namespace {

struct ReadFlags {
  std::optional<std::string> host;
  std::optional<std::string> type;
  std::string score;
};

int run_read(const ReadFlags& flags) {
  const Score score = score_argument(flags.score);
  const std::optional<BlockType> type = parse_type_option(flags.type);
  const BlockRead block = find_block(*connect(flags.host), score, type);
  if (!type) {
    // Scripts take the type from this line, so it is plan9port's to the letter.
    base::print_error("venti/read{} {} {}\n", flags.host ? " -h" + *flags.host : "", score.hex(),
                      static_cast<unsigned>(block.type));
  }
  base::write_output(base::text_of(block.bytes));
  return base::kExitSuccess;
}

}  // namespace

void add_read(base::CommandLine& program) {
  const auto flags = std::make_shared<ReadFlags>();
  base::Subcommand command = program.add("read", "Print one block; without -t, of any type",
                                         "venti read f572d396fae9206628714fb2ce00f72e94f2258f");
  add_host_option(command, flags->host);
  add_type_option(command, flags->type);
  command.operand("SCORE", flags->score, "The block's score, or a file that holds it");
  command.action([flags] { return run_read(*flags); });
}

}  // namespace venti
