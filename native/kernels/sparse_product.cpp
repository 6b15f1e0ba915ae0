#include "kernels/sparse_product.h"

#include <algorithm>

#include "kernels/elementwise.h"
#include "kernels/simd.h"
#include "runtime/error.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

constexpr int kStripVectors = 4;
constexpr Index kGrainEntries = 60000;

// A strip of columns: x is aligned and padded to `vectors` whole vectors of `lanes` doubles.
struct Strip {
  const Sparse* a;
  const double* x;
  Block y;  // as real
  Index lanes;
  Index vectors;
  bool add;
};

template <int Lanes, int Vectors, int Parts>
[[gnu::always_inline]] inline void multiplyRows(const Strip& strip, Index begin, Index end) {
  using Vector = typename Simd<Lanes>::Vector;
  // Enough independent sums to hide the latency of a multiply-add.
  constexpr int kChains = Vectors * Parts > 2 ? 1 : 4 / (Vectors * Parts);
  const Index* starts = strip.a->starts.data();
  const std::int32_t* columns = strip.a->columns.data();
  const double* values = strip.a->storage.data();
  const double* x = strip.x;
  for (Index i = begin; i < end; i++) {
    Vector sums[kChains][Parts][Vectors] = {};  // NOLINT(modernize-avoid-c-arrays)
    const auto accumulate = [&](int chain, Index k) {
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; v++) {
        Vector source;
        Simd<Lanes>::load(source, x + (Index{columns[k]} * Vectors + v) * Lanes);
#pragma GCC unroll 2
        for (int part = 0; part < Parts; part++) {
          sums[chain][part][v] += values[k * Parts + part] * source;  // NOLINT(modernize-avoid-c-arrays)
        }
      }
    };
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
      if constexpr (Parts == 2) {  // (re + i·im) x
        Vector rotated{};
#pragma GCC unroll 8
        for (int lane = 0; lane < Lanes; lane++) rotated[lane] = sums[0][1][v][lane ^ 1] * (lane % 2 == 0 ? -1 : 1);
        sums[0][0][v] += rotated;
      }
    }
    storeLanes<Lanes, Vectors>(sums[0][0], strip.y.row(i), strip.y.cols, strip.add);
  }
}

template <int Lanes, int Vectors>
[[gnu::always_inline]] inline void multiplyStrip(const Strip& strip, Index begin, Index end) {
  if constexpr (Vectors > 1) {
    if (strip.vectors < Vectors) return multiplyStrip<Lanes, Vectors - 1>(strip, begin, end);
  }
  if (strip.a->isComplex) return multiplyRows<Lanes, Vectors, 2>(strip, begin, end);
  multiplyRows<Lanes, Vectors, 1>(strip, begin, end);
}

struct StripKernel {
  template <int Lanes>
  static void run(const Strip& strip, Index begin, Index end) {
    if (strip.lanes == Lanes) return multiplyStrip<Lanes, kStripVectors>(strip, begin, end);
    multiplyStrip<2, 1>(strip, begin, end);
  }
};

}  // namespace

void multiply(Complex alpha, const Sparse& a, const Block& x, Into into, const Block& y) {
  require(a.cols == x.rows && a.rows == y.rows && x.cols == y.cols, "the shapes of a sparse product agree");
  require(y.isComplex || !(a.isComplex || x.isComplex), "a complex product has a complex target");
  const Index width = y.cols * y.parts();
  const Index lanes = width <= 2 ? 2 : simdLanes();
  const Index vectors = ceilDiv(width, lanes);
  const Index strips = ceilDiv(vectors, kStripVectors);
  const Index grain = std::max<Index>(1, kGrainEntries * a.rows / (a.entries() + a.rows + 1));
  Buffer<double> packed;
  for (Index s = 0; s < strips; s++) {
    const Index first = vectors * s / strips;
    const Index count = vectors * (s + 1) / strips - first;
    const Index left = first * lanes / y.parts();
    const Index right = std::min(y.cols, (first + count) * lanes / y.parts());
    Block source = x.columnRange(left, right);
    const Index padded = count * lanes / y.parts();
    if (alpha != 1.0 || x.isComplex != y.isComplex || x.stride != padded || source.cols != padded || x.data == y.data) {
      const Block copy{packed.reserve(x.rows * count * lanes), x.rows, padded, padded, y.isComplex};
      if (source.cols < padded) fillZero(copy.columnRange(source.cols, padded));
      addScaled(alpha, source, Into::Replace, copy.columnRange(0, source.cols));
      source = copy;
    }
    const Strip strip{&a, source.data, y.columnRange(left, right).asReal(), lanes, count, into == Into::Add};
    parallelRanges(a.rows, grain, [&](Index begin, Index end) { runSimd<StripKernel>(strip, begin, end); });
  }
}

}  // namespace resolvent
