#pragma once

#include <cstdint>

#include "venti/store.h"

namespace tests {

// One back end, set up with an empty store.
class StoreUnderTest {
 public:
  virtual ~StoreUnderTest() = default;

  virtual venti::Store& store() = 0;

  // The store that keeps the blocks, which believes whatever score it is given.
  virtual venti::Store& back_end() { return store(); }

  // Ends the store as harshly as the back end allows, and opens it again.
  virtual void restart() = 0;

  // Grows with every block that has been stored and synced.
  virtual uint64_t space_used() = 0;
};

// What every venti::Store must do. Call it from a TEST_CASE that makes `subject`: it has a SUBCASE
// for each rule, so each starts from an empty store.
void check_store_contract(StoreUnderTest& subject);

}  // namespace tests
