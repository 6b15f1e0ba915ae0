#include "sparse/chebyshev.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <thread>

#include "dense/elementwise.h"
#include "runtime/error.h"
#include "runtime/pool.h"
#include "sparse/sparse_rows.h"

namespace resolvent {
namespace {

constexpr Index kEntriesPerThread = 20000;
constexpr Index kPartsPerThread = 8;

// older ← scale · (a − centre) · newer − older + weight · x
struct ClenshawStep {
  const double* x;
  const double* newer;
  double* older;
  double scale;
  double centre;
  double weight;

  template <int Lanes, int Vectors>
  [[gnu::always_inline]] void take(Index i, const typename Simd<Lanes>::Vector* sums) const {
#pragma GCC unroll 4
    for (Index v = 0; v < Vectors; v++) {
      const Index at = (i * Vectors + v) * Lanes;
      typename Simd<Lanes>::Vector term;
      typename Simd<Lanes>::Vector result;
      Simd<Lanes>::load(term, newer + at);
      Simd<Lanes>::load(result, older + at);
      result = scale * (sums[v] - centre * term) - result;
      if (weight != 0) {
        Simd<Lanes>::load(term, x + at);
        result += weight * term;
      }
      std::memcpy(older + at, &result, sizeof result);
    }
  }
};

// Runs body(step, part) for every part of step after step. A step is too short to wake threads for, so they stay and
// spin; each starts at parts of its own, which keeps their rows in its cache, and then takes whatever is left.
void runInLockstep(Index steps, Index threads, Index parts, const std::function<void(Index, Index)>& body) {
  std::vector<std::atomic<Index>> claimed(parts);  // steps begun
  std::atomic<Index> finished = 0;
  parallelFor(threads, [&](Index thread) {
    for (Index step = finished / parts; step < steps && !isCancelled(); step = finished / parts) {
      for (Index k = 0; k < parts; k++) {
        const Index own = parts / threads;
        const Index part = (thread * own + (k < own ? k : parts - 1 - (k - own))) % parts;
        if (Index expected = step; !claimed[part].compare_exchange_strong(expected, step + 1)) continue;
        body(step, part);
        finished++;
      }
      while (finished < (step + 1) * parts) std::this_thread::yield();
    }
  });
}

// The strip of y from the padded strip x.
void applyToStrip(const ChebyshevSeries& series, const Sparse& a, Index lanes, const Block& x, const Block& y) {
  const Index degree = std::ssize(series.coefficients) - 1;
  const std::array terms{Matrix(x.rows, x.cols, false), Matrix(x.rows, x.cols, false)};
  addScaled(series.coefficients[degree], x, Into::Replace, terms[0]);
  fillZero(terms[1]);
  const Index threads = std::clamp<Index>(a.entries() / kEntriesPerThread, 1, availableThreads());
  const Index parts = threads == 1 ? 1 : threads * kPartsPerThread;
  const auto boundary = [&](Index part) -> Index {
    if (part == parts) return a.rows;
    return std::lower_bound(a.starts.data(), &a.starts[a.rows], a.entries() * part / parts) - a.starts.data();
  };
  runInLockstep(degree, threads, parts, [&](Index step, Index part) {
    const Index k = degree - 1 - step;
    const double* newer = terms.at(step % 2).data;
    const ClenshawStep sink{x.data,
                            newer,
                            terms.at(1 - step % 2).data,
                            (k == 0 ? 1 : 2) / series.radius,
                            series.centre,
                            series.coefficients[k]};
    runSimd<StripKernel>(Strip{&a, newer, lanes, x.cols / lanes}, boundary(part), boundary(part + 1), sink);
  });
  addScaled(1, terms.at(degree % 2).columnRange(0, y.cols), Into::Replace, y);
}

}  // namespace

void applySeries(const ChebyshevSeries& series, const Sparse& a, const Block& x, const Block& y) {
  require(a.rows == a.cols && a.rows == x.rows && x.rows == y.rows && x.cols == y.cols && x.isComplex == y.isComplex &&
              (x.isComplex || !a.isComplex) && !series.coefficients.empty(),
          "a polynomial fits its block");
  const StripLayout layout(x.cols * x.parts());
  for (Index s = 0; s < layout.strips; s++) {
    const Index left = layout.boundary(s);
    const Index right = std::min(x.cols * x.parts(), layout.boundary(s + 1));
    const Matrix padded(x.rows, layout.boundary(s + 1) - left, false);
    if (padded.cols > right - left) fillZero(padded);
    addScaled(1, x.asReal().columnRange(left, right), Into::Replace, padded.columnRange(0, right - left));
    applyToStrip(series, a, layout.lanes, padded, y.asReal().columnRange(left, right));
  }
}

}  // namespace resolvent
