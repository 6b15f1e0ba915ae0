#include "factor/panels/pivot_block.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dense/elementwise.h"
#include "dense/lapack.h"
#include "runtime/simd.h"

namespace resolvent {
namespace {

constexpr double kRookThreshold = 0.6403882032022076;  // (1 + √17) / 8, which minimises the bound on growth

[[noreturn]] void throwZeroPivot() { throw Error("SINGULAR", "A pivot is zero."); }

// Rook pivoting (Ashcraft, Grimes and Lewis), as in LAPACK's sytrf_rk, which spends most of its time on calls when the
// block is small. Whole rows are eliminated, so that one operation updates the Schur complement on the right of the
// pivot and inverse(L) on its left. The two triangles differ by rounding, and only the pivots' rows are read.
template <class T, int Lanes>
class RookElimination {
 public:
  RookElimination(SupernodalFactor<T>& factor, Index index, const Block& assembled, T* multipliers)
      : factor_(factor),
        index_(index),
        panel_(factor.symbolic->panels[index]),
        n_(panel_.width),
        stride_(assembled.stride),
        entries_(assembled.row<T>(0)),
        multipliers_(multipliers),
        pivotRows_(&factor.left.pivotRows[panel_.first]),
        isHermitian_(factor.symmetry == Symmetry::Hermitian) {}

  void run() {
    std::iota(pivotRows_, pivotRows_ + n_, panel_.first);
    for (Index i = 1; i < n_; i++) {
      for (Index j = 0; j < i; j++) at(j, i) = mirrored(at(i, j));
    }
    for (Index k = 0; k < n_;) k += choosePivot(k) == 1 ? eliminateOne(k) : eliminatePair(k);
    T* inverse = &factor_.left.values[panel_.offset];
    for (Index i = 0; i < n_; i++) {
      at(i, i) = T{1};
      for (Index j = 0; j < n_; j++) inverse[i * n_ + j] = j <= i ? at(i, j) : T{};
    }
  }

 private:
  static constexpr int kParts = kIsComplex<T> ? 2 : 1;
  using Vector = typename Simd<Lanes>::Vector;

  struct Largest {
    Index column;
    double size;
  };

  T& at(Index i, Index j) { return entries_[i * stride_ + j]; }
  [[nodiscard]] T mirrored(T x) const { return isHermitian_ ? conjugate(x) : x; }
  T diagonal(Index i) { return isHermitian_ ? T(std::real(at(i, i))) : at(i, i); }

  // Off the diagonal of row i, from column k on.
  Largest largestIn(Index i, Index k) {
    Largest largest{i, 0};
    for (Index j = k; j < n_; j++) {
      const double size = j == i ? 0 : magnitude(at(i, j));
      largest.column = size > largest.size ? j : largest.column;
      largest.size = std::max(largest.size, size);
    }
    return largest;
  }

  void exchange(Index i, Index j, Index k) {
    if (i == j) return;
    std::swap(pivotRows_[i], pivotRows_[j]);
    for (Index row = k; row < n_; row++) std::swap(at(row, i), at(row, j));
    std::swap_ranges(&at(i, 0), &at(i, n_), &at(j, 0));
  }

  // Brings a pivot to row k, and returns its order. A NaN on the diagonal is taken, and shows in the growth.
  int choosePivot(Index k) {
    Largest before{k, 0};
    for (Index row = k, previous = k;; previous = std::exchange(row, before.column)) {
      const Largest largest = largestIn(row, k);
      if (!(magnitude(diagonal(row)) < kRookThreshold * largest.size)) {
        exchange(k, row, k);
        return 1;
      }
      if (largest.size <= before.size) {
        exchange(k, previous, k);
        exchange(k + 1, row == k ? previous : row, k);
        return 2;
      }
      before = largest;
    }
  }

  Index eliminateOne(Index k) {
    if (diagonal(k) == T{}) throwZeroPivot();
    factor_.setPivot(index_, panel_.first + k, {.a = diagonal(k)});
    const T inverse = factor_.inversePivots.diagonal[panel_.first + k];
    for (Index i = k + 1; i < n_; i++) multipliers_[i] = mirrored(at(k, i)) * inverse;
    subtractPivotRows<1>(k);
    return 1;
  }

  Index eliminatePair(Index k) {
    const Index row = panel_.first + k;
    factor_.setPivot(index_, row, {diagonal(k), mirrored(at(k, k + 1)), at(k, k + 1), diagonal(k + 1)});
    const BlockDiagonal<T>& d = factor_.inversePivots;
    const PivotEntries<T> inverse{d.diagonal[row], d.below[row], d.above[row], d.diagonal[row + 1]};
    for (Index i = k + 2; i < n_; i++) {
      const T x = mirrored(at(k, i));
      const T y = mirrored(at(k + 1, i));
      multipliers_[2 * i] = x * inverse.a + y * inverse.b;
      multipliers_[2 * i + 1] = x * inverse.c + y * inverse.d;
    }
    subtractPivotRows<2>(k);
    at(k + 1, k) = T{};
    return 2;
  }

  // The pivot's own columns pass from the Schur complement to inverse(L), where they start as those of the identity.
  template <int Order>
  void subtractPivotRows(Index k) {
    constexpr int kTerms = Order * kParts;
    const auto* weights = reinterpret_cast<const double*>(multipliers_);
    auto* rows = reinterpret_cast<double*>(entries_);
    const Index stride = stride_ * kParts;
    const Index n = n_;
    Vector lanes{};
    for (int lane = 0; lane < Lanes; lane++) lanes[lane] = lane;
    for (Index left = 0; left < n * kParts; left += Lanes) {
      const Vector distance = lanes + static_cast<double>(left - k * kParts);
      const Vector kept = (distance < 0 ? Vector{} + 1 : Vector{}) + (distance >= kTerms ? Vector{} + 1 : Vector{});
      Vector terms[kTerms] = {};  // NOLINT(modernize-avoid-c-arrays): std::array drops the vector's attributes
      for (int p = 0; p < Order; p++) {
        Vector& term = terms[p * kParts];
        Simd<Lanes>::load(term, rows + (k + p) * stride + left);
        term = term * kept + (distance == p * kParts ? Vector{} + 1 : Vector{});
        if constexpr (kIsComplex<T>) Simd<Lanes>::addTimesI(terms[2 * p + 1], term);
      }
      for (Index i = k + Order; i < n; i++) {
        Vector row;
        Simd<Lanes>::load(row, rows + i * stride + left);
        row *= kept;
        for (int t = 0; t < kTerms; t++) row -= weights[i * kTerms + t] * terms[t];
        Simd<Lanes>::store(rows + i * stride + left, row);
      }
    }
  }

  SupernodalFactor<T>& factor_;
  Index index_;
  const Panel& panel_;
  Index n_;
  Index stride_;
  T* entries_;
  T* multipliers_;
  std::int32_t* pivotRows_;
  bool isHermitian_;
};

struct RookKernel {
  template <int Lanes, class T>
  static void run(SupernodalFactor<T>* factor, Index index, const Block& assembled, T* multipliers) {
    RookElimination<T, Lanes>(*factor, index, assembled, multipliers).run();
  }
};

// LU with partial pivoting. LAPACK wants the block by columns.
template <class T>
void factorGeneral(SupernodalFactor<T>& factor, Index index, const Block& assembled, T* columns) {
  const Panel& panel = factor.symbolic->panels[index];
  const auto n = static_cast<int>(panel.width);
  const auto at = [&](Index i, Index j) { return columns[i + j * n]; };
  addScaled(1, {assembled.rowRange(0, n), Op::Transpose}, Into::Replace, Block::of(columns, n, n));
  const Buffer<int> swaps(n);
  if (lapack::factorGeneral(n, columns, swaps.data()) != 0) throwZeroPivot();
  std::int32_t* rows = &factor.left.pivotRows[panel.first];
  std::iota(rows, rows + n, panel.first);
  std::copy_n(rows, n, &factor.ownRight.pivotRows[panel.first]);
  for (int j = 0; j < n; j++) {
    factor.panelLogDeterminants[index] += logarithm(swaps[j] == j + 1 ? at(j, j) : -at(j, j));
    std::swap(rows[j], rows[swaps[j] - 1]);
  }
  lapack::invertTriangle(lapack::Triangle::UnitLower, n, columns);
  lapack::invertTriangle(lapack::Triangle::Upper, n, columns);
  for (int i = 0; i < n; i++) {
    T* left = factor.left.of(panel).template row<T>(i);
    T* right = factor.ownRight.of(panel).template row<T>(i);
    for (int j = 0; j < n; j++) {
      left[j] = j < i ? at(i, j) : T(j == i ? 1 : 0);
      right[j] = j <= i ? at(j, i) : T{};
    }
  }
}

}  // namespace

template <class T>
void factorPivotBlock(SupernodalFactor<T>& factor, Index index, const Block& assembled) {
  thread_local Buffer<T> scratch;
  T* space = scratch.reserve(assembled.cols * (assembled.cols + 1));
  if (factor.symmetry == Symmetry::General) return factorGeneral(factor, index, assembled, space);
  runSimd<RookKernel>(&factor, index, assembled, space);
}

template void factorPivotBlock(SupernodalFactor<double>&, Index, const Block&);
template void factorPivotBlock(SupernodalFactor<Complex>&, Index, const Block&);

}  // namespace resolvent
