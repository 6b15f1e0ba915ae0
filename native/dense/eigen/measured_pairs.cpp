#include "dense/eigen/measured_pairs.h"

#include <algorithm>
#include <cmath>

#include "dense/eigen/hermitian_solver.h"
#include "dense/eigen/scratch.h"
#include "dense/gemm.h"
#include "runtime/error.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

using Numbers = std::vector<double>;

constexpr double kFarFromOne = 1e40;      // the squares of residuals stay normal numbers
constexpr double kWorstCondition = 1e11;  // a thousandth of where b counts as singular
constexpr double kSolverError = 1e-13;    // some hundreds of roundoffs, where the solver shows some tens
constexpr double kEndTolerance = 1e-12;
constexpr double kAlike = 256;
constexpr double kBalanced = 4;
constexpr int kMostSweeps = 24;
constexpr Index kEntriesAtOnce = 4000;

bool isNearOne(double x) { return x > 1 / kFarFromOne && x < kFarFromOne; }
double largestOf(const Numbers& x) { return *std::max_element(x.begin(), x.end()); }
double leastOf(const Numbers& x) { return *std::min_element(x.begin(), x.end()); }

double modulus(double x) { return std::abs(x); }
double modulus(Complex x) { return std::sqrt(squared(x)); }

struct RowWeights {
  Numbers weights;
  double norm;
};

// wᵢ = Σⱼ |aᵢⱼ| eⱼ / eᵢ, so that |x|ᵀ|a||x| ≤ Σ wᵢ|xᵢ|². The scales e are balanced first if the rows differ widely.
RowWeights weigh(const Block& a, Numbers scales) {
  Numbers weights(a.rows);
  Numbers sums(a.rows);
  Numbers balanced(a.rows);
  for (int sweep = 0; sweep < kMostSweeps; sweep++) {
    parallelRanges(a.rows, ceilDiv(kEntriesAtOnce, a.rows), [&](Index begin, Index end) {
      withScalar(a.isComplex, [&]<class T>(T) {
        for (Index i = begin; i < end; i++) {
          double plain = 0;
          double scaled = 0;
          for (Index j = 0; j < a.cols; j++) {
            const double size = modulus(a.row<T>(i)[j]);
            plain += size;
            scaled += size * scales[j];
          }
          sums[i] = plain;
          weights[i] = scaled / scales[i];
          balanced[i] = scaled * scales[i];
        }
      });
    });
    const double spread = largestOf(balanced) / leastOf(balanced);
    if (!std::isfinite(spread) || spread <= (sweep == 0 ? kAlike : kBalanced)) break;
    for (Index i = 0; i < a.rows; i++) scales[i] /= std::sqrt(balanced[i]);
  }
  return {std::move(weights), largestOf(sums)};
}

// The positions [from, to) of the eigenvalues that may be wanted, if each is off by up to `error`.
std::pair<Index, Index> candidates(const HermitianSolver& solver, Index order, Wanted wanted, double error) {
  if (wanted.count > 0) {
    const Index middle = solver.countBelow(wanted.low);
    const Numbers values =
        solver.values(std::max<Index>(0, middle - wanted.count), std::min(order, middle + wanted.count));
    const double energy = std::clamp(wanted.low, values.front(), values.back());
    Index from = 0;
    while (from + wanted.count < std::ssize(values) && energy - values[from] > values[from + wanted.count] - energy) {
      from++;
    }
    const double reach = std::max(energy - values[from], values[from + wanted.count - 1] - energy) + 2 * error;
    wanted = {energy - reach, energy + reach, 0};
  }
  const auto margin = [&](double end) { return std::isfinite(end) ? kEndTolerance * std::abs(end) + 2 * error : 0; };
  const Index from = solver.countBelow(wanted.low - margin(wanted.low));
  return {from, std::max(from, solver.countBelow(wanted.high + margin(wanted.high)))};
}

// The vectors and values, and the bounds on the other eigenvalues. No pair's size exceeds (heaviest + |λ|) · condition.
void findWanted(HermitianSolver& solver, const Wanted& wanted, double heaviest, double condition,
                MeasuredPairs& pairs) {
  const Index n = pairs.vectors.cols;
  const double error = kSolverError * (heaviest + solver.spectralBound()) * condition;
  const auto [from, to] = wanted.count == n ? std::pair{Index{0}, n} : candidates(solver, n, wanted, error);
  pairs.vectors = Matrix(to - from, n, pairs.vectors.isComplex);
  if (to - from == n) {
    pairs.measures = solver.pairs(pairs.vectors);
    return;
  }
  const Index first = std::max<Index>(0, from - 1);
  const Numbers values = solver.values(first, std::min(n, to + 1));
  if (from > 0) pairs.below = values.front() + error;
  if (to < n) pairs.above = values.back() - error;
  pairs.measures.assign(values.begin() + (from - first), values.begin() + (to - first));
  solver.someVectors(pairs.measures, from, pairs.vectors);
}

// Pair k, from its images ax and bx. The value becomes the Rayleigh quotient, and ax the residual.
template <class T>
void measurePair(MeasuredPairs& pairs, Index k, T* ax, const T* bx, double condition) {
  const auto at = [&](Measure row) -> double& {
    return pairs.measures[static_cast<Index>(row) * pairs.vectors.rows + k];
  };
  const Index n = pairs.vectors.cols;
  const T* x = pairs.vectors.row<T>(k);
  const double* h = pairs.weights.data();
  const double* s = h + n;
  // Not the solver's value, which beside heavy rows can be so far off that subtracting it would round the pair away.
  double energy = 0;
  double mass = 0;
  for (Index i = 0; i < n; i++) {
    energy += std::real(conjugate(x[i]) * ax[i]);
    mass += std::real(conjugate(x[i]) * bx[i]);
  }
  const double rough = energy / mass;
  double defect = 0;
  double length = 0;
  double ofA = 0;
  double ofB = 0;
  for (Index i = 0; i < n; i++) {
    ax[i] -= rough * bx[i];
    defect += std::real(conjugate(x[i]) * ax[i]);
    length += squared(x[i]);
    ofA += h[i] * squared(x[i]);
    ofB += s[i] * squared(x[i]);
  }
  const double correction = defect / mass;
  const double value = rough + correction;
  const double share = pairs.lightest + std::abs(value);
  double plain = 0;
  double backward = 0;
  double dual = 0;
  for (Index i = 0; i < n; i++) {
    const double square = squared(ax[i] - correction * bx[i]);
    plain += square;
    backward += square / (h[i] + share * s[i]);
    dual += square / s[i];
  }
  at(Measure::Value) = value;
  at(Measure::Residual) = std::sqrt(plain / length) / (pairs.normOfA + std::abs(value) * pairs.normOfB);
  at(Measure::Size) = ofA + std::abs(value) * ofB;
  at(Measure::Slope) = ofB;
  at(Measure::BackwardError) = std::sqrt(backward / (ofA + share * ofB));
  at(Measure::ResidualNorm) = std::sqrt(plain);
  at(Measure::DualNorm) = std::sqrt(condition * dual / mass);
}

void measurePencil(const Block& a, const Block* b, double condition, MeasuredPairs& pairs) {
  const Index count = pairs.vectors.rows;
  pairs.measures.resize(static_cast<Index>(Measure::Count) * count);
  parallelRanges(count, vectorsAtOnce(count), [&](Index begin, Index end) {
    const Block x = pairs.vectors.rowRange(begin, end);
    const Scratch images(2 * x.rows, x.cols, x.isComplex);
    const Block ax = images.rowRange(0, x.rows);
    const Block bx = b == nullptr ? x : images.rowRange(x.rows, images.rows);
    gemm(1, x, {a, Op::Conjugate}, Into::Replace, ax);
    if (b != nullptr) gemm(1, x, {*b, Op::Conjugate}, Into::Replace, bx);
    withScalar(x.isComplex, [&]<class T>(T) {
      for (Index k = 0; k < x.rows; k++) measurePair(pairs, begin + k, ax.row<T>(k), bx.row<T>(k), condition);
    });
  });
}

}  // namespace

double overlapCondition(const Block& inverse, const Numbers& s) {
  Numbers roots(s.size());
  std::transform(s.begin(), s.end(), roots.begin(), [](double x) { return std::sqrt(x); });
  Numbers rows(s.size());
  Numbers columns(s.size());
  double squares = 0;
  withScalar(inverse.isComplex, [&]<class T>(T) {
    for (Index i = 0; i < inverse.rows; i++) {
      double sum = 0;
      double own = 0;
      for (Index j = 0; j <= i; j++) {
        const double size = magnitude(inverse.row<T>(i)[j]) * roots[j];
        sum += size;
        own += size * size;
        columns[j] += size;
      }
      rows[i] = sum;
      squares += own;
    }
  });
  return std::min(squares, largestOf(rows) * largestOf(columns));
}

std::optional<MeasuredPairs> measuredPairs(const Block& a, const Block* b, Pairing pairing, const Wanted& wanted) {
  const Index n = a.rows;
  const bool isComplex = a.isComplex || (b != nullptr && b->isComplex);
  const bool isPencil = pairing == Pairing::Pencil;
  require(n > 0 && a.cols == n && (b == nullptr || (b->rows == n && b->cols == n)) && wanted.count <= n,
          "square matrices of one order");
  // The scales that give b a unit diagonal. In a product, a takes their inverses.
  Numbers scales(n, 1.0);
  for (Index i = 0; b != nullptr && i < n; i++) scales[i] = 1 / std::sqrt(b->row(i)[i * b->parts()]);
  if (!std::all_of(scales.begin(), scales.end(), isNearOne)) return std::nullopt;
  const RowWeights ofB = b == nullptr ? RowWeights{scales, 1} : weigh(*b, scales);
  if (!isPencil) std::transform(scales.begin(), scales.end(), scales.begin(), [](double x) { return 1 / x; });
  const RowWeights ofA = weigh(a, scales);
  Numbers weights = ofA.weights;
  weights.insert(weights.end(), ofB.weights.begin(), ofB.weights.end());
  if (!std::all_of(weights.begin(), weights.end(), isNearOne)) return std::nullopt;
  Numbers ratios(n);
  for (Index i = 0; i < n; i++) ratios[i] = isPencil ? weights[i] / weights[n + i] : weights[i] * weights[n + i];

  std::optional<HermitianSolver> solver(std::in_place, n, isComplex);
  if (!solver->reduce(a, b, pairing)) return std::nullopt;
  const double condition = b == nullptr ? 1 : overlapCondition(solver->inverseFactor(), ofB.weights);
  if (!(condition <= kWorstCondition)) return std::nullopt;
  MeasuredPairs pairs{
      Matrix(0, n, isComplex), {}, std::move(weights), ofA.norm, ofB.norm, leastOf(ratios), -HUGE_VAL, HUGE_VAL};
  findWanted(*solver, wanted, largestOf(ratios), condition, pairs);
  solver.reset();
  if (isPencil) measurePencil(a, b, condition, pairs);
  return pairs;
}

}  // namespace resolvent
