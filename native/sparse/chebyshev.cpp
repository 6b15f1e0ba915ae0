#include "sparse/chebyshev.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <thread>

#include "dense/elementwise.h"
#include "runtime/error.h"
#include "runtime/pool.h"
#include "sparse/sparse_rows.h"

namespace resolvent {
namespace {

constexpr Index kEntriesPerThread = 20000;
constexpr Index kPartsPerThread = 8;

// older ← scale · (a − centre) · newer − older + x · diag(weights)
template <class Real>
struct ClenshawStep {
  const Real* x;
  const Real* newer;
  Real* older;
  Real scale;
  Real centre;
  const Real* weights;  // null for zeros

  template <int Lanes, int Vectors>
  [[gnu::always_inline]] void take(Index i, const typename Simd<Lanes, Real>::Vector* sums) const {
    using Register = Simd<Lanes, Real>;
#pragma GCC unroll 4
    for (Index v = 0; v < Vectors; v++) {
      const Index at = (i * Vectors + v) * Register::kCount;
      typename Register::Vector term;
      typename Register::Vector result;
      Register::load(term, newer + at);
      Register::load(result, older + at);
      result = scale * (sums[v] - centre * term) - result;
      if (weights != nullptr) {
        typename Register::Vector weight;
        Register::load(weight, weights + v * Register::kCount);
        Register::load(term, x + at);
        result += weight * term;
      }
      Register::store(older + at, result);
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

// Σₖ Tₖ((a − centre) / radius) · x · diag(row k of weights), for a padded strip x.
template <class Real>
Buffer<Real> sumOnStrip(const Strip<Real>& strip, const std::vector<Real>& weights, double centre, double radius) {
  const Sparse& a = *strip.a;
  const Index width = strip.lanes * strip.vectors * (std::is_same_v<Real, float> ? 2 : 1);
  const Index degree = std::ssize(weights) / width - 1;
  std::array terms{Buffer<Real>(a.rows * width), Buffer<Real>(a.rows * width)};
  const Index threads = std::clamp<Index>(a.entries() / kEntriesPerThread, 1, availableThreads());
  const Index parts = threads == 1 ? 1 : threads * kPartsPerThread;
  const auto boundary = [&](Index part) -> Index {
    if (part == parts) return a.rows;
    return std::lower_bound(a.starts.data(), &a.starts[a.rows], a.entries() * part / parts) - a.starts.data();
  };
  runInLockstep(degree + 1, threads, parts, [&](Index step, Index part) {
    const Index begin = boundary(part);
    const Index end = boundary(part + 1);
    const Real* row = &weights[(degree - step) * width];
    Real* older = terms.at(step % 2).data();
    Real* newer = terms.at(1 - step % 2).data();
    if (step == 0) {
      for (Index i = begin; i < end; i++) {
        std::transform(row, row + width, strip.x + i * width, older + i * width, std::multiplies{});
      }
      std::fill(newer + begin * width, newer + end * width, Real{});
      return;
    }
    const bool isZero = std::all_of(row, row + width, [](Real weight) { return weight == 0; });
    const auto scale = static_cast<Real>((step == degree ? 1 : 2) / radius);
    const ClenshawStep<Real> sink{strip.x, newer, older, scale, static_cast<Real>(centre), isZero ? nullptr : row};
    runSimd<StripKernel>(Strip<Real>{&a, strip.values, newer, strip.lanes, strip.vectors}, begin, end, sink);
  });
  return std::move(terms.at(degree % 2));
}

void requireFit(const ChebyshevSeries& series, const Sparse& a, const Block& x, const Block& y) {
  require(a.rows == a.cols && a.rows == x.rows && x.rows == y.rows && x.cols == y.cols && x.isComplex == y.isComplex &&
              (x.isComplex || !a.isComplex) && !series.coefficients.empty(),
          "a polynomial fits its block");
}

// Calls visit(i, j) for the entries of a block of `rows` × `cols`.
void forEntries(Index rows, Index cols, const auto& visit) {
  parallelRanges(rows, kEntriesPerThread / cols, [&](Index begin, Index end) {
    for (Index i = begin; i < end; i++) {
      for (Index j = 0; j < cols; j++) visit(i, j);
    }
  });
}

}  // namespace

void applySeries(const ChebyshevSeries& series, const Sparse& a, const Block& x, const Block& y) {
  requireFit(series, a, x, y);
  const StripLayout layout(x.cols * x.parts());
  for (Index s = 0; s < layout.strips; s++) {
    const Index left = layout.boundary(s);
    const Index width = layout.boundary(s + 1) - left;
    const Index count = std::min(x.cols * x.parts() - left, width);
    const Matrix padded(x.rows, width, false);
    if (width > count) fillZero(padded);
    addScaled(1, x.asReal().columnRange(left, left + count), Into::Replace, padded.columnRange(0, count));
    std::vector<double> weights;
    for (const double coefficient : series.coefficients) weights.insert(weights.end(), width, coefficient);
    const Strip<double> strip{&a, a.storage.data(), padded.data, layout.lanes, width / layout.lanes};
    const Buffer<double> sum = sumOnStrip(strip, weights, series.centre, series.radius);
    addScaled(1, Block::of(sum.data(), x.rows, width).columnRange(0, count), Into::Replace,
              y.asReal().columnRange(left, left + count));
  }
}

// The matrix is taken in units of the radius, and each column and each series at unit size, so that floats hold them.
void addRoughSeries(const ChebyshevSeries& series, const Sparse& a, const Block& x, const Block& y) {
  requireFit(series, a, x, y);
  require(x.cols > 0 && std::ssize(series.coefficients) % x.cols == 0, "a series for each column");
  const Index terms = std::ssize(series.coefficients) / x.cols;
  const Buffer<float> values(a.entries() * (a.isComplex ? 2 : 1));
  forEntries(values.size(), 1, [&, unit = 1 / series.radius](Index k, Index /*column*/) {
    values[k] = static_cast<float>(unit * a.storage[k]);
  });
  const std::vector<double> lengths = columnNorms(x);
  const StripLayout layout(ceilDiv(x.cols * x.parts(), 2));
  for (Index s = 0; s < layout.strips; s++) {
    const Index left = 2 * layout.boundary(s);
    const Index width = 2 * layout.boundary(s + 1) - left;
    const Index count = std::min(x.cols * x.parts() - left, width);
    std::vector<double> inward(count);
    std::vector<double> outward(count);
    std::vector<float> weights(terms * width, 0);
    for (Index j = 0; j < count; j++) {
      const Index column = (left + j) / x.parts();
      const auto coefficient = [&](Index k) { return series.coefficients[k * x.cols + column]; };
      double largest = 0;
      for (Index k = 0; k < terms; k++) largest = std::max(largest, std::abs(coefficient(k)));
      outward[j] = largest * lengths[column];
      if (outward[j] == 0) continue;
      inward[j] = 1 / lengths[column];
      for (Index k = 0; k < terms; k++) weights[k * width + j] = static_cast<float>(coefficient(k) / largest);
    }
    const Buffer<float> padded(x.rows * width);
    if (width > count) std::ranges::fill(padded, 0);
    forEntries(x.rows, count,
               [&](Index i, Index j) { padded[i * width + j] = static_cast<float>(inward[j] * x.row(i)[left + j]); });
    const Strip<float> strip{&a, values.data(), padded.data(), layout.lanes, width / 2 / layout.lanes};
    const Buffer<float> sum = sumOnStrip(strip, weights, series.centre / series.radius, 1);
    forEntries(x.rows, count, [&](Index i, Index j) { y.row(i)[left + j] += outward[j] * sum[i * width + j]; });
  }
}

}  // namespace resolvent
