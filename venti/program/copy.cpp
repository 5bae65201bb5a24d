#include "venti/copy/copy.h"

#include "base/error.h"
#include "base/progress.h"
#include "venti/program/client.h"
#include "venti/program/subcommands.h"
#include "venti/program/type_option.h"
#include "venti/score_argument.h"

namespace venti {
namespace {

struct CopyFlags {
  CopyOptions options;
  bool ignore = false;
  bool rewrite = false;
  bool verbose = false;
  bool trace = false;
  std::optional<std::string> type;
  std::string source;
  std::string destination;
  std::string score;
};

class CopyReporter final : public CopyObserver {
 public:
  explicit CopyReporter(bool verbose) : verbose_(verbose) {}

  void copied(const Score& score, size_t size) override {
    if (verbose_) {
      progress_.report("<- " + score.hex());
    }
    progress_.advance(size);
  }

  void skipped(const Score& score) override {
    if (verbose_) {
      progress_.report("skip " + score.hex());
    }
  }

  void warn(std::string_view message) override {
    progress_.report(fmt::format("venti: {}", message));
  }

 private:
  bool verbose_;
  base::Progress progress_{"copying"};
};

// Prints each request to a server, and how reads turned out.
class TracedStore final : public Store {
 public:
  explicit TracedStore(const std::string& host) : host_(host), store_(connect(host)) {}

  void read_blocks(std::span<BlockRead> blocks) override {
    store_->read_blocks(blocks);
    for (const BlockRead& block : blocks) {
      base::print_error(
          "{} Tread {} {}: {}\n", host_, block.score.hex(), static_cast<unsigned>(block.type),
          block.error ? block.error->what() : fmt::format("{} bytes", block.bytes.size()));
    }
  }

  void write_blocks(std::span<const BlockWrite> blocks) override {
    for (const BlockWrite& block : blocks) {
      base::print_error("{} Twrite {} {}: {} bytes\n", host_, block.score.hex(),
                        static_cast<unsigned>(block.type), block.bytes.size());
    }
    store_->write_blocks(blocks);
  }

  void sync() override {
    base::print_error("{} Tsync\n", host_);
    store_->sync();
  }

  StoreStatistics statistics() const override { return store_->statistics(); }

 private:
  std::string host_;
  std::unique_ptr<Store> store_;
};

CopyOptions options_for_copy(const CopyFlags& flags) {
  if (flags.ignore && flags.rewrite) {
    base::fail(base::ErrorKind::usage, "-i and -r exclude each other; see venti copy --help");
  }
  CopyOptions options = flags.options;
  if (flags.ignore || flags.rewrite) {
    options.on_unreadable = flags.ignore ? OnUnreadable::ignore : OnUnreadable::rewrite;
  }
  return options;
}

// With its colon: the one that was typed, or else the usual one.
std::string label_for_copy(const std::string& argument, BlockType type) {
  if (const size_t colon = argument.find(':');
      colon != std::string::npos && Score::parse(argument)) {
    return argument.substr(0, colon + 1);
  }
  return type == BlockType::root ? "vac:" : "";
}

int run_copy(const CopyFlags& flags) {
  const CopyOptions options = options_for_copy(flags);
  const Score score = score_argument(flags.score);
  const std::optional<BlockType> given_type = parse_type_option(flags.type);
  const auto open = [&](const std::string& host) -> std::unique_ptr<Store> {
    return flags.trace ? std::make_unique<TracedStore>(host) : connect(host);
  };
  const std::unique_ptr<Store> source = open(flags.source);
  const std::unique_ptr<Store> destination = open(flags.destination);
  const BlockType type = find_block(*source, score, given_type).type;
  const CopyResult result = [&] {
    CopyReporter reporter(flags.verbose);
    return copy_tree(*source, *destination, score, type, options, reporter);
  }();
  if (result.score != score) {
    base::write_output(fmt::format("{}{} ({} pointers rewritten)\n",
                                   label_for_copy(flags.score, type), result.score.hex(),
                                   result.unreadable));
  }
  if (flags.verbose) {
    base::write_output(fmt::format("{} skipped, {} written\n", result.skipped, result.written));
  }
  return base::kExitSuccess;
}

}  // namespace

void add_copy(base::CommandLine& program) {
  const auto flags = std::make_shared<CopyFlags>();
  base::Subcommand command =
      program.add("copy", "Copy an archive, and those before it, from one server to another",
                  "venti copy -f 127.0.0.1 backup.example.com home.vac");
  command.flag("-f,--fast", flags->options.skip_present,
               "Skip every tree whose top the destination has: copies what is new, or resumes");
  command.flag("-i,--ignore", flags->ignore, "Go on past unreadable blocks, leaving gaps");
  command.flag("-m,--remember", flags->options.remember_data,
               "Spend memory to copy a repeated data block only once");
  command.flag("-r,--rewrite", flags->rewrite,
               "Put zeros for unreadable blocks, and print the new score");
  command.flag("-v,--verbose", flags->verbose, "Print each score, and totals");
  command.flag("-V,--trace", flags->trace, "Print each request");
  add_type_option(command, flags->type);
  command.operand("FROM", flags->source, "The server to read");
  command.operand("TO", flags->destination, "The server to write");
  command.operand("SCORE", flags->score, "The top block's score, or a file that holds it");
  command.action([flags] { return run_copy(*flags); });
}

}  // namespace venti
