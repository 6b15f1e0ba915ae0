#include "sparse/scaling.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "runtime/error.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

constexpr double kAlike = 256;  // row sums within this ratio need no scaling
constexpr double kBalanced = 4;
constexpr int kMostSweeps = 24;  // each halves the logarithm of the imbalance
constexpr Index kRowsAtOnce = 512;

// visit(j, |aᵢⱼ|) along row i.
template <class Visit>
void forMagnitudes(const Sparse& a, Index i, const Visit& visit) {
  withScalar(a.isComplex, [&]<class T>(T) {
    for (Index k = a.starts[i]; k < a.starts[i + 1]; k++) visit(a.columns[k], std::abs(a.values<T>()[k]));
  });
}

template <class Measure>
std::vector<double> measureRows(Index rows, const Measure& measure) {
  std::vector<double> sizes(rows);
  parallelRanges(rows, kRowsAtOnce, [&](Index begin, Index end) {
    for (Index i = begin; i < end; i++) sizes[i] = measure(i);
  });
  return sizes;
}

// Of the positive sizes; 1 if there is none.
struct Extremes {
  explicit Extremes(const std::vector<double>& sizes) {
    for (const double size : sizes) {
      if (size > 0) least = std::min(least, size);
      most = std::max(most, size);
    }
    if (most == 0) least = most = 1;
  }

  double least = std::numeric_limits<double>::infinity();
  double most = 0;
};

}  // namespace

std::vector<double> equilibrate(const Combination& terms) {
  const Index n = terms.front().matrix->rows;
  std::vector<double> sums(n, 0.0);
  for (const Term& term : terms) {
    const double weight = std::abs(term.weight);
    for (Index i = 0; i < n; i++) sums[i] += weight * term.matrix->rowSums[i];
  }
  const Extremes given(sums);
  std::vector<double> scales(n, 1 / std::sqrt(given.most));
  if (given.most <= kAlike * given.least) return scales;
  for (int sweep = 0; sweep < kMostSweeps; sweep++) {
    const std::vector<double> maxima = measureRows(n, [&](Index i) {
      double largest = 0;
      for (const Term& term : terms) {
        const double weight = std::abs(term.weight);
        forMagnitudes(*term.matrix, i,
                      [&](Index j, double size) { largest = std::max(largest, weight * size * scales[j]); });
      }
      return largest * scales[i];
    });
    for (Index i = 0; i < n; i++) scales[i] /= maxima[i] > 0 ? std::sqrt(maxima[i]) : 1;
    const Extremes left(maxima);
    if (left.most <= kBalanced * left.least) break;
  }
  return scales;
}

std::vector<double> rowWeights(const SparsePtr& a) {
  const std::vector<double> scales = equilibrate({{1, a}});
  if (std::equal(scales.begin() + 1, scales.end(), scales.begin())) return {a->rowSums.begin(), a->rowSums.end()};
  return measureRows(a->rows, [&](Index i) {
    double sum = 0;
    forMagnitudes(*a, i, [&](Index j, double size) { sum += size * scales[j]; });
    return sum / scales[i];
  });
}

std::vector<double> diagonalOf(const Sparse& a) {
  return measureRows(a.rows, [&](Index i) {
    const std::int32_t* end = a.columns.data() + a.starts[i + 1];
    const auto* found = std::lower_bound<const std::int32_t*>(a.columns.data() + a.starts[i], end, i);
    return found != end && *found == i ? a.storage[(found - a.columns.data()) * (a.isComplex ? 2 : 1)] : 0.0;
  });
}

SparsePtr scaleBothSides(const Sparse& a, const std::vector<double>& d) {
  require(a.rows == a.cols && std::ssize(d) == a.rows, "a scale for each row and column");
  const Matrix values(a.entries(), 1, a.isComplex);
  withScalar(a.isComplex, [&]<class T>(T) {
    for (Index i = 0; i < a.rows; i++) {
      for (Index k = a.starts[i]; k < a.starts[i + 1]; k++) {
        *values.row<T>(k) = a.values<T>()[k] * (d[i] * d[a.columns[k]]);
      }
    }
  });
  return withValues(a, values);
}

}  // namespace resolvent
