// The test support needs doctest, whose `main` must not displace libFuzzer's.
#define DOCTEST_CONFIG_IMPLEMENT
#include <cstdlib>
#include <filesystem>

#include <doctest/doctest.h>

#include "base/command_line.h"
#include "base/host_file.h"
#include "tests/fuzz/targets/table.h"

// fuzzer                                            lists the targets
// fuzzer TARGET CORPUS [libFuzzer's flags]          puts the seeds in that folder, and fuzzes
// fuzzer TARGET FILE...                             runs these inputs
namespace {

const fuzz::Target* chosen = nullptr;

void write_seeds(const std::filesystem::path& corpus) {
  size_t number = 0;
  for (const base::Bytes& seed : chosen->seeds()) {
    base::replace_file(corpus / fmt::format("seed-{}", ++number), base::text_of(seed));
  }
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, concurrency-mt-unsafe): libFuzzer's names; no threads.
extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  const std::span<char*> words(*arguments, *count);
  for (const fuzz::Target& target : fuzz::targets()) {
    if (words.size() == 1) {
      base::write_output(fmt::format("{}\n", target.name));
    } else if (target.name == words[1]) {
      chosen = &target;
    }
  }
  if (words.size() == 1) {
    std::exit(base::kExitSuccess);
  }
  if (chosen == nullptr) {
    fmt::print(stderr, "there is no target {}; {} alone lists them\n", words[1], words[0]);
    std::exit(base::kExitUsage);
  }
  if (words.size() > 2 && std::filesystem::is_directory(words[2])) {
    write_seeds(words[2]);
  }
  // libFuzzer would take the target's name for a path.
  words[1] = words[0];
  ++*arguments;
  --*count;
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  chosen->accepts({data, size});
  return 0;
}
// NOLINTEND(readability-identifier-naming, concurrency-mt-unsafe)
