#pragma once

namespace base {

// For a server's main thread. Making one, before any other thread starts, holds back the signals
// that ask a program to stop.
class StopSignals {
 public:
  StopSignals();

  // Returns once one has come.
  void wait() const;

 private:
  bool heeds_hangup_;
};

}  // namespace base
