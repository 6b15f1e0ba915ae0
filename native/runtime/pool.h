#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "runtime/types.h"

namespace resolvent {

// The jobs of one library call. They share a limit on threads and are cancelled together.
struct Team {
  Team(int threadLimit, double spare) : limit(threadLimit), spareBytes(spare) {}
  const int limit;
  const double spareBytes;  // for copies that only save time
  std::atomic<double> spentBytes = 0;
  int active = 0;  // guarded by the pool's mutex
  std::atomic<bool> cancelled = false;
};

// Queues a job, which must not throw, on the process-wide pool. The pool grows to the largest limit it has seen.
void submit(std::shared_ptr<Team> team, std::function<void()> job);

// Runs body(0), …, body(count − 1) on the calling thread and on the team's idle ones. Items start in ascending order,
// so an item may wait for an earlier one. Nested loops, and loops outside the pool, are serial.
void parallelFor(Index count, const std::function<void(Index)>& body);

// Cuts [0, size) into ranges of about `grain`, whatever the number of threads, so that results do not depend on it.
void parallelRanges(Index size, Index grain, const std::function<void(Index, Index)>& body);

// The threads, the caller included, that a loop started now would get.
int availableThreads();

// Whether the call can afford a copy that only saves time. If so, the bytes count against it.
bool spendSpareBytes(double bytes);

bool isCancelled();
void throwIfCancelled();

// Asks an idle thread to trim freed memory soon.
void scheduleTrim();

}  // namespace resolvent
