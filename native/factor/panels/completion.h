#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "runtime/types.h"

namespace resolvent {

// Which items of a parallel loop are finished, for the later ones that need them.
class Completion {
 public:
  explicit Completion(std::size_t items) : finished_(items) {}

  void finish(Index item) {
    finished_[item] = true;
    if (waiters_ > 0) announce();
  }

  // Runs `body`. If it throws, nobody waits any longer.
  template <class Body>
  void guard(const Body& body) {
    try {
      body();
    } catch (...) {
      failed_ = true;
      announce();
      throw;
    }
  }

  // False if the loop has failed.
  bool await(Index item) {
    for (int turn = 0; turn < kTurnsAwake; turn++, std::this_thread::yield()) {
      if (finished_[item]) return true;
    }
    std::unique_lock lock(mutex_);
    waiters_++;
    changed_.wait(lock, [&] { return finished_[item] || failed_; });
    waiters_--;
    return finished_[item];
  }

 private:
  // Most waits are shorter than a sleeping core takes to wake.
  static constexpr int kTurnsAwake = 500;

  void announce() {
    const std::lock_guard lock(mutex_);
    changed_.notify_all();
  }

  std::vector<std::atomic<bool>> finished_;
  std::atomic<bool> failed_ = false;
  std::atomic<int> waiters_ = 0;
  std::mutex mutex_;
  std::condition_variable changed_;
};

}  // namespace resolvent
