#include "ninep/server/wire_error.h"

#include <algorithm>
#include <cctype>
#include <cerrno>
#include <system_error>

#include "ninep/client/error_kind.h"
#include "ninep/codec/error_number.h"
#include "tests/ninep/support/peer.h"

namespace ninep {
namespace {

using base::ErrorKind;

// v9fs knows the C library's message for an errno, and some of Plan 9's.
bool v9fs_reads_as(const std::string& text, int number) {
  const std::map<std::string, int> from_plan9{{"directory is not empty", ENOTEMPTY},
                                              {"file already exists", EEXIST},
                                              {"file does not exist", ENOENT},
                                              {"file system is full", ENOSPC},
                                              {"file too big", EFBIG},
                                              {"i/o error", EIO},
                                              {"not a directory", ENOTDIR},
                                              {"permission denied", EACCES},
                                              {"read only file system", EROFS}};
  return text == std::generic_category().message(number) ||
         (from_plan9.contains(text) && from_plan9.at(text) == number);
}

// 9pfuse takes the first fragment that it finds, in any case. These are the ones that bear on us.
int errno_in_9pfuse(std::string text) {
  std::ranges::transform(text, text.begin(),
                         [](unsigned char letter) { return std::tolower(letter); });
  const std::vector<std::pair<std::string, int>> fragments{{"permitted", EPERM},
                                                           {"permission", EACCES},
                                                           {"exists", EEXIST},
                                                           {"exist", ENOENT},
                                                           {"i/o", EIO},
                                                           {"too long", E2BIG},
                                                           {"is a directory", EISDIR},
                                                           {"directory", ENOTDIR},
                                                           {"argument", EINVAL},
                                                           {"busy", EBUSY},
                                                           {"read only", EROFS}};
  for (const auto& [fragment, number] : fragments) {
    if (tests::contains(text, fragment)) {
      return number;
    }
  }
  return ERANGE;
}

}  // namespace

TEST_CASE("each kind of error reaches v9fs, 9pfuse and our client as its errno") {
  const std::set<int> beyond_9pfuse{ENOSPC, ENODATA,    ENOTEMPTY, ENAMETOOLONG,
                                    EFBIG,  EOPNOTSUPP, EMLINK,    EXDEV};
  for (int index = 0; index <= static_cast<int>(ErrorKind::usage); ++index) {
    const auto kind = static_cast<ErrorKind>(index);
    const auto number = static_cast<int>(error_number(kind));
    const std::string text = conventional_error(base::Error(kind, "no such access")).message;
    CAPTURE(text);
    CHECK(v9fs_reads_as(text, number));
    CHECK((errno_in_9pfuse(text) == number) != beyond_9pfuse.contains(number));
    CHECK(guess_error_kind(text) == kind_of_error_number(number));
    CHECK((number == EIO) == base::is_io_failure(kind));
  }
}

TEST_CASE("an error keeps its words only if they give its own errno") {
  CHECK(conventional_error(base::Error(ErrorKind::not_found, "file not found")).message ==
        "file not found");
  CHECK(conventional_error(base::Error(ErrorKind::damaged, "file not found")).message ==
        "i/o error");
  CHECK(conventional_error(base::Error(ErrorKind::busy, "")).message == "Device or resource busy");
  CHECK(numbered_error(std::bad_alloc()).error_number == EIO);
}

}  // namespace ninep
