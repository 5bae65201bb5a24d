#pragma once

#include <cstdint>

#include "fossil/cache/transaction.h"
#include "fossil/disk/state_page.h"

// Reads and writes the records of the state page.
namespace fossil {

inline uint32_t read_counter(Transaction& transaction, Counter counter) {
  return static_cast<uint32_t>(
      base::load_integer(transaction.read(counter_place(transaction.layout(), counter))));
}

inline void set_counter(Transaction& transaction, Counter counter, uint32_t value) {
  base::store_integer(transaction.modify(counter_place(transaction.layout(), counter)), value);
}

// Returns the new value.
inline uint32_t add_to_counter(Transaction& transaction, Counter counter, int change) {
  const uint32_t value = read_counter(transaction, counter) + change;
  set_counter(transaction, counter, value);
  return value;
}

inline std::optional<Pointer> read_sentinel(Transaction& transaction) {
  return decode_sentinel(transaction.read(sentinel_place(transaction.layout())));
}

inline void write_sentinel(Transaction& transaction, const std::optional<Pointer>& sentinel) {
  encode_sentinel(sentinel, transaction.modify(sentinel_place(transaction.layout())));
}

inline std::optional<Bypass> read_bypass(Transaction& transaction) {
  return decode_bypass(transaction.read(bypass_place(transaction.layout())));
}

inline void write_bypass(Transaction& transaction, const std::optional<Bypass>& bypass) {
  encode_bypass(bypass, transaction.modify(bypass_place(transaction.layout())));
}

inline PinState read_pin_state(Transaction& transaction) {
  return decode_pin_state(transaction.read(pin_state_place(transaction.layout())));
}

inline void write_pin_state(Transaction& transaction, const PinState& state) {
  encode_pin_state(state, transaction.modify(pin_state_place(transaction.layout())));
}

}  // namespace fossil
