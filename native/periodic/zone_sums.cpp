#include "periodic/zone_sums.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "runtime/error.h"
#include "runtime/pool.h"
#include "sparse/density.h"

namespace resolvent {
namespace {

constexpr Index kPointsInARange = 32;
constexpr Index kEnergiesInATable = 16;  // with the next, a table that stays in the cache
constexpr Index kStatesInATable = 1024;
constexpr double kGaussianReach = 9.6;  // in σ: beyond it, a Gaussian is below 1e-20 of its peak

// Of height 1.
void tabulate(double energy, const double* values, Index count, double width, bool isGaussian, double* row) {
  for (Index j = 0; j < count; j++) row[j] = (energy - values[j]) / width;
  if (isGaussian) {
    for (Index j = 0; j < count; j++) row[j] = std::abs(row[j]) > kGaussianReach ? 0 : std::exp(-row[j] * row[j] / 2);
  } else {
    for (Index j = 0; j < count; j++) row[j] = 1 / (1 + row[j] * row[j]);
  }
}

}  // namespace

void projectorsAtPoints(const Sparse& pattern, const Block& vectors, const std::vector<double>& weights,
                        const Block& matrices) {
  const Index n = pattern.rows;
  require(vectors.isComplex && matrices.isComplex && vectors.cols == n && pattern.cols == n &&
              vectors.rows == n * matrices.rows && std::ssize(weights) == vectors.rows &&
              matrices.cols == pattern.entries(),
          "n states for each matrix");
  parallelRanges(matrices.rows, kPointsInARange, [&](Index begin, Index end) {
    const Matrix weighted(n, n, true);
    const Matrix sum(n, n, true);
    for (Index p = begin; p < end; p++) {
      const double* own = &weights[p * n];
      Index used = n;
      while (used > 1 && own[used - 1] == 0) used--;
      const Block x = vectors.rowRange(p * n, p * n + used);
      for (Index state = 0; state < used; state++) {
        for (Index i = 0; i < n; i++) weighted.row<Complex>(state)[i] = own[state] * x.row<Complex>(state)[i];
      }
      parallelGemm(1, {weighted.rowRange(0, used), Op::Transpose}, {x, Op::Conjugate}, Into::Replace, sum);
      for (Index i = 0; i < n; i++) {
        for (Index e = pattern.starts[i]; e < pattern.starts[i + 1]; e++) {
          matrices.row<Complex>(p)[e] = sum.row<Complex>(i)[pattern.columns[e]];
        }
      }
    }
  });
}

void blochCoefficients(const Sparse& pattern, const Sparse& support, Offsets offsets, const std::vector<double>& k,
                       const Block& matrices, const Block& values) {
  const Index points = matrices.rows;
  require(matrices.isComplex && matrices.cols == pattern.entries() && std::ssize(k) == 3 * points &&
              std::ssize(offsets) == 3 * support.cols,
          "a matrix for each k");
  const Matrix phases(support.cols, points, true);
  for (Index p = 0; p < points; p++) {
    const std::vector<Complex> own = blochPhases(offsets, {k[3 * p], k[3 * p + 1], k[3 * p + 2]});
    for (Index r = 0; r < phases.rows; r++) phases.row<Complex>(r)[p] = own[r];
  }
  const Matrix lower(support.rows, points, true);
  Index term = 0;
  for (Index i = 0; i < pattern.rows; i++) {
    for (Index e = pattern.starts[i]; e < pattern.starts[i + 1] && pattern.columns[e] <= i; e++, term++) {
      require(term < lower.rows, "the terms belong to the pattern");
      for (Index p = 0; p < points; p++) {
        const Complex entry = matrices.row<Complex>(p)[e];
        lower.row<Complex>(term)[p] = pattern.columns[e] == i ? entry.real() : entry;
      }
    }
  }
  require(term == lower.rows, "the terms belong to the pattern");
  sampleProduct(support, lower, phases, values);
}

void broadenStates(const std::vector<double>& values, const Block& weights, const std::vector<double>& energies,
                   double width, bool isGaussian, const Block& curves) {
  require(std::ssize(values) == weights.rows && std::ssize(energies) == curves.rows && curves.cols == weights.cols &&
              !weights.isComplex && !curves.isComplex,
          "weights for each state, and a row for each energy");
  const double height = 1 / (width * (isGaussian ? std::sqrt(2 * std::numbers::pi) : std::numbers::pi));
  fillZero(curves);
  parallelRanges(curves.rows, kEnergiesInATable, [&](Index begin, Index end) {
    const Matrix table(end - begin, std::min(kStatesInATable, weights.rows), false);
    for (Index first = 0; first < weights.rows; first += table.cols) {
      const Index count = std::min(table.cols, weights.rows - first);
      for (Index e = begin; e < end; e++) {
        tabulate(energies[e], &values[first], count, width, isGaussian, table.row(e - begin));
      }
      gemm(height, table.columnRange(0, count), weights.rowRange(first, first + count), Into::Add,
           curves.rowRange(begin, end));
    }
  });
}

}  // namespace resolvent
