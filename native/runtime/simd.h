#pragma once

#include <cstdint>
#include <cstring>

#include "runtime/types.h"

namespace resolvent {

// Doubles in the widest vector register in use: what the processor has, capped by RESOLVENT_SIMD_LANES.
int simdLanes();

// A register that holds `Lanes` doubles, or twice as many floats.
template <int Lanes, class Real = double>
struct Simd {
  static constexpr int kCount = 8 * Lanes / sizeof(Real);
  // NOLINTNEXTLINE(modernize-use-using): GCC drops a dependent vector_size from an alias
  typedef Real Vector __attribute__((vector_size(8 * Lanes)));

  // From any address: memcpy compiles to one unaligned move.
  [[gnu::always_inline]] static void load(Vector& target, const Real* source) {
    std::memcpy(&target, source, sizeof target);
  }

  [[gnu::always_inline]] static void store(Real* target, const Vector& source) {
    std::memcpy(target, &source, sizeof source);
  }

  // Exchanges the lanes of each pair.
  template <class V>  // GCC cannot subscript a Vector in here
  [[gnu::always_inline]] static void swapParts(V& target, const V& x) {
    V swapped{};
#pragma GCC unroll 16
    for (int lane = 0; lane < kCount; lane++) swapped[lane] = x[lane ^ 1];
    target = swapped;
  }

  // sum += i · x, for complex numbers in pairs of lanes.
  template <class V>  // GCC cannot subscript a Vector in here
  [[gnu::always_inline]] static void addTimesI(V& sum, const V& x) {
    V rotated{};
#pragma GCC unroll 16
    for (int lane = 0; lane < kCount; lane++) rotated[lane] = x[lane ^ 1] * (lane % 2 == 0 ? -1 : 1);
    sum += rotated;
  }

  // For a vector with many uses: GCC would rather read it from memory for each.
  [[gnu::always_inline]] static void loadToRegister(Vector& target, const Real* source) {
    Vector loaded;
    load(loaded, source);
#if defined(__x86_64__) && !defined(__clang__)
    asm("" : "+v"(loaded));
#endif
    target = loaded;
  }
};

// target[0, count) = or += the leading lanes of `sums`.
template <int Lanes, int Vectors>
[[gnu::always_inline]] inline void storeLanes(const typename Simd<Lanes>::Vector* sums, double* target, Index count,
                                              bool add) {
  using Vector = typename Simd<Lanes>::Vector;
#pragma GCC unroll 8
  for (Index v = 0; v < Vectors; v++) {
    if ((v + 1) * Lanes <= count) {
      Vector whole{};
      if (add) Simd<Lanes>::load(whole, target + v * Lanes);
      whole += sums[v];
      Simd<Lanes>::store(target + v * Lanes, whole);
    } else {
      const Vector last = sums[v];
      for (Index k = v * Lanes; k < count; k++) target[k] = (add ? target[k] : 0) + last[k - v * Lanes];
    }
  }
}

#ifdef __x86_64__
template <class Kernel, class... Args>
[[gnu::target("avx512f,avx512vl,avx2,fma"), gnu::flatten]] void runAvx512(const Args&... args) {
  Kernel::template run<8>(args...);
}

template <class Kernel, class... Args>
[[gnu::target("avx2,fma"), gnu::flatten]] void runAvx2(const Args&... args) {
  Kernel::template run<4>(args...);
}
#endif

// Calls Kernel::run<Lanes>(args...), compiled for the instruction set chosen at run time.
template <class Kernel, class... Args>
void runSimd(const Args&... args) {
#ifdef __x86_64__
  if (simdLanes() == 8) return runAvx512<Kernel>(args...);
  if (simdLanes() == 4) return runAvx2<Kernel>(args...);
#endif
  Kernel::template run<2>(args...);
}

}  // namespace resolvent
