// The inner loop of every sparse product.
#pragma once

#include "runtime/simd.h"
#include "sparse/sparse.h"

namespace resolvent {

inline constexpr int kStripVectors = 4;
// Entries ahead, for the rows of x that a scattered pattern would wait for. The indices are padded by more.
inline constexpr Index kPrefetchDistance = 40;

// A strip of columns: each row of x is padded to `vectors` whole vectors of `lanes` doubles.
template <class Real>
struct Strip {
  const Sparse* a;
  const Real* values;  // those of a, or a copy in lower precision
  const Real* x;
  Index lanes;
  Index vectors;
};

// How a block `width` doubles wide is cut into strips.
struct StripLayout {
  explicit StripLayout(Index width, Index mostVectors = kStripVectors)
      : lanes(width <= 2 ? 2 : simdLanes()), vectors(ceilDiv(width, lanes)), strips(ceilDiv(vectors, mostVectors)) {}

  // In doubles.
  [[nodiscard]] Index boundary(Index strip) const { return vectors * strip / strips * lanes; }

  Index lanes;
  Index vectors;
  Index strips;
};

template <int Lanes, int Vectors, int Parts, class Real, class Sink>
[[gnu::always_inline]] inline void multiplyRows(const Strip<Real>& strip, Index begin, Index end, const Sink& sink) {
  using Register = Simd<Lanes, Real>;
  using Vector = typename Register::Vector;
  // Enough independent sums to hide the latency of a multiply-add.
  constexpr int kChains = Vectors * Parts > 2 ? 1 : 4 / (Vectors * Parts);
  const Index* starts = strip.a->starts.data();
  const std::int32_t* columns = strip.a->columns.data();
  const Real* values = strip.values;
  const Real* x = strip.x;
  for (Index i = begin; i < end; i++) {
    // NOLINTBEGIN(modernize-avoid-c-arrays): std::array drops the vector's attributes
    Vector sums[kChains][Parts][Vectors] = {};
    const auto accumulate = [&](int chain, Index k) {
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; v++) {
        const bool startsLine = v * Lanes % 8 == 0;
        if (startsLine)
          __builtin_prefetch(x + (Index{columns[k + kPrefetchDistance]} * Vectors + v) * Register::kCount);
        Vector source;
        Register::load(source, x + (Index{columns[k]} * Vectors + v) * Register::kCount);
#pragma GCC unroll 2
        for (int part = 0; part < Parts; part++) sums[chain][part][v] += values[k * Parts + part] * source;
      }
    };
    // NOLINTEND(modernize-avoid-c-arrays)
    Index k = starts[i];
    for (; k + kChains <= starts[i + 1]; k += kChains) {
#pragma GCC unroll 4
      for (int chain = 0; chain < kChains; chain++) accumulate(chain, k + chain);
    }
    for (; k < starts[i + 1]; k++) accumulate(0, k);
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; v++) {
#pragma GCC unroll 4
      for (int chain = 1; chain < kChains; chain++) {
        for (int part = 0; part < Parts; part++) sums[0][part][v] += sums[chain][part][v];
      }
      if constexpr (Parts == 2) Register::addTimesI(sums[0][0][v], sums[0][1][v]);
    }
    sink.template take<Lanes, Vectors>(i, sums[0][0]);
  }
}

// Passes each of the rows [begin, end) of a · x to sink.take<Lanes, Vectors>(row, vectors).
struct StripKernel {
  template <int Lanes, class Real, class Sink>
  static void run(const Strip<Real>& strip, Index begin, Index end, const Sink& sink) {
    if (strip.lanes == Lanes) return dispatch<Lanes, kStripVectors>(strip, begin, end, sink);
    dispatch<2, 1>(strip, begin, end, sink);
  }

  template <int Lanes, int Vectors, class Real, class Sink>
  [[gnu::always_inline]] static void dispatch(const Strip<Real>& strip, Index begin, Index end, const Sink& sink) {
    if constexpr (Vectors > 1) {
      if (strip.vectors < Vectors) return dispatch<Lanes, Vectors - 1>(strip, begin, end, sink);
    }
    if (strip.a->isComplex) return multiplyRows<Lanes, Vectors, 2>(strip, begin, end, sink);
    multiplyRows<Lanes, Vectors, 1>(strip, begin, end, sink);
  }
};

}  // namespace resolvent
