#include "dense/eigen/congruence.h"

#include <algorithm>

#include "dense/eigen/scratch.h"
#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "dense/lapack.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

// Rows and columns are cut alike. Panels are narrow enough to skip most zeros of a triangle, and no narrower than the
// products need for their full rate.
class Panels {
 public:
  explicit Panels(Index order) : order_(order), count_(std::max<Index>(1, order / (order < 1000 ? 48 : 96))) {}

  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] Index edge(Index panel) const { return panel == count_ ? order_ : order_ * panel / count_ / 8 * 8; }
  [[nodiscard]] Index width(Index panel) const { return edge(panel + 1) - edge(panel); }

  // The panels [from, to) of the rows or of the columns.
  [[nodiscard]] Block rows(const Block& x, Index from, Index to) const { return x.rowRange(edge(from), edge(to)); }
  [[nodiscard]] Block columns(const Block& x, Index from, Index to) const {
    return x.columnRange(edge(from), edge(to));
  }

  [[nodiscard]] Block tile(const Block& x, Index i, Index j) const { return columns(rows(x, i, i + 1), j, j + 1); }

  // Of a lower triangle: a panel of rows up to the diagonal, and one of columns from the diagonal down.
  [[nodiscard]] Block across(const Block& x, Index i) const { return columns(rows(x, i, i + 1), 0, i + 1); }
  [[nodiscard]] Block down(const Block& x, Index j) const { return columns(rows(x, j, count_), j, j + 1); }

 private:
  Index order_;
  Index count_;
};

// A copy whose rows lie end to end. To LAPACK, its lower triangle is the upper one of the transpose.
Matrix packed(const Block& x) {
  Matrix copy(x.rows + 1, x.cols, x.isComplex);  // OpenBLAS may read into a spare row
  copy.rows = x.rows;
  addScaled(1, x, Into::Replace, copy);
  return copy;
}

Matrix inverseOfTile(const Block& l) {
  Matrix inverse = packed(l);
  withScalar(l.isComplex, [&]<class T>(T) {
    lapack::invertTriangle(lapack::Triangle::Upper, static_cast<int>(l.rows), inverse.row<T>(0));
  });
  return inverse;
}

bool factorTile(const Block& tile) {
  const Matrix l = packed(tile);
  return withScalar(l.isComplex, [&]<class T>(T) {
    if (lapack::cholesky(static_cast<int>(l.rows), l.row<T>(0)) != 0) return false;
    for (Index i = 0; i < l.rows; i++) {
      std::fill(std::copy_n(l.row<T>(i), i + 1, tile.row<T>(i)), tile.row<T>(i) + l.cols, T{});
    }
    return true;
  });
}

}  // namespace

bool factorLower(const Block& b, const Block& l) {
  const Panels panels(b.rows);
  for (Index j = 0; j < panels.count(); j++) {
    const auto leftOf = [&](Index i) { return panels.columns(panels.rows(l, i, i + 1), 0, j); };
    const auto remainder = [&](Index i, const Block& target) {
      addScaled(1, panels.tile(b, i, j), Into::Replace, target);
      if (j > 0) gemm(-1, leftOf(i), {leftOf(j), Op::Adjoint}, Into::Add, target);
    };
    remainder(j, panels.tile(l, j, j));
    if (!factorTile(panels.tile(l, j, j))) return false;
    if (j + 1 == panels.count()) break;
    const Matrix inverse = inverseOfTile(panels.tile(l, j, j));
    parallelFor(panels.count() - j - 1, [&](Index below) {
      const Index i = j + 1 + below;
      const Matrix rest(panels.width(i), panels.width(j), l.isComplex);
      remainder(i, rest);
      gemm(1, rest, {inverse, Op::Adjoint}, Into::Replace, panels.tile(l, i, j));
    });
  }
  return true;
}

// With W the inverse of the rows above, the next rows [C D] become [−D⁻¹CW D⁻¹].
void invertLower(const Block& l) {
  const Panels panels(l.rows);
  for (Index i = 0; i < panels.count(); i++) {
    const Matrix inverse = inverseOfTile(panels.tile(l, i, i));
    const Scratch given(panels.width(i), panels.edge(i), l.isComplex);
    addScaled(1, panels.columns(panels.across(l, i), 0, i), Into::Replace, given);
    addScaled(1, inverse, Into::Replace, panels.tile(l, i, i));
    parallelFor(i, [&](Index j) {
      const Matrix sum(panels.width(i), panels.width(j), l.isComplex);
      gemm(1, panels.columns(given, j, i), panels.columns(panels.rows(l, j, i), j, j + 1), Into::Replace, sum);
      gemm(-1, inverse, sum, Into::Replace, panels.tile(l, i, j));
    });
  }
}

void congruence(const Block& l, const Block& a, const Block& c) {
  const Panels panels(a.rows);
  parallelFor(panels.count(), [&](Index item) {
    const Index i = panels.count() - 1 - item;  // the longest first
    const Scratch half(panels.width(i), panels.edge(i + 1), c.isComplex);
    gemm(1, panels.across(l, i), panels.columns(panels.rows(a, 0, i + 1), 0, i + 1), Into::Replace, half);
    for (Index j = 0; j <= i; j++) {
      gemm(1, panels.columns(half, 0, j + 1), {panels.across(l, j), Op::Adjoint}, Into::Replace, panels.tile(c, i, j));
    }
  });
}

void adjointCongruence(const Block& l, const Block& a, const Block& c) {
  const Panels panels(a.rows);
  const Index last = panels.count();
  parallelFor(last, [&](Index j) {
    const Scratch half(a.rows, panels.width(j), c.isComplex);
    gemm(1, panels.columns(panels.rows(a, j, last), j, last), panels.down(l, j), Into::Replace,
         panels.rows(half, j, last));
    for (Index i = j; i < last; i++) {
      gemm(1, {panels.down(l, i), Op::Adjoint}, panels.rows(half, i, last), Into::Replace, panels.tile(c, i, j));
    }
  });
}

void applyAdjoint(const Block& l, const Block& y, const Block& x) {
  const Panels panels(l.rows);
  for (Index j = 0; j < panels.count(); j++) {
    gemm(1, panels.columns(y, j, panels.count()), {panels.down(l, j), Op::Conjugate}, Into::Replace,
         panels.columns(x, j, j + 1));
    throwIfCancelled();
  }
}

}  // namespace resolvent
