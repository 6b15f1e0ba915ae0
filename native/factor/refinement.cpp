#include "factor/refinement.h"

#include <algorithm>
#include <cmath>

#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "runtime/error.h"
#include "sparse/sparse_product.h"

namespace resolvent {
namespace {

constexpr int kMostSteps = 8;
constexpr std::uint64_t kSeed = 20;
// A random vector has a share of about 1/√n in any one direction. Once it has shrunk this far, none has resisted.
constexpr double kVanished = 1e-7;
constexpr double kStalled = 0.5;

// The norm in which a solution is measured: that of x as given, or of x / e.
enum class Norm : std::uint8_t { Plain, Equilibrated };

double largerOrNan(double x, double y) { return std::isnan(y) ? y : std::max(x, y); }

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

  void computeResidual(const Block& b, const Block& x, const Block& residual) const {
    addScaled(1, b, Into::Replace, residual);
    addProduct(-1, x, residual);
  }

  // From measure(norm), for each norm that differs.
  template <class Measure>
  [[nodiscard]] BackwardErrors inBothNorms(const Measure& measure) const {
    const double plain = measure(Norm::Plain);
    return {plain, factor_.isGraded() ? largerOrNan(plain, measure(Norm::Equilibrated)) : plain};
  }

  // x / e.
  [[nodiscard]] Matrix equilibrated(const Block& x) const {
    Matrix y(x.rows, x.cols, x.isComplex);
    for (Index i = 0; i < x.rows; i++) {
      const double inverse = 1 / factor_.scales()[i];
      for (Index j = 0; j < x.cols * x.parts(); j++) y.row(i)[j] = inverse * x.row(i)[j];
    }
    return y;
  }

  [[nodiscard]] double backwardError(Norm norm, const Block& b, const Block& x, const Block& residual) const {
    const std::vector<double> rowSums = norm == Norm::Plain ? plainRowSums() : factor_.scaledRowSums();
    const std::vector<double> largest = maxima(norm, x);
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
  [[nodiscard]] double sampledBackwardError(Norm norm, const Block& b, const Block& x) const {
    const std::vector<double> largest = maxima(norm, x);
    const Matrix weights(x.cols, 1, false);
    fillRandom(kSeed, weights);
    for (Index j = 0; j < x.cols; j++) {
      weights.data[j] = largest[j] == 0 ? 0 : (weights.data[j] + std::copysign(2.0, weights.data[j])) / largest[j];
    }
    const Matrix bSum(x.rows, 1, x.isComplex);
    const Matrix xSum(x.rows, 1, x.isComplex);
    gemm(1, b, weights, Into::Replace, bSum);
    gemm(1, x, weights, Into::Replace, xSum);
    const Matrix residual(x.rows, 1, x.isComplex);
    computeResidual(bSum, xSum, residual);
    return backwardError(norm, bSum, xSum, residual) * std::max(1.0, maxima(norm, xSum)[0] / 2);
  }

 private:
  [[nodiscard]] std::vector<double> maxima(Norm norm, const Block& x) const {
    return norm == Norm::Plain ? columnMaxima(x) : columnMaxima(equilibrated(x));
  }

  [[nodiscard]] std::vector<double> plainRowSums() const {
    std::vector<double> rowSums(factor_.size(), 0.0);
    for (const Term& term : factor_.matrix()) {
      const double weight = std::abs(term.weight);
      const double* sums = matrixOf(term).rowSums.data();
      for (Index i = 0; i < factor_.size(); i++) rowSums[i] += weight * sums[i];
    }
    return rowSums;
  }

  [[nodiscard]] const Sparse& matrixOf(const Term& term) const {
    return transposed_ ? term.matrix->transposed() : *term.matrix;
  }

  const Factor& factor_;
  bool transposed_;
};

BackwardErrors refine(const System& system, const Block& b, const Block& x, double goal) {
  if (x.cols > 4) {
    const BackwardErrors sampled =
        system.inBothNorms([&](Norm norm) { return system.sampledBackwardError(norm, b, x); });
    if (sampled.worst <= goal) return sampled;
  }
  const Matrix residual(x.rows, x.cols, x.isComplex);
  const auto measure = [&] {
    system.computeResidual(b, x, residual);
    return system.inBothNorms([&](Norm norm) { return system.backwardError(norm, b, x, residual); });
  };
  BackwardErrors errors = measure();
  for (int step = 0; step < kMostSteps && errors.worst > goal; step++) {
    system.substitute(residual);
    addScaled(1, residual, Into::Add, x);
    const BackwardErrors previous = std::exchange(errors, measure());
    if (!(errors.worst < previous.worst / 2)) break;
  }
  return errors;
}

}  // namespace

BackwardErrors solveRefined(const Factor& factor, Op op, const Block& b, const Block& x, double goal) {
  require(b.rows == factor.size() && x.isComplex == (b.isComplex || isComplex(factor.matrix())),
          "the right-hand side fits the factor");
  if (x.cols == 0) return {};
  // conj(A) x = b is A conj(x) = conj(b).
  const Op conjugation = conjugates(op) ? Op::Conjugate : Op::None;
  const System system(factor, transposes(op));
  addScaled(1, {b, conjugation}, Into::Replace, x);
  BackwardErrors errors;
  if (std::isinf(goal)) {
    system.substitute(x);
  } else {
    const Matrix rightSide(x.rows, x.cols, x.isComplex);
    addScaled(1, x, Into::Replace, rightSide);
    system.substitute(x);
    errors = refine(system, rightSide, x, goal);
  }
  if (conjugates(op)) addScaled(1, {x, Op::Conjugate}, Into::Replace, x);
  return errors;
}

// Power iteration on the error operator I − F⁻¹A, until the error has vanished or stalls.
FactorQuality measureQuality(const Factor& factor) {
  const System system(factor, false);
  const auto vector = [&] { return Matrix(factor.size(), 1, isComplex(factor.matrix())); };
  const Matrix error = vector();
  const Matrix image = vector();
  const Matrix solved = vector();
  fillRandom(kSeed, error);
  factor.scaleRows(error);
  const auto size = [&] { return columnNorms(system.equilibrated(error))[0]; };
  const double start = size();
  FactorQuality quality{};
  double left = start;
  for (int step = 0; left > kVanished * start; step++) {
    fillZero(image);
    system.addProduct(1, error, image);
    addScaled(1, image, Into::Replace, solved);
    system.substitute(solved);
    if (step == 0) {
      const Matrix residual = vector();
      system.computeResidual(image, solved, residual);
      quality.backwardError =
          system.backwardError(factor.isGraded() ? Norm::Equilibrated : Norm::Plain, image, solved, residual);
    }
    addScaled(-1, solved, Into::Add, error);
    const double before = std::exchange(left, size());
    // The first ratio belongs to a norm of the operator, which may be far above its spectral radius.
    quality.contraction = largerOrNan(step > 1 ? quality.contraction : 0, left / before);
    if (step > 0 && quality.contraction > kStalled) break;
  }
  return quality;
}

}  // namespace resolvent
