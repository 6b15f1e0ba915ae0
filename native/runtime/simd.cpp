#include "runtime/simd.h"

#include <cstdlib>

namespace resolvent {
namespace {

int detectLanes() {
  [[maybe_unused]] const char* setting = std::getenv("RESOLVENT_SIMD_LANES");
#ifdef __x86_64__
  const long cap = setting == nullptr ? 8 : std::strtol(setting, nullptr, 10);
  if (cap >= 8 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl")) return 8;
  if (cap >= 4 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 4;
#endif
  return 2;
}

}  // namespace

int simdLanes() {
  static const int lanes = detectLanes();
  return lanes;
}

}  // namespace resolvent
