#pragma once

namespace base {

// Whether a call may wait for a disk, a barrier or Venti.
//
// A server first tries each request with `Wait::no` on the thread that read it, and moves it to a
// worker only if that throws `WouldWait`. So a slow request never holds up a cached one.
enum class Wait { no, yes };

// Thrown under `Wait::no`, by a call that has changed nothing. It is not an error.
struct WouldWait {};

}  // namespace base
