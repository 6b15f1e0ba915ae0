#pragma once

#include "factor/factor.h"
#include "factor/symbolic.h"

namespace resolvent {

enum class Symmetry : std::uint8_t {
  Symmetric,  // A = Aᵀ, real or complex: L D Lᵀ
  Hermitian,  // A = A*: L D L*
  General,    // Hermitian terms with complex weights: L U
};

// Throws SINGULAR at a zero pivot. Pivoting stays inside each panel, so the matrix itself may still be regular.
FactorPtr factorSupernodal(SymbolicPtr symbolic, Combination matrix, Symmetry symmetry);

// A symmetric or Hermitian matrix of 1 × 1 and 2 × 2 blocks.
template <class T>
struct BlockDiagonal {
  explicit BlockDiagonal(Index n) : diagonal(n, T{1}), below(n, T{}), above(n, T{}) {}

  Buffer<T> diagonal;
  Buffer<T> below;  // entry (j + 1, j)
  Buffer<T> above;  // entry (j, j + 1)
};

// A = L D Rᵀ in the analysis's order, where R is L, conj L or a factor of its own.
// The diagonal block of a panel holds the inverse of its triangle, so that solves are products alone: with the rows
// of the block taken in pivot order, inverse(L₁₁) · A₁₁ · inverse(R₁₁)ᵀ = D.
template <class T>
class SupernodalFactor final : public Factor {
 public:
  SupernodalFactor(SymbolicPtr analysis, Combination matrix, Symmetry kind);

  void substitute(const Block& x, bool transposed) const override;
  void whiten(const Block& x) const override;
  [[nodiscard]] Complex logDeterminant() const override;
  [[nodiscard]] Index negativeEigenvalues() const override;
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

  // What turns stored rows of R into columns of Rᵀ.
  [[nodiscard]] Op rightOp() const { return symmetry == Symmetry::Hermitian ? Op::Adjoint : Op::Transpose; }

  const SymbolicPtr symbolic;
  const Symmetry symmetry;
  Side left;
  Side ownRight;
  BlockDiagonal<T> pivots;
  BlockDiagonal<T> inversePivots;
  Buffer<Complex> panelLogDeterminants;
  Buffer<Index> panelNegatives;

 private:
  void substituteStrip(const Block& x, bool transposed) const;
  [[nodiscard]] Matrix workspace(const Block& x) const;
  void substituteBackward(const Side& side, const Block& work) const;
};

// y ← D · x for the pivots from `first` on; x and y do not overlap.
template <class T>
void multiplyByPivots(const BlockDiagonal<T>& d, Index first, const Block& x, const Block& y) {
  for (Index i = 0; i < x.rows; i++) {
    const auto add = [&](T weight, Index source) {
      for (Index j = 0; j < x.cols; j++) y.row<T>(i)[j] += weight * x.row<T>(source)[j];
    };
    const T diagonal = d.diagonal[first + i];
    for (Index j = 0; j < x.cols; j++) y.row<T>(i)[j] = diagonal * x.row<T>(i)[j];
    if (d.above[first + i] != T{}) add(d.above[first + i], i + 1);
    if (i > 0 && d.below[first + i - 1] != T{}) add(d.below[first + i - 1], i - 1);
  }
}

}  // namespace resolvent
