#include "dense/decompositions.h"

#include <algorithm>
#include <optional>

#include "dense/elementwise.h"
#include "dense/lapack.h"
#include "runtime/error.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

constexpr Index kQrRows = 256;  // a slice that stays in cache

// x stored by columns, as LAPACK wants it, with a spare column for OpenBLAS to read into.
Matrix byColumns(const Block& x, bool isComplex) {
  Matrix copy(x.cols + 1, x.rows, isComplex);
  copy.rows = x.cols;
  addScaled(1, {x, Op::Transpose}, Into::Replace, copy);
  return copy;
}

void copyUpperTriangle(const Block& columns, const Block& target) {
  addScaled(1, {columns, Op::Transpose}, Into::Replace, target);
  for (Index i = 0; i < target.rows; i++) std::fill_n(target.row(i), i * target.parts(), 0.0);
}

void requireSquare(const Block& x, Index n) {
  require(x.rows == n && x.cols == n && n <= kLargestDense, "a square matrix that LAPACK can index");
}

void requireFinite(const Matrix& x) {
  if (firstNonFinite(x.data, x.rows * x.cols * x.parts()) < 0) return;
  throw Error("NOT_CONVERGED", "The numbers overflowed. Scale the matrices closer to 1.");
}

}  // namespace

void requireConverged(int info) {
  if (info != 0) throw Error("NOT_CONVERGED", "LAPACK's dense eigensolver did not converge.");
}

void triangularFactor(const Block& x, const Block& r) {
  requireSquare(r, x.cols);
  if (x.cols == 0) return;
  fillZero(r);
  const Matrix triangle = byColumns(r, x.isComplex);
  withScalar(x.isComplex, [&]<class T>(T) {
    for (Index top = 0; top < x.rows; top += kQrRows) {
      const Matrix slice = byColumns(x.rowRange(top, std::min(x.rows, top + kQrRows)), x.isComplex);
      lapack::appendToQr(static_cast<int>(slice.cols), static_cast<int>(x.cols), triangle.row<T>(0), slice.row<T>(0));
      throwIfCancelled();
    }
  });
  copyUpperTriangle(triangle, r);
}

bool choleskyWithInverse(const Block& a, const Block& r, const Block& inverse) {
  requireSquare(a, a.rows);
  if (a.rows == 0) return true;
  const Matrix work = byColumns(a, a.isComplex);
  return withScalar(a.isComplex, [&]<class T>(T) {
    const auto n = static_cast<int>(a.rows);
    if (lapack::cholesky(n, work.row<T>(0)) != 0) return false;
    copyUpperTriangle(work, r);
    lapack::invertTriangle(lapack::Triangle::Upper, n, work.row<T>(0));
    copyUpperTriangle(work, inverse);
    return true;
  });
}

std::vector<double> hermitianEigen(const Block& a, const Block* b, Pairing pairing, const Block& vectors) {
  const Index n = a.rows;
  requireSquare(a, n);
  std::vector<double> values(n);
  if (n == 0) return values;
  const Matrix work = byColumns(a, vectors.isComplex);
  std::optional<Matrix> metric;
  if (b != nullptr) {
    requireSquare(*b, n);
    metric = byColumns(*b, vectors.isComplex);
  }
  requireFinite(work);
  const int info = withScalar(vectors.isComplex, [&]<class T>(T) {
    return lapack::hermitianEigen(static_cast<int>(pairing), static_cast<int>(n), work.row<T>(0),
                                  metric ? metric->row<T>(0) : nullptr, values.data());
  });
  if (info > n) throw Error("NOT_POSITIVE_DEFINITE", "The overlap matrix is not positive definite.");
  requireConverged(info);
  addScaled(1, {work, Op::Transpose}, Into::Replace, vectors);
  return values;
}

std::vector<double> bandValues(const Block& a, Index width) {
  const Index n = a.rows;
  requireSquare(a, n);
  std::vector<double> values(n);
  if (n == 0) return values;
  const Matrix band(n + 1, std::clamp<Index>(width + 1, 1, n), a.isComplex);
  fillZero(band);
  withScalar(a.isComplex, [&]<class T>(T) {
    for (Index j = 0; j < n; j++) {
      for (Index i = j; i < std::min(n, j + band.cols); i++) band.row<T>(j)[i - j] = a.row<T>(i)[j];
    }
    requireFinite(band);
    requireConverged(
        lapack::bandValues(static_cast<int>(n), static_cast<int>(band.cols - 1), band.row<T>(0), values.data()));
  });
  return values;
}

std::vector<double> generalEigen(const Block& a, const Block& b, const Block& vectors) {
  const Index n = a.rows;
  requireSquare(a, n);
  requireSquare(b, n);
  std::vector<double> moduli(n);
  if (n == 0) return moduli;
  const Matrix left = byColumns(a, vectors.isComplex);
  const Matrix right = byColumns(b, vectors.isComplex);
  const Matrix columns = byColumns(a, vectors.isComplex);
  requireFinite(left);
  requireFinite(right);
  requireConverged(withScalar(vectors.isComplex, [&]<class T>(T) {
    return lapack::generalEigen(static_cast<int>(n), left.row<T>(0), right.row<T>(0), columns.row<T>(0), moduli.data());
  }));
  addScaled(1, {columns, Op::Transpose}, Into::Replace, vectors);
  return moduli;
}

}  // namespace resolvent
