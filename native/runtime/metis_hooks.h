#pragma once

#include <mutex>

namespace resolvent {

// Surrounds a call of one of METIS's inner functions, which do not prepare for failure themselves. Where the hooks are
// not in force, METIS draws from libc's rand(), and such calls take turns.
class MetisCall {
 public:
  MetisCall();
  MetisCall(const MetisCall&) = delete;
  MetisCall& operator=(const MetisCall&) = delete;
  ~MetisCall();

 private:
  std::unique_lock<std::mutex> turn_;
};

}  // namespace resolvent
