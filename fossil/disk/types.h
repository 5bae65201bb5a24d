#pragma once

#include <cstdint>
#include <type_traits>

namespace fossil {

// A block's number within the data partition, as in a local score.
enum class Address : uint32_t { none = 0xFFFF'FFFF };

// A block's number from the start of the device, whichever partition it is in.
enum class Page : uint64_t {};

// Each snapshot ends an epoch. Blocks of earlier epochs are copied, not changed.
enum class Epoch : uint32_t { none = 0, first = 1, never = 0xFFFF'FFFF };

// Shared by the labels of one hash tree and its entry, so that a dangling pointer shows.
enum class Tag : uint32_t { none = 0, root = 1, first_user = 32 };

template <typename Enum>
constexpr std::underlying_type_t<Enum> number(Enum value) {
  return static_cast<std::underlying_type_t<Enum>>(value);
}

constexpr Epoch next(Epoch epoch) {
  return Epoch{number(epoch) + 1};
}

}  // namespace fossil
