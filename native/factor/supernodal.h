#pragma once

#include <numbers>

#include "factor/factor.h"
#include "factor/symbolic.h"

namespace resolvent {

struct Segments;

enum class Symmetry : std::uint8_t {
  Symmetric,  // A = Aᵀ, real or complex: L D Lᵀ
  Hermitian,  // A = A*: L D L*
  General,    // Hermitian terms with complex weights: L U
};

// What turns stored rows of R into columns of Rᵀ.
constexpr Op rightOpOf(Symmetry symmetry) { return symmetry == Symmetry::Hermitian ? Op::Adjoint : Op::Transpose; }

// The fast factorization, whose pivoting stays inside each panel. It throws SINGULAR as soon as a pivot is zero or the
// growth passes `growthLimit`, so the matrix itself may still be regular.
FactorPtr factorSupernodal(SymbolicPtr symbolic, Combination matrix, ScalesPtr scales, Symmetry symmetry,
                           double growthLimit);

// The principal one. std::log is far slower on complex numbers, as it keeps every digit where |x| is near 1.
inline Complex logarithm(double x) { return {std::log(std::abs(x)), x < 0 ? std::numbers::pi : 0}; }
inline Complex logarithm(Complex x) {
  return x.imag() == 0 ? logarithm(x.real()) : Complex(std::log(std::abs(x)), std::arg(x));
}

// The pivot [a c; b d], or a alone if b is zero.
template <class T>
struct PivotEntries {
  T a{};
  T b{};
  T c{};
  T d{};

  [[nodiscard]] PivotEntries transposed() const { return {a, c, b, d}; }

  // Of a pair, divided by |b|² against overflow.
  [[nodiscard]] T reducedDeterminant() const {
    const double scale = std::abs(b);
    return (a / scale) * (d / scale) - (b / scale) * (c / scale);
  }

  // Of a pair.
  [[nodiscard]] PivotEntries inverse() const {
    const double scale = std::abs(b);
    const T determinant = reducedDeterminant();
    const auto divide = [&](T x) { return x / scale / determinant / scale; };
    return {divide(d), divide(-b), divide(-c), divide(a)};
  }
};

// A unitary change of basis among rows that are not yet pivots: A ← left · A · leftᵀ if Symmetric, and with left*
// otherwise.
struct Rotation {
  Index before;                    // the panel that follows it
  std::vector<std::int32_t> rows;  // those that it mixes, then all that they are coupled to
  Matrix left;
  double phase;  // what it takes from log det A, over i
};

// A matrix of 1 × 1 and 2 × 2 blocks.
template <class T>
struct BlockDiagonal {
  explicit BlockDiagonal(Index n) : diagonal(n, T{1}), below(n, T{}), above(n, T{}) {}

  Buffer<T> diagonal;
  Buffer<T> below;  // entry (j + 1, j)
  Buffer<T> above;  // entry (j, j + 1)
};

// e·A·e = L D Rᵀ in the analysis's order, but for any rotations; R is L, conj L or a factor of its own.
// The diagonal block of a panel holds the inverse of its triangle, so that solves are products alone: with the rows
// of the block taken in pivot order, inverse(L₁₁) · A₁₁ · inverse(R₁₁)ᵀ = D.
template <class T>
class SupernodalFactor final : public Factor {
 public:
  // With room for the panels, which are still to be filled.
  SupernodalFactor(SymbolicPtr analysis, Combination matrix, ScalesPtr e, Symmetry kind);

  // Puts a block into D at `row`, which lies in `panel`. Returns its order. A Hermitian pair must have |ad| < |b|².
  Index setPivot(Index panel, Index row, const PivotEntries<T>& block);

  void substitute(const Block& b, const Block& x, bool transposed) const override;
  void whiten(const Block& x) const override;
  [[nodiscard]] Complex logDeterminant() const override;
  [[nodiscard]] Index negativeEigenvalues() const override;
  [[nodiscard]] double growth() const override;
  [[nodiscard]] std::size_t bytes() const override;

  // L or R, with the order in which each panel takes its own rows.
  struct Side {
    Buffer<T> values;
    Buffer<std::int32_t> pivotRows;

    [[nodiscard]] Block of(const Panel& panel) const {
      return Block::of(&values[panel.offset], panel.height, panel.width);
    }
  };

  [[nodiscard]] const Side& right() const { return symmetry == Symmetry::General ? ownRight : left; }

  [[nodiscard]] Op rightOp() const { return rightOpOf(symmetry); }

  // What turns a rotation's `left` into its factor on the right.
  [[nodiscard]] Op rotationOp() const { return symmetry == Symmetry::Symmetric ? Op::Transpose : Op::Adjoint; }

  // How solves share the panels among threads. Built on first use.
  [[nodiscard]] const Segments& segments() const;

  const SymbolicPtr symbolic;
  const Symmetry symmetry;
  Side left;
  Side ownRight;
  BlockDiagonal<T> pivots;
  BlockDiagonal<T> inversePivots;
  Buffer<Complex> panelLogDeterminants;
  Buffer<Index> panelNegatives;
  Buffer<double> panelGrowths;
  std::vector<Rotation> rotations;  // in the order of the panels

 private:
  mutable std::mutex cutting_;
  mutable std::shared_ptr<const Segments> segments_;
};

// Calls add(i, entry) for the entries of column j of e·A·e from row `top` down, all counted in the analysis's order.
// Row r of a stored matrix is column r of its transpose: of the matrix itself if symmetric, of its conjugate if not.
template <class T, class Add>
void forScaledColumn(const Combination& matrix, const std::vector<double>& e, const Symbolic& symbolic, Index j,
                     Index top, bool conjugated, const Add& add) {
  const Index row = symbolic.order[j];
  for (const Term& term : matrix) {
    const Sparse& a = *term.matrix;
    const T weight = scalarCast<T>(term.weight) * e[row];
    withScalar(a.isComplex, [&]<class Entry>(Entry) {
      for (Index k = a.starts[row]; k < a.starts[row + 1]; k++) {
        const std::int32_t i = symbolic.position[a.columns[k]];
        if (i < top) continue;
        const Entry entry = a.values<Entry>()[k] * e[a.columns[k]];
        add(i, scalarCast<T>(weight * (conjugated ? conjugate(entry) : entry)));
      }
    });
  }
}

// y ← D · x, or Dᵀ · x, for the pivots from `first` on; x and y do not overlap.
template <class T>
void multiplyByPivots(const BlockDiagonal<T>& d, Index first, const Block& x, const Block& y, bool transposed = false) {
  const Buffer<T>& above = transposed ? d.below : d.above;
  const Buffer<T>& below = transposed ? d.above : d.below;
  for (Index i = 0; i < x.rows; i++) {
    const auto add = [&](T weight, Index source) {
      for (Index j = 0; j < x.cols; j++) y.row<T>(i)[j] += weight * x.row<T>(source)[j];
    };
    const T diagonal = d.diagonal[first + i];
    for (Index j = 0; j < x.cols; j++) y.row<T>(i)[j] = diagonal * x.row<T>(i)[j];
    if (above[first + i] != T{}) add(above[first + i], i + 1);
    if (i > 0 && below[first + i - 1] != T{}) add(below[first + i - 1], i - 1);
  }
}

}  // namespace resolvent
