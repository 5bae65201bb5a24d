#include "base/gate.h"

#include <shared_mutex>
#include <thread>

#include "tests/support/testing.h"

namespace base {

TEST_CASE("a gate admits no new sharer while somebody waits to have it alone") {
  Gate gate;
  std::atomic<bool> has_been_alone = false;
  std::shared_lock sharing(gate);
  const std::jthread closer([&] {
    const std::lock_guard alone(gate);
    has_been_alone = true;
  });
  CHECK(tests::eventually([&] { return !std::shared_lock(gate, std::try_to_lock); }));
  CHECK_FALSE(has_been_alone);
  sharing.unlock();
  sharing.lock();
  CHECK(has_been_alone);
}

}  // namespace base
