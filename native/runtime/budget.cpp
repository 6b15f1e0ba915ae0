#include "runtime/budget.h"

#include <atomic>

namespace resolvent {
namespace {

std::atomic<std::int64_t> claimed = 0;

}  // namespace

Claim::Claim(std::int64_t bytes, double available) : bytes_(bytes) {
  std::int64_t others = claimed;
  while (!granted_ && (others == 0 || static_cast<double>(others + bytes) <= available)) {
    granted_ = claimed.compare_exchange_weak(others, others + bytes);
  }
}

Claim::~Claim() {
  if (granted_) claimed -= bytes_;
}

}  // namespace resolvent
