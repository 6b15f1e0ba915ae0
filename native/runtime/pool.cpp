#include "runtime/pool.h"

#include <pthread.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#include "runtime/error.h"
#include "runtime/memory.h"

namespace resolvent {
namespace {

constexpr std::size_t kStackBytes = std::size_t{8} << 20;  // LAPACK overflows 1 MB
constexpr std::chrono::milliseconds kTrimDelay{200};
// The next step of a call usually comes sooner than a sleeping core would wake, above all in a virtual machine.
constexpr std::chrono::microseconds kLinger{500};

struct Job {
  std::shared_ptr<Team> team;
  std::function<void()> run;
};

struct Loop {
  Team* team;
  Index count;
  const std::function<void(Index)>* body;
  std::atomic<Index> next = 0;
  std::atomic<int> helpers = 0;
  std::exception_ptr failure = nullptr;
};

thread_local Team* currentTeam = nullptr;
thread_local bool insideLoop = false;

class Pool {
 public:
  // Never destroyed: its threads may outlive main().
  static Pool& instance() {
    static Pool* pool = new Pool;
    return *pool;
  }

  void submit(Job job) {
    {
      const std::lock_guard lock(mutex_);
      grow(job.team->limit);
      jobs_.push_back(std::move(job));
      queued_++;
      offers_++;
    }
    wake_.notify_one();
  }

  void run(Loop& loop) {
    std::unique_lock lock(mutex_);
    loops_.push_back(&loop);
    offers_++;
    lock.unlock();
    wake_.notify_all();
    takeItems(loop, false);
    lock.lock();
    std::erase(loops_, &loop);
    linger(lock, [&] { return loop.helpers == 0; });
    helperLeft_.wait(lock, [&] { return loop.helpers == 0; });
    if (loop.failure) std::rethrow_exception(loop.failure);
  }

  int available(const Team& team) {
    const std::lock_guard lock(mutex_);
    return 1 + std::max(0, std::min(team.limit - team.active, threads_ - busy_ - queued_));
  }

  void scheduleTrim() {
    const std::lock_guard lock(mutex_);
    if (threads_ == 0) trimFreedMemory();
    if (!std::exchange(trimDue_, true)) wake_.notify_one();
  }

 private:
  void grow(int wanted) {
    if (threads_ >= wanted) return;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, kStackBytes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    const auto start = [](void* pool) -> void* { static_cast<Pool*>(pool)->work(); };
    pthread_t thread{};
    while (threads_ < wanted && pthread_create(&thread, &attributes, start, this) == 0) threads_++;
    pthread_attr_destroy(&attributes);
    if (threads_ == 0) throw Error("OUT_OF_MEMORY", "The system refused to start a thread. Raise ulimit -u or -v.");
  }

  // Waits a moment for `isDone`, awake and unlocked, giving way to any other thread that wants the core.
  template <class Condition>
  static void linger(std::unique_lock<std::mutex>& lock, const Condition& isDone) {
    lock.unlock();
    const auto end = std::chrono::steady_clock::now() + kLinger;
    while (!isDone() && std::chrono::steady_clock::now() < end) std::this_thread::yield();
    lock.lock();
  }

  [[noreturn]] void work() {
#ifdef __linux__
    pthread_setname_np(pthread_self(), "resolvent");
#endif
    std::unique_lock lock(mutex_);
    for (bool hasWorked = false;;) {
      if (runJob(lock) || helpLoop(lock)) {
        hasWorked = true;
        continue;
      }
      if (std::exchange(hasWorked, false)) {
        linger(lock, [this, seen = offers_.load()] { return offers_ != seen; });
        continue;
      }
      if (!trimDue_) {
        wake_.wait(lock);
      } else if (const unsigned seen = offers_;
                 wake_.wait_for(lock, kTrimDelay) == std::cv_status::timeout && busy_ == 0 && offers_ == seen) {
        trimDue_ = false;
        trimFreedMemory();
      }
    }
  }

  // Runs `body` unlocked, as a member of `team`.
  template <class Body>
  void serve(Team& team, std::unique_lock<std::mutex>& lock, const Body& body) {
    team.active++;
    busy_++;
    currentTeam = &team;
    lock.unlock();
    body();
    lock.lock();
    currentTeam = nullptr;
    team.active--;
    busy_--;
    trimDue_ = true;
    if (jobs_.size() + loops_.size() > 1) wake_.notify_one();
  }

  bool runJob(std::unique_lock<std::mutex>& lock) {
    const auto found =
        std::find_if(jobs_.begin(), jobs_.end(), [](const Job& job) { return job.team->active < job.team->limit; });
    if (found == jobs_.end()) return false;
    Job job = std::move(*found);
    jobs_.erase(found);
    queued_--;
    serve(*job.team, lock, [&] { std::exchange(job.run, nullptr)(); });
    return true;
  }

  bool helpLoop(std::unique_lock<std::mutex>& lock) {
    const auto found = std::find_if(loops_.begin(), loops_.end(), [](const Loop* loop) {
      return loop->next < loop->count && loop->team->active < loop->team->limit;
    });
    if (found == loops_.end()) return false;
    Loop& loop = **found;
    loop.helpers++;
    serve(*loop.team, lock, [&] { takeItems(loop, true); });
    if (--loop.helpers == 0) helperLeft_.notify_all();
    return true;
  }

  // A helper leaves as soon as a job is waiting: whole jobs side by side waste less than a shared loop.
  void takeItems(Loop& loop, bool isHelper) {
    insideLoop = true;
    try {
      for (Index item = loop.next++; item < loop.count; item = loop.next++) {
        (*loop.body)(item);
        throwIfCancelled();
        if (isHelper && queued_ > 0) break;
      }
    } catch (...) {
      loop.next = loop.count;
      const std::lock_guard lock(mutex_);
      if (!loop.failure) loop.failure = std::current_exception();
    }
    insideLoop = false;
  }

  std::mutex mutex_;
  std::condition_variable wake_;
  std::condition_variable helperLeft_;
  std::deque<Job> jobs_;
  std::vector<Loop*> loops_;
  std::atomic<int> queued_ = 0;
  std::atomic<unsigned> offers_ = 0;  // of jobs and loops, so far
  int threads_ = 0;
  int busy_ = 0;
  bool trimDue_ = false;
};

bool mayShare() { return currentTeam != nullptr && currentTeam->limit > 1 && !insideLoop; }

}  // namespace

void submit(std::shared_ptr<Team> team, std::function<void()> job) {
  Pool::instance().submit({std::move(team), std::move(job)});
}

void parallelFor(Index count, const std::function<void(Index)>& body) {
  if (count > 1 && mayShare()) {
    Loop loop{currentTeam, count, &body};
    Pool::instance().run(loop);
    return;
  }
  for (Index item = 0; item < count; item++) {
    body(item);
    throwIfCancelled();
  }
}

void parallelRanges(Index size, Index grain, const std::function<void(Index, Index)>& body) {
  const Index count = std::clamp<Index>(size / std::max<Index>(grain, 1), std::min<Index>(size, 1), 256);
  parallelFor(count, [&](Index part) { body(size * part / count, size * (part + 1) / count); });
}

int availableThreads() { return mayShare() ? Pool::instance().available(*currentTeam) : 1; }

bool spendSpareBytes(double bytes) {
  if (currentTeam == nullptr) return false;
  for (double spent = currentTeam->spentBytes; spent + bytes <= currentTeam->spareBytes;) {
    if (currentTeam->spentBytes.compare_exchange_weak(spent, spent + bytes)) return true;
  }
  return false;
}

bool isCancelled() { return currentTeam != nullptr && currentTeam->cancelled; }

void throwIfCancelled() {
  if (isCancelled()) throw Error("CANCELLED", "The call was cancelled.");
}

void scheduleTrim() { Pool::instance().scheduleTrim(); }

}  // namespace resolvent
