#include "base/worker_pool.h"

#include <latch>

#include "tests/support/testing.h"

namespace base {

TEST_CASE("a pool starts a thread for each task that is waiting") {
  std::latch all_started(4);
  std::atomic<int> finished = 0;
  {
    WorkerPool pool(4);
    for (int task = 0; task < 4; ++task) {
      pool.submit([&] {
        all_started.arrive_and_wait();
        ++finished;
      });
    }
  }
  CHECK(finished == 4);
}

TEST_CASE("a pool without threads runs tasks in the caller and keeps their errors") {
  WorkerPool pool(0);
  std::thread::id runner;
  std::future<void> result = pool.submit([&] {
    runner = std::this_thread::get_id();
    fail(ErrorKind::busy, "no");
  });
  CHECK(runner == std::this_thread::get_id());
  CHECK(tests::error_kind([&] { result.get(); }) == ErrorKind::busy);
}

}  // namespace base
