#include "venti/notice.h"

#include "base/text.h"
#include "venti/vac/entry.h"

namespace venti {
namespace {

constexpr std::string_view kNoticeType = "unfinished";

std::string name_of_notice(const Notice& notice) {
  return fmt::format("{:016x} {:08x}", notice.disk, notice.number);
}

}  // namespace

std::optional<Notice> Notice::in(const Root& block) {
  const std::string_view name = block.name;
  const size_t space = name.find(' ');
  if (block.type != kNoticeType || space == std::string_view::npos) {
    return std::nullopt;
  }
  const Notice notice{
      base::parse_number(name.substr(0, space), 16).value_or(0),
      static_cast<uint32_t>(base::parse_number(name.substr(space + 1), 16).value_or(0))};
  return name_of_notice(notice) == name ? std::optional(notice) : std::nullopt;
}

Root Notice::as_root() const {
  return {.name = name_of_notice(*this),
          .type = std::string(kNoticeType),
          .score = kZeroScore,
          .block_size = kMinBlockSize};
}

base::Bytes Notice::receipt() const {
  return base::to_bytes(base::bytes_of("finished " + name_of_notice(*this)));
}

}  // namespace venti
