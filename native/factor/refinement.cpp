#include "factor/refinement.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>

#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "runtime/error.h"
#include "runtime/pool.h"
#include "sparse/sparse_product.h"

namespace resolvent {
namespace {

constexpr int kMostSteps = 8;
constexpr std::uint64_t kSeed = 20;
// A random vector has a share of about 1/√n in any one direction. Once it has shrunk this far, none has resisted.
constexpr double kVanished = 1e-7;
constexpr double kStalled = 0.5;
constexpr Index kGrainEntries = 20000;

// The norm in which a solution is measured: that of x as given, or of x / e.
enum class Norm : std::uint8_t { Plain, Equilibrated };

double largerOrNan(double x, double y) { return std::isnan(y) ? y : std::max(x, y); }

// The largest of each of the `count` figures that measure(begin, end) gives for ranges of the rows of x.
template <class Measure>
std::vector<double> largestOverRows(const Block& x, Index count, const Measure& measure) {
  std::vector<double> largest(count, 0.0);
  std::mutex mutex;
  parallelRanges(x.rows, kGrainEntries / x.cols, [&](Index begin, Index end) {
    const std::vector<double> figures = measure(begin, end);
    const std::lock_guard lock(mutex);
    for (Index j = 0; j < count; j++) largest[j] = largerOrNan(largest[j], figures[j]);
  });
  return largest;
}

// A or Aᵀ, with its factors.
class System {
 public:
  System(const Factor& factor, bool transposed) : factor_(factor), transposed_(transposed) {}

  void substitute(const Block& b, const Block& x) const {
    if (isComplex(factor_.matrix())) return factor_.substitute(b, x, transposed_);
    factor_.substitute(b.asReal(), x.asReal(), transposed_);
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
    return {plain, factor_.isGraded() ? largerOrNan(plain, measure(Norm::Equilibrated)) : plain, plain};
  }

  // x / e, for the rows from `top` on.
  [[nodiscard]] Matrix equilibrated(const Block& x, Index top = 0) const {
    Matrix y(x.rows, x.cols, x.isComplex);
    for (Index i = 0; i < x.rows; i++) {
      const double inverse = 1 / factor_.scales()[top + i];
      for (Index j = 0; j < x.cols * x.parts(); j++) y.row(i)[j] = inverse * x.row(i)[j];
    }
    return y;
  }

  [[nodiscard]] double backwardError(Norm norm, const Block& b, const Block& x, const Block& residual) const {
    const double* scaledSums = norm == Norm::Plain ? nullptr : factor_.scaledRowSums().data();
    const std::vector<double> largest = maxima(norm, x);
    return largestOverRows(x, 1, [&](Index begin, Index end) {
      const std::vector<double> plainSums = plainRowSums(begin, norm == Norm::Plain ? end : begin);
      const double* rowSums = norm == Norm::Plain ? plainSums.data() : scaledSums + begin;
      double worst = 0;
      withScalar(x.isComplex, [&]<class T>(T) {
        for (Index i = begin; i < end; i++) {
          for (Index j = 0; j < x.cols; j++) {
            const double error = magnitude(residual.row<T>(i)[j]);
            const double scale = rowSums[i - begin] * largest[j] + magnitude(b.row<T>(i)[j]);
            if (error <= worst * scale) continue;
            worst = error / scale;
            if (std::isnan(worst)) return;
          }
        }
      });
      return std::vector{worst};
    })[0];
  }

  // Those of a random sum of the normalised columns: one product in place of a block's.
  [[nodiscard]] BackwardErrors sampledBackwardErrors(const Block& b, const Block& x) const {
    double mean = 0;
    BackwardErrors errors = inBothNorms([&](Norm norm) { return sampledBackwardError(norm, b, x, mean); });
    errors.mean = std::min(errors.plain, mean);
    return errors;
  }

 private:
  // It is scaled so that a single bad column shows at full size. The plain norm also gives `mean`.
  [[nodiscard]] double sampledBackwardError(Norm norm, const Block& b, const Block& x, double& mean) const {
    const std::vector<double> largest = maxima(norm, x);
    const Matrix weights(x.cols, 1, false);
    fillRandom(kSeed, weights);
    for (Index j = 0; j < x.cols; j++) {
      weights.data[j] = largest[j] == 0 ? 0 : (weights.data[j] + std::copysign(2.0, weights.data[j])) / largest[j];
    }
    const Matrix bSum(x.rows, 1, x.isComplex);
    const Matrix xSum(x.rows, 1, x.isComplex);
    parallelGemm(1, b, weights, Into::Replace, bSum);
    parallelGemm(1, x, weights, Into::Replace, xSum);
    const Matrix residual(x.rows, 1, x.isComplex);
    computeResidual(bSum, xSum, residual);
    const double largestError = backwardError(norm, bSum, xSum, residual);
    if (norm == Norm::Plain) {
      divideByRowSums(residual);
      mean = columnNorms(residual)[0] / columnNorms(xSum)[0];
    }
    return largestError * std::max(1.0, maxima(norm, xSum)[0] / 2);
  }

  void divideByRowSums(const Block& x) const {
    parallelRanges(x.rows, kGrainEntries, [&](Index begin, Index end) {
      const std::vector<double> rowSums = plainRowSums(begin, end);
      for (Index i = begin; i < end; i++) {
        for (Index j = 0; j < x.cols * x.parts(); j++) x.row(i)[j] /= rowSums[i - begin];
      }
    });
  }

  [[nodiscard]] std::vector<double> maxima(Norm norm, const Block& x) const {
    return largestOverRows(x, x.cols, [&](Index begin, Index end) {
      const Block rows = x.rowRange(begin, end);
      return norm == Norm::Plain ? columnMaxima(rows) : columnMaxima(equilibrated(rows, begin));
    });
  }

  [[nodiscard]] std::vector<double> plainRowSums(Index begin, Index end) const {
    std::vector<double> rowSums(end - begin, 0.0);
    for (const Term& term : factor_.matrix()) {
      const double weight = std::abs(term.weight);
      const double* sums = matrixOf(term).rowSums.data();
      for (Index i = begin; i < end; i++) rowSums[i - begin] += weight * sums[i];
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
  std::optional<Matrix> residual;
  double previous = 0;
  for (int step = 0;; step++) {
    if (x.cols > 4) {
      const BackwardErrors sampled = system.sampledBackwardErrors(b, x);
      if (sampled.worst <= goal) return sampled;
    }
    if (!residual) residual.emplace(x.rows, x.cols, x.isComplex);
    system.computeResidual(b, x, *residual);
    const BackwardErrors errors =
        system.inBothNorms([&](Norm norm) { return system.backwardError(norm, b, x, *residual); });
    const bool isFalling = step == 0 || errors.worst < previous / 2;
    if (!(errors.worst > goal) || !isFalling || step == kMostSteps) return errors;
    previous = errors.worst;
    system.substitute(*residual, *residual);
    addScaled(1, *residual, Into::Add, x);
  }
}

// Whether the stretches of memory that they span meet.
bool mayOverlap(const Block& x, const Block& y) {
  return std::less{}(x.data, y.row(y.rows)) && std::less{}(y.data, x.row(x.rows));
}

}  // namespace

BackwardErrors solveRefined(const Factor& factor, Op op, const Block& b, const Block& x, double goal) {
  require(b.rows == factor.size() && x.rows == b.rows && x.cols == b.cols, "the solution fits the right-hand side");
  require(x.isComplex == (b.isComplex || isComplex(factor.matrix())), "the right-hand side fits the factor");
  if (x.cols == 0) return {};
  // conj(A) x = b is A conj(x) = conj(b).
  const Op conjugation = conjugates(op) ? Op::Conjugate : Op::None;
  const System system(factor, transposes(op));
  BackwardErrors errors;
  if (!conjugates(op) && b.isComplex == x.isComplex && !mayOverlap(b, x)) {
    system.substitute(b, x);
    return std::isinf(goal) ? errors : refine(system, b, x, goal);
  }
  if (std::isinf(goal)) {
    addScaled(1, {b, conjugation}, Into::Replace, x);
    system.substitute(x, x);
  } else {
    const Matrix rightSide(x.rows, x.cols, x.isComplex);
    addScaled(1, {b, conjugation}, Into::Replace, rightSide);
    system.substitute(rightSide, x);
    errors = refine(system, rightSide, x, goal);
  }
  if (conjugates(op)) addScaled(1, {x, Op::Conjugate}, Into::Replace, x);
  return errors;
}

// Power iteration on the error operator I − F⁻¹A, until the error has vanished or stalls.
double measureContraction(const Factor& factor) {
  const System system(factor, false);
  const Matrix error(factor.size(), 1, isComplex(factor.matrix()));
  const Matrix correction(factor.size(), 1, error.isComplex);
  fillRandom(kSeed, error);
  const double start = columnNorms(error)[0];
  factor.scaleRows(error);
  double contraction = 0;
  double left = start;
  for (int step = 0; left > kVanished * start; step++) {
    fillZero(correction);
    system.addProduct(1, error, correction);
    system.substitute(correction, correction);
    addScaled(-1, correction, Into::Add, error);
    const double before = std::exchange(left, columnNorms(system.equilibrated(error))[0]);
    // The first ratio belongs to a norm of the operator, which may be far above its spectral radius.
    contraction = largerOrNan(step > 1 ? contraction : 0, left / before);
    if (step > 0 && contraction > kStalled) break;
  }
  return contraction;
}

}  // namespace resolvent
