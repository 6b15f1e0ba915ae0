#include "factor/panel.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "dense/lapack.h"
#include "runtime/simd.h"

namespace resolvent {
namespace {

constexpr Index kRowsAtOnce = 240;
constexpr Index kTriangleStripDoubles = 32;

// The diagonal block, by columns for LAPACK.
template <class T>
class PivotBlock {
 public:
  PivotBlock(SupernodalFactor<T>& factor, Index index)
      : factor_(factor),
        index_(index),
        panel_(factor.symbolic->panels[index]),
        n_(static_cast<int>(panel_.width)),
        columns_(panel_.width * (panel_.width + 1)),
        swaps_(n_) {
    addScaled(1, {factor.left.of(panel_).rowRange(0, n_), Op::Transpose}, Into::Replace,
              Block::of(columns_.data(), n_, n_));
  }

  void factorSymmetric() {
    const bool hermitian = factor_.symmetry == Symmetry::Hermitian;
    T* below = &factor_.pivots.below[panel_.first];
    requireRegular(lapack::factorSymmetric(n_, columns_.data(), below, swaps_.data(), hermitian));
    for (Index j = 0; j < n_;) {
      PivotEntries<T> block{.a = at(j, j)};
      if (swaps_[j] < 0) block = {block.a, below[j], hermitian ? conjugate(below[j]) : below[j], at(j + 1, j + 1)};
      j += factor_.setPivot(index_, panel_.first + j, block);
    }
    applySwaps();
    storeLowerInverse();
  }

  void factorGeneral() {
    requireRegular(lapack::factorGeneral(n_, columns_.data(), swaps_.data()));
    for (int j = 0; j < n_; j++) {
      factor_.panelLogDeterminants[index_] += std::log(Complex(swaps_[j] == j + 1 ? at(j, j) : -at(j, j)));
    }
    applySwaps();
    storeLowerInverse();
    lapack::invertTriangle(lapack::Triangle::Upper, n_, columns_.data());
    const Block block = factor_.ownRight.of(panel_);
    for (int i = 0; i < n_; i++) {
      factor_.ownRight.pivotRows[panel_.first + i] = static_cast<std::int32_t>(panel_.first + i);
      for (int j = 0; j < n_; j++) block.row<T>(i)[j] = j <= i ? at(j, i) : T{};
    }
  }

 private:
  T& at(Index i, Index j) { return columns_[i + j * n_]; }

  static void requireRegular(int info) {
    if (info != 0) throw Error("SINGULAR", "A pivot is zero.");
  }

  void applySwaps() {
    std::int32_t* rows = &factor_.left.pivotRows[panel_.first];
    std::iota(rows, rows + n_, panel_.first);
    for (int j = 0; j < n_; j++) std::swap(rows[j], rows[std::abs(swaps_[j]) - 1]);
  }

  void storeLowerInverse() {
    lapack::invertTriangle(lapack::Triangle::UnitLower, n_, columns_.data());
    const Block block = factor_.left.of(panel_);
    for (int i = 0; i < n_; i++) {
      for (int j = 0; j < n_; j++) block.row<T>(i)[j] = j < i ? at(i, j) : T(j == i ? 1 : 0);
    }
  }

  SupernodalFactor<T>& factor_;
  Index index_;
  const Panel& panel_;
  int n_;
  Buffer<T> columns_;
  Buffer<int> swaps_;
};

struct RaiseMaxima {
  template <int Lanes>
  static void run(const Block& x, double* maxima) {
    for (Index i = 0; i < x.rows; i++) {
      const double* row = x.row(i);
      for (Index j = 0; j < x.cols; j++) maxima[j] = std::abs(row[j]) <= maxima[j] ? maxima[j] : std::abs(row[j]);
    }
  }
};

// L₂₁ = A₂₁ · (D⁻¹ inverse(R₁₁))ᵀ, with the columns of A₂₁ in pivot order; and R₂₁ likewise, with the sides exchanged.
// Raises `maxima` to the largest size in each column of doubles.
template <class T>
void scaleRowsBelow(const SupernodalFactor<T>& factor, const Panel& panel,
                    const typename SupernodalFactor<T>::Side& side, const typename SupernodalFactor<T>::Side& other,
                    double* maxima) {
  const Index width = panel.width;
  thread_local Buffer<T> scratch;
  T* space = scratch.reserve(width * (width + kRowsAtOnce));
  const Block multiplier = Block::of(space, width, width);
  multiplyByPivots(factor.inversePivots, panel.first, other.of(panel).rowRange(0, width), multiplier);
  const std::int32_t* pivotRows = &other.pivotRows[panel.first];
  for (Index top = width; top < panel.height; top += kRowsAtOnce) {
    const Block rows = side.of(panel).rowRange(top, std::min(panel.height, top + kRowsAtOnce));
    const Block permuted = Block::of(space + width * width, rows.rows, width);
    for (Index i = 0; i < rows.rows; i++) {
      for (Index j = 0; j < width; j++) permuted.row<T>(i)[j] = rows.row<T>(i)[pivotRows[j] - panel.first];
    }
    // The multiplier is lower triangular but for one superdiagonal.
    for (Index left = 0, right = 0; left < width; left = right) {
      right = std::min(width, left + kTriangleStripDoubles / rows.parts());
      const Index depth = std::min(width, right + 1);
      gemm(1, permuted.columnRange(0, depth),
           {multiplier.rowRange(left, right).columnRange(0, depth), factor.rightOp()}, Into::Replace,
           rows.columnRange(left, right));
    }
    runSimd<RaiseMaxima>(rows.asReal(), maxima);
  }
}

// The largest term of L D Rᵀ that these pivots can make, given the maxima of their columns; NaN after an overflow.
template <class T>
double growthOf(const BlockDiagonal<T>& d, const Panel& panel, const double* leftMaxima, const double* rightMaxima) {
  const auto size = [](const double* maxima, Index j) {
    return kIsComplex<T> ? std::max(maxima[2 * j], maxima[2 * j + 1]) : maxima[j];
  };
  double growth = 0;
  for (Index j = 0; j < panel.width && !std::isnan(growth); j++) {
    double column = size(leftMaxima, j) * magnitude(d.diagonal[panel.first + j]);
    if (j + 1 < panel.width) column += size(leftMaxima, j + 1) * magnitude(d.below[panel.first + j]);
    growth = std::max(column * size(rightMaxima, j), growth);
  }
  return growth;
}

}  // namespace

template <class T>
void factorPanel(SupernodalFactor<T>& factor, Index index) {
  const Panel& panel = factor.symbolic->panels[index];
  const bool general = factor.symmetry == Symmetry::General;
  if (general) {
    PivotBlock<T>(factor, index).factorGeneral();
  } else {
    PivotBlock<T>(factor, index).factorSymmetric();
  }
  thread_local std::vector<double> maxima;
  maxima.assign(4 * panel.width, 1.0);
  double* leftMaxima = maxima.data();
  double* rightMaxima = general ? leftMaxima + 2 * panel.width : leftMaxima;
  if (panel.height > panel.width) {
    scaleRowsBelow(factor, panel, factor.left, factor.right(), leftMaxima);
    if (general) scaleRowsBelow(factor, panel, factor.ownRight, factor.left, rightMaxima);
  }
  factor.panelGrowths[index] = growthOf(factor.pivots, panel, leftMaxima, rightMaxima);
}

template void factorPanel(SupernodalFactor<double>&, Index);
template void factorPanel(SupernodalFactor<Complex>&, Index);

}  // namespace resolvent
