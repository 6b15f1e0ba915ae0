// LAPACK's bisection waits for one division after another. Here the divisions for many eigenvalues overlap.
#include "dense/eigen/bisection.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "runtime/pool.h"

namespace resolvent {
namespace {

constexpr Index kAtOnce = 16;
constexpr int kHalvings = 55;
constexpr double kLeastPivot = 1e-280;  // stands in for zero, and no quotient overflows

using Group = std::array<double, kAtOnce>;

// The eigenvalues below each point.
Group countsBelow(const std::vector<double>& diagonal, const std::vector<double>& below, const Group& points) {
  Group pivots{};
  Group counts{};
  pivots.fill(1);
  for (Index i = 0; i < std::ssize(diagonal); i++) {
    const double square = i > 0 ? squared(below[i - 1]) : 0;
    for (Index k = 0; k < kAtOnce; k++) {
      const double pivot = diagonal[i] - points[k] - square / pivots[k];
      pivots[k] = pivot + std::copysign(kLeastPivot, pivot);
      counts[k] += 0.5 - std::copysign(0.5, pivot);
    }
  }
  return counts;
}

}  // namespace

double tridiagonalNorm(const std::vector<double>& diagonal, const std::vector<double>& below) {
  double norm = 0;
  for (Index i = 0; i < std::ssize(diagonal); i++) {
    norm = std::max(norm, std::abs(diagonal[i]) + std::abs(below[i]) + (i > 0 ? std::abs(below[i - 1]) : 0));
  }
  return norm;
}

Index sturmCount(const std::vector<double>& diagonal, const std::vector<double>& below, double x) {
  return static_cast<Index>(countsBelow(diagonal, below, {x})[0]);
}

std::vector<double> bisect(const std::vector<double>& diagonal, const std::vector<double>& below, Index from,
                           Index to) {
  const double norm = tridiagonalNorm(diagonal, below);
  std::vector<double> values(to - from);
  parallelFor(ceilDiv(to - from, kAtOnce), [&](Index group) {
    const Index first = from + group * kAtOnce;
    Group low{};
    Group points{};
    low.fill(-norm);
    Group high{};
    high.fill(norm);
    for (int halving = 0; halving < kHalvings; halving++) {
      const Group counts = countsBelow(diagonal, below, points);
      for (Index k = 0; k < kAtOnce; k++) {
        (counts[k] > static_cast<double>(first + k) ? high : low)[k] = points[k];
        points[k] = (low[k] + high[k]) / 2;
      }
    }
    std::copy_n(points.begin(), std::min(kAtOnce, to - first), values.begin() + (first - from));
  });
  std::sort(values.begin(), values.end());
  return values;
}

}  // namespace resolvent
