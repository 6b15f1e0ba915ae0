#include "factor/refinement.h"

#include <algorithm>
#include <cmath>

#include "kernels/elementwise.h"
#include "kernels/gemm.h"
#include "kernels/sparse_product.h"
#include "runtime/error.h"

namespace resolvent {
namespace {

constexpr int kMostSteps = 8;
constexpr std::uint64_t kSeed = 20;

// A or Aᵀ, with its factors.
class System {
 public:
  System(const Factor& factor, bool transposed) : factor_(factor), transposed_(transposed) {}

  void substitute(const Block& x) const {
    factor_.substitute(isComplex(factor_.matrix()) ? x : x.asReal(), transposed_);
  }

  void addProduct(double sign, const Block& x, const Block& y) const {
    for (const Term& term : factor_.matrix()) multiply(sign * term.weight, matrixOf(term), x, Into::Add, y);
  }

  // Leaves b − Ax in `residual`.
  [[nodiscard]] double backwardError(const Block& b, const Block& x, const Block& residual) const {
    addScaled(1, b, Into::Replace, residual);
    addProduct(-1, x, residual);
    Buffer<double> rowSums(x.rows, 0.0);
    for (const Term& term : factor_.matrix()) {
      const double weight = std::abs(term.weight);
      const double* sums = matrixOf(term).rowSums.data();
      for (Index i = 0; i < x.rows; i++) rowSums[i] += weight * sums[i];
    }
    const std::vector<double> largest = columnMaxima(x);
    double worst = 0;
    withScalar(x.isComplex, [&]<class T>(T) {
      for (Index i = 0; i < x.rows && !std::isnan(worst); i++) {
        for (Index j = 0; j < x.cols && !std::isnan(worst); j++) {
          const double error = magnitude(residual.row<T>(i)[j]);
          const double scale = rowSums[i] * largest[j] + magnitude(b.row<T>(i)[j]);
          if (!(error <= worst * scale)) worst = error / scale;
        }
      }
    });
    return worst;
  }

  // The backward error of a random sum of the normalised columns: one product in place of a block's. It is scaled so
  // that a single bad column shows at full size.
  [[nodiscard]] double sampledBackwardError(const Block& b, const Block& x) const {
    const std::vector<double> largest = columnMaxima(x);
    const Matrix weights(x.cols, 1, false);
    fillRandom(kSeed, weights);
    for (Index j = 0; j < x.cols; j++) {
      weights.data[j] = largest[j] == 0 ? 0 : (weights.data[j] + std::copysign(2.0, weights.data[j])) / largest[j];
    }
    const Matrix bSum(x.rows, 1, x.isComplex);
    const Matrix xSum(x.rows, 1, x.isComplex);
    gemm(1, b, weights, Into::Replace, bSum);
    gemm(1, x, weights, Into::Replace, xSum);
    const double error = backwardError(bSum, xSum, Matrix(x.rows, 1, x.isComplex));
    return error * std::max(1.0, columnMaxima(xSum)[0] / 2);
  }

 private:
  [[nodiscard]] const Sparse& matrixOf(const Term& term) const {
    return transposed_ ? term.matrix->transposed() : *term.matrix;
  }

  const Factor& factor_;
  bool transposed_;
};

double refine(const System& system, const Block& b, const Block& x, double goal) {
  if (x.cols > 4) {
    const double sampled = system.sampledBackwardError(b, x);
    if (sampled <= goal) return sampled;
  }
  const Matrix residual(x.rows, x.cols, x.isComplex);
  double error = system.backwardError(b, x, residual);
  for (int step = 0; step < kMostSteps && error > goal; step++) {
    system.substitute(residual);
    addScaled(1, residual, Into::Add, x);
    const double previous = std::exchange(error, system.backwardError(b, x, residual));
    if (!(error < previous / 2)) break;
  }
  return error;
}

}  // namespace

double solveRefined(const Factor& factor, Op op, const Block& b, const Block& x, double goal) {
  require(b.rows == factor.size() && x.isComplex == (b.isComplex || isComplex(factor.matrix())),
          "the right-hand side fits the factor");
  if (x.cols == 0) return 0;
  // conj(A) x = b is A conj(x) = conj(b).
  const Op conjugation = conjugates(op) ? Op::Conjugate : Op::None;
  const System system(factor, transposes(op));
  addScaled(1, {b, conjugation}, Into::Replace, x);
  double error = 0;
  if (std::isinf(goal)) {
    system.substitute(x);
  } else {
    const Matrix rightSide(x.rows, x.cols, x.isComplex);
    addScaled(1, x, Into::Replace, rightSide);
    system.substitute(x);
    error = refine(system, rightSide, x, goal);
  }
  if (conjugates(op)) addScaled(1, {x, Op::Conjugate}, Into::Replace, x);
  return error;
}

// Power iteration on the error operator I − F⁻¹A.
FactorQuality measureQuality(const Factor& factor) {
  const System system(factor, false);
  const auto vector = [&] { return Matrix(factor.size(), 1, isComplex(factor.matrix())); };
  const Matrix error = vector();
  const Matrix image = vector();
  const Matrix solved = vector();
  fillRandom(kSeed, error);
  FactorQuality quality{};
  for (int step = 0; step < 3; step++) {
    fillZero(image);
    system.addProduct(1, error, image);
    addScaled(1, image, Into::Replace, solved);
    system.substitute(solved);
    if (step == 0) quality.backwardError = system.backwardError(image, solved, vector());
    const double before = columnNorms(error)[0];
    addScaled(-1, solved, Into::Add, error);
    quality.contraction = columnNorms(error)[0] / before;
    // A random start has a share of about 1/√n in the worst direction, so a tiny first ratio settles the matter.
    if (!(quality.contraction > (step == 0 ? 1e-7 : 1e-3))) break;
  }
  return quality;
}

}  // namespace resolvent
