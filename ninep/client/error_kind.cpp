#include "ninep/client/error_kind.h"

#include <array>
#include <cctype>
#include <string>

namespace ninep {
namespace {

using base::ErrorKind;

struct Wording {
  std::string_view fragment;
  ErrorKind kind;
};

// The first match wins. Failures come first, so that a lost block is never taken for a file that
// is merely absent.
constexpr auto kWordings = std::to_array<Wording>({
    {"damaged", ErrorKind::damaged},
    {"corrupt", ErrorKind::damaged},
    {"i/o error", ErrorKind::device_failed},
    {"input/output", ErrorKind::device_failed},
    {"does not exist", ErrorKind::not_found},
    {"not found", ErrorKind::not_found},
    {"no such", ErrorKind::not_found},
    {"has been removed", ErrorKind::not_found},
    {"exists", ErrorKind::exists},
    {"permission", ErrorKind::permission},
    {"not permitted", ErrorKind::not_permitted},
    {"no data available", ErrorKind::no_attribute},
    {"read only", ErrorKind::read_only},
    {"read-only", ErrorKind::read_only},
    {"not a directory", ErrorKind::not_directory},
    {"is a directory", ErrorKind::is_directory},
    {"not empty", ErrorKind::not_empty},
    {"is full", ErrorKind::no_space},
    {"no space", ErrorKind::no_space},
    {"name too long", ErrorKind::name_too_long},
    {"too big", ErrorKind::too_large},
    {"too large", ErrorKind::too_large},
    {"busy", ErrorKind::busy},
    {"in use", ErrorKind::busy},
    {"exclusive", ErrorKind::busy},
    {"too many links", ErrorKind::too_many_links},
    {"cross-device", ErrorKind::crosses_trees},
    {"too many", ErrorKind::busy},
    {"not supported", ErrorKind::unsupported},
});

}  // namespace

ErrorKind guess_error_kind(std::string_view message) {
  std::string lower;
  for (const char letter : message) {
    lower += static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  }
  for (const Wording& wording : kWordings) {
    if (lower.find(wording.fragment) != std::string::npos) {
      return wording.kind;
    }
  }
  return ErrorKind::invalid;
}

}  // namespace ninep
