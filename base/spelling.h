#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace base {

// The nearest of `names`, if `typed` looks like a slip for it.
std::optional<std::string> likely_meant(std::string_view typed, std::span<const std::string> names);

}  // namespace base
