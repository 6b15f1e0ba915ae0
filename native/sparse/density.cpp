#include "sparse/density.h"

#include <algorithm>
#include <cmath>

#include "dense/gemm.h"
#include "runtime/error.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

constexpr Index kPanelRows = 64;
// BLAS is about this many times as fast as a plain loop, so it pays even if that few of its entries are wanted.
constexpr Index kGemmAdvantage = 16;

template <class T>
void sampleByDots(const Sparse& pattern, Index i, const Block& left, const Block& right, const Block& values) {
  const T* x = left.row<T>(i);
  for (Index k = pattern.starts[i]; k < pattern.starts[i + 1]; k++) {
    const T* y = right.row<T>(pattern.columns[k]);
    T sum = 0;
    for (Index c = 0; c < left.cols; c++) sum += x[c] * conjugate(y[c]);
    *values.row<T>(k) = sum;
  }
}

template <class T>
void samplePanel(const Sparse& pattern, Index top, const Block& left, const Block& right, const Block& values) {
  const Index end = std::min(top + kPanelRows, pattern.rows);
  const Index wanted = pattern.starts[end] - pattern.starts[top];
  if (left.cols == 0 || kGemmAdvantage * wanted < (end - top) * pattern.cols) {
    for (Index i = top; i < end; i++) sampleByDots<T>(pattern, i, left, right, values);
    return;
  }
  const Matrix panel(end - top, pattern.cols, values.isComplex);
  gemm(1, left.rowRange(top, end), {right, Op::Adjoint}, Into::Replace, panel);
  for (Index i = top; i < end; i++) {
    for (Index k = pattern.starts[i]; k < pattern.starts[i + 1]; k++) {
      *values.row<T>(k) = panel.row<T>(i - top)[pattern.columns[k]];
    }
  }
}

Complex entryOf(const Sparse& a, Index k) { return a.isComplex ? a.values<Complex>()[k] : a.values<double>()[k]; }

}  // namespace

void sampleProduct(const Sparse& pattern, const Block& left, const Block& right, const Block& values) {
  require(left.rows == pattern.rows && right.rows == pattern.cols && left.cols == right.cols &&
              values.rows == pattern.entries() && values.cols == 1 && left.isComplex == values.isComplex &&
              right.isComplex == values.isComplex,
          "factors that fit the pattern");
  withScalar(values.isComplex, [&]<class T>(T) {
    parallelFor((pattern.rows + kPanelRows - 1) / kPanelRows,
                [&](Index panel) { samplePanel<T>(pattern, panel * kPanelRows, left, right, values); });
  });
}

void diagonalOfProduct(const Sparse& a, const Sparse& p, const Block& sums) {
  require(a.rows == p.rows && sums.rows == a.rows && sums.cols == 2 && !sums.isComplex, "two sums for each row");
  parallelRanges(a.rows, 1024, [&](Index begin, Index end) {
    for (Index i = begin; i < end; i++) {
      double sum = 0;
      double size = 0;
      for (Index k = a.starts[i], at = p.starts[i]; k < a.starts[i + 1]; k++) {
        while (at < p.starts[i + 1] && p.columns[at] < a.columns[k]) at++;
        require(at < p.starts[i + 1] && p.columns[at] == a.columns[k], "a density with every entry of the matrix");
        const Complex x = entryOf(a, k);
        const Complex y = entryOf(p, at);
        sum += x.real() * y.real() + x.imag() * y.imag();
        size += magnitude(x) * magnitude(y);
      }
      sums.row(i)[0] = sum;
      sums.row(i)[1] = size;
    }
  });
}

double worstImbalance(const Block& left, const Block& right, double floor) {
  require(left.rows == right.rows && left.cols == 2 && right.cols == 2, "two sums for each row");
  double worst = 0;
  for (Index i = 0; i < left.rows && !std::isnan(worst); i++) {
    const double difference = std::abs(left.row(i)[0] - right.row(i)[0]);
    const double size = left.row(i)[1] + right.row(i)[1] + floor;
    if (!(difference <= worst * size)) worst = difference / size;
  }
  return worst;
}

double largestPart(const Block& x) {
  const Block parts = x.asReal();
  double largest = 0;
  for (Index i = 0; i < parts.rows; i++) {
    for (Index j = 0; j < parts.cols; j++) largest = std::max(largest, std::abs(parts.row(i)[j]));
  }
  return largest;
}

}  // namespace resolvent
