#include "dense/eigen/hermitian_solver.h"

#include <algorithm>
#include <cmath>

#include "dense/eigen/bisection.h"
#include "dense/eigen/congruence.h"
#include "dense/eigen/scratch.h"
#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "dense/lapack.h"
#include "runtime/error.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

constexpr Index kFewVectors = 6;        // inverse iteration is the faster for up to one vector in this many
constexpr double kOrthonormal = 1e-13;  // what divide and conquer leaves, with a margin

std::vector<double> scaled(std::vector<double> values, double factor) {
  for (double& value : values) value *= factor;
  return values;
}

bool hasOrthonormalRows(const Block& z) {
  const Matrix gram(z.rows, z.rows, false);
  parallelGemm(1, z, {z, Op::Transpose}, Into::Replace, gram);
  for (Index i = 0; i < z.rows; i++) gram.row(i)[i] -= 1;
  return std::all_of(gram.data, gram.data + gram.doubles(), [](double x) { return std::abs(x) <= kOrthonormal; });
}

}  // namespace

HermitianSolver::HermitianSolver(Index order, bool isComplex) : order_(order), form_(order, isComplex) {
  require(order > 0 && order <= kLargestDense, "a matrix that LAPACK can index");
}

bool HermitianSolver::reduce(const Block& a, const Block* b, Pairing pairing) {
  const Block c = form_.matrix();
  for (const Block* x : {&a, b == nullptr ? &a : b}) {
    require(x->rows == order_ && x->cols == order_ && (c.isComplex || !x->isComplex), "the matrices fit the solver");
  }
  if (b == nullptr) {
    factor_.reset();
    addScaled(1, a, Into::Replace, c);
  } else {
    if (!factor_) factor_.emplace(order_, order_, c.isComplex);
    if (!factorLower(*b, *factor_)) return false;
    if (pairing == Pairing::Product) adjointCongruence(*factor_, a, c);
    invertLower(*factor_);
    if (pairing == Pairing::Pencil) congruence(*factor_, a, c);
  }
  form_.reduce();
  return true;
}

std::vector<double> HermitianSolver::values() const {
  std::vector<double> diagonal = form_.diagonal();
  std::vector<double> below = form_.subdiagonal();
  requireConverged(lapack::tridiagonalValues(static_cast<int>(order_), diagonal.data(), below.data()));
  return scaled(std::move(diagonal), form_.unit());
}

std::vector<double> HermitianSolver::values(Index from, Index to) const {
  require(from >= 0 && from <= to && to <= order_, "the eigenvalues exist");
  if (kFewVectors * (to - from) <= order_)
    return scaled(bisect(form_.diagonal(), form_.subdiagonal(), from, to), form_.unit());
  const std::vector<double> all = values();
  return {all.begin() + from, all.begin() + to};
}

double HermitianSolver::spectralBound() const {
  return form_.unit() * tridiagonalNorm(form_.diagonal(), form_.subdiagonal());
}

Index HermitianSolver::countBelow(double x) const {
  return sturmCount(form_.diagonal(), form_.subdiagonal(), x / form_.unit());
}

std::vector<double> HermitianSolver::diagonalize() {
  std::vector<double> diagonal = form_.diagonal();
  std::vector<double> below = form_.subdiagonal();
  double* z = rotation_.reserve(2 * order_ * order_ + 6 * order_);
  requireConverged(
      lapack::tridiagonalPairs(static_cast<int>(order_), diagonal.data(), below.data(), z, z + order_ * order_));
  return scaled(std::move(diagonal), form_.unit());
}

std::vector<double> HermitianSolver::pairs(const Block& vectors) {
  require(vectors.rows == order_, "a row for each eigenvector");
  std::vector<double> values;
  parallelFor(2, [&](Index task) {
    if (task == 0) values = diagonalize();
    if (task == 1) form_.joinReflections();
  });
  expand(Block::of(rotation_.data(), order_, order_), vectors);
  return values;
}

void HermitianSolver::someVectors(const std::vector<double>& values, Index first, const Block& vectors) {
  const Index count = vectors.rows;
  require(first >= 0 && first + count <= order_ && std::ssize(values) == count, "the eigenvalues exist");
  if (count == 0) return;
  form_.joinReflections();
  if (kFewVectors * count <= order_) {
    const Block z = Block::of(rotation_.reserve((count + 1) * order_), count, order_);
    const int failures =
        lapack::tridiagonalVectors(static_cast<int>(order_), form_.diagonal().data(), form_.subdiagonal().data(),
                                   static_cast<int>(count), scaled(values, 1 / form_.unit()).data(), z.data);
    if (failures == 0 && hasOrthonormalRows(z)) return expand(z, vectors);
  }
  diagonalize();
  expand(Block::of(rotation_.data(), order_, order_).rowRange(first, first + count), vectors);
}

void HermitianSolver::expand(const Block& z, const Block& vectors) {
  require(vectors.cols == order_ && vectors.isComplex == form_.matrix().isComplex, "the vectors fit the solver");
  parallelRanges(z.rows, vectorsAtOnce(z.rows), [&](Index begin, Index end) {
    const Block x = vectors.rowRange(begin, end);
    if (!factor_) return form_.expand(z.rowRange(begin, end), x);
    const Scratch y(x.rows, order_, x.isComplex);
    form_.expand(z.rowRange(begin, end), y);
    applyAdjoint(*factor_, y, x);
  });
}

}  // namespace resolvent
