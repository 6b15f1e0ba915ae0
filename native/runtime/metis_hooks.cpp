// METIS reports errors by raising SIGTERM or SIGABRT into handlers that it installs for the whole process, which
// crashes Node and loses its own handlers. And it draws from libc's rand(), whose state all threads share. These
// definitions take the place of METIS's when it is loaded.
#include "runtime/metis_hooks.h"

#include <metis.h>

#include <cstdint>
#include <exception>
#include <random>
#include <string_view>

#include "runtime/error.h"

namespace {

thread_local std::minstd_rand generator;  // NOLINT(cert-msc32-c,cert-msc51-cpp): METIS seeds it
thread_local bool wasSeeded = false;

// Never destroyed, since the pool's threads may outlive the statics.
std::mutex& orderingMutex() {
  static auto* mutex = new std::mutex;
  return *mutex;
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming,bugprone-reserved-identifier)
extern "C" {

[[gnu::weak, gnu::visibility("default")]] int gk_malloc_init();
[[gnu::weak, gnu::visibility("default")]] void gk_malloc_cleanup(int showStatistics);
[[gnu::weak, gnu::visibility("default")]] void libmetis__InitRandom(idx_t seed);

[[gnu::visibility("default")]] int gk_sigtrap() { return 1; }
[[gnu::visibility("default")]] int gk_siguntrap() { return 1; }

[[gnu::visibility("default")]] void gk_errexit(int /*signal*/, const char* format, ...) {
  // Frees what the ordering had taken, as METIS would after its signal, unless its list of blocks is what failed.
  if (gk_malloc_cleanup != nullptr && std::string_view(format).find(" failed for ") != std::string_view::npos) {
    gk_malloc_cleanup(0);
  }
  throw resolvent::Error("OUT_OF_MEMORY", "METIS ran out of memory while ordering the matrix.");
}

[[gnu::visibility("default")]] void gk_randinit(std::uint64_t seed) {
  generator.seed(seed + 1);
  wasSeeded = true;
}

[[gnu::visibility("default")]] std::uint32_t gk_randint32() { return generator(); }
[[gnu::visibility("default")]] std::uint64_t gk_randint64() {
  const std::uint64_t high = generator();
  return high << 32 | generator();
}
}
// NOLINTEND(readability-identifier-naming,bugprone-reserved-identifier)

namespace resolvent {

MetisCall::MetisCall() : turn_(orderingMutex(), std::defer_lock) {
  static const bool isHooked = [] {
    const std::lock_guard lock(orderingMutex());
    if (libmetis__InitRandom != nullptr) libmetis__InitRandom(0);
    return wasSeeded;
  }();
  if (!isHooked) turn_.lock();
  if (gk_malloc_init != nullptr) gk_malloc_init();
}

// After a failure, gk_errexit has freed what can be.
MetisCall::~MetisCall() {
  if (gk_malloc_cleanup != nullptr && std::uncaught_exceptions() == 0) gk_malloc_cleanup(0);
}

}  // namespace resolvent
