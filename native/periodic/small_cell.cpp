#include "periodic/small_cell.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "dense/eigen/hermitian_solver.h"
#include "dense/eigen/measured_pairs.h"
#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "runtime/error.h"
#include "runtime/pool.h"
#include "sparse/sparse_product.h"

namespace resolvent {
namespace {

using Numbers = std::vector<double>;

constexpr Index kPointsInAPass = 8;       // over the terms: two vector registers of complex sums
constexpr Index kWorkInARange = 400'000;  // in n³: some milliseconds, beside which making a solver costs nothing
constexpr Index kWorthEstimating = 100;   // from this order on, the power method costs little beside the reduction
constexpr double kFarFromOne = 1e100;     // products of three entries stay normal numbers

// Calls body(i, j, row of the terms) for j ≤ i.
template <class Body>
void forTriangle(const Sparse& pattern, const Body& body) {
  Index e = 0;
  for (Index i = 0; i < pattern.rows; i++) {
    for (Index k = pattern.starts[i]; k < pattern.starts[i + 1] && pattern.columns[k] <= i; k++) {
      body(i, pattern.columns[k], e++);
    }
  }
}

// wᵢ = Σⱼ Σ_R |Aᵢⱼ(R)| eⱼ / eᵢ, so that |x|ᵀ|A(k)||x| ≤ Σ wᵢ|xᵢ|² at every k.
Numbers weigh(const Sparse& pattern, const Sparse& terms, const Numbers& scales) {
  Numbers weights(pattern.rows);
  forTriangle(pattern, [&](Index i, Index j, Index e) {
    weights[i] += terms.rowSums[e] * (scales[j] / scales[i]);
    if (j < i) weights[j] += terms.rowSums[e] * (scales[i] / scales[j]);
  });
  return weights;
}

// ‖W diag(√weights)‖² for the lower triangle W, by the power method. Unlike the bound from its other norms, this does
// not grow with the number of atoms. The margin covers a start with a millionth of the square along the top direction.
template <class T>
double estimateSquare(const Block& w, const Numbers& weights) {
  constexpr int kSteps = 10;
  constexpr double kMargin = 4;
  std::vector<T> x(w.rows);
  std::vector<T> y(w.rows);
  for (Index j = 0; j < w.rows; j++) y[j] = std::sin(static_cast<double>((j + 1) * (j + 1))) / std::sqrt(weights[j]);
  double growth = 0;
  for (int step = 0; step <= kSteps; step++) {
    double square = 0;
    for (Index j = 0; j < w.rows; j++) square += weights[j] * squared(y[j]);
    growth = std::sqrt(square);
    for (Index j = 0; j < w.rows; j++) x[j] = std::exchange(y[j], T{}) * (weights[j] / growth);
    for (Index i = 0; i < w.rows && step < kSteps; i++) {
      const T* row = w.row<T>(i);
      T sum{};
      for (Index j = 0; j <= i; j++) sum += row[j] * x[j];
      for (Index j = 0; j <= i; j++) y[j] += conjugate(row[j]) * sum;
    }
  }
  return kMargin * growth;
}

// What all k share.
struct Cell {
  Cell(const Sparse& entries, const Sparse& termsOfH, const Sparse* termsOfS)
      : pattern(entries), h(termsOfH), s(termsOfS), ones(entries.rows, 1.0) {
    Numbers scales = ones;
    forTriangle(pattern, [&](Index i, Index j, Index e) {
      if (s != nullptr && i == j) scales[i] = 1 / std::sqrt(s->rowSums[e]);
    });
    weightsOfH = weigh(pattern, h, scales);
    weightsOfS = s == nullptr ? ones : weigh(pattern, *s, scales);
    for (Index i = 0; i < pattern.rows; i++) {
      const double ratio = weightsOfH[i] / weightsOfS[i];
      isInRange &= weightsOfS[i] > 1 / kFarFromOne && weightsOfS[i] < kFarFromOne && ratio < kFarFromOne;
      lightest = std::min(lightest, ratio);
      heaviest = std::max(heaviest, ratio);
    }
    isInRange &= heaviest > 1 / kFarFromOne;
  }

  const Sparse& pattern;
  const Sparse& h;
  const Sparse* s;
  Numbers ones;
  Numbers weightsOfH;
  Numbers weightsOfS;
  double lightest = HUGE_VAL;
  double heaviest = 0;
  bool isInRange = true;
};

// The dense problems of one thread, real or complex.
class DenseCell {
 public:
  DenseCell(const Cell& cell, bool isComplex)
      : cell_(cell),
        h_(cell.pattern.rows, cell.pattern.rows, isComplex),
        s_(cell.s == nullptr ? 0 : h_.rows, h_.rows, isComplex),
        solver_(h_.rows, isComplex) {
    for (const Matrix* x : {&h_, &s_}) std::fill_n(x->data, x->doubles(), 0.0);
  }

  // From the lower triangles, each a column. The row is left as it is unless S(k) is positive definite.
  void solve(const Block& lowerOfH, const Block& lowerOfS, double* row, const std::optional<States>& states) {
    const bool hasOverlap = cell_.s != nullptr;
    spread(lowerOfH, h_);
    if (hasOverlap) spread(lowerOfS, s_);
    try {
      if (!solver_.reduce(h_, hasOverlap ? &s_ : nullptr)) return;
      std::ranges::copy(states ? findStates(*states) : solver_.values(), row);
    } catch (const Error&) {
      throwIfCancelled();
      return;
    }
    const auto fact = [&](SpectrumFact which) -> double& { return row[h_.rows + static_cast<Index>(which)]; };
    fact(SpectrumFact::HeaviestState) = hasOverlap ? squareUnder(cell_.weightsOfH) : cell_.heaviest;
    fact(SpectrumFact::Condition) = hasOverlap ? squareUnder(cell_.weightsOfS) : 1;
    fact(SpectrumFact::InverseNorm) = hasOverlap ? overlapCondition(solver_.inverseFactor(), cell_.ones) : 1;
  }

 private:
  [[nodiscard]] double squareUnder(const Numbers& weights) const {
    const Block& w = solver_.inverseFactor();
    const double bound = overlapCondition(w, weights);
    if (w.rows < kWorthEstimating) return bound;
    // An estimate that is not a number, as after a weight of zero, leaves the bound.
    return std::fmin(bound, withScalar(w.isComplex, [&]<class T>(T) { return estimateSquare<T>(w, weights); }));
  }

  Numbers findStates(const States& states) {
    const Index n = h_.rows;
    const Matrix x(n, n, h_.isComplex);
    Numbers values = solver_.pairs(x);
    addScaled(1, x, Into::Replace, states.vectors);
    const Matrix products(s_.rows, n, h_.isComplex);
    if (cell_.s != nullptr) parallelGemm(1, x, {s_, Op::Conjugate}, Into::Replace, products);
    const Block& images = cell_.s == nullptr ? x : products;
    withScalar(x.isComplex, [&]<class T>(T) {
      for (Index j = 0; j < n; j++) {
        for (Index i = 0; i < n; i++) {
          states.populations.row(j)[i] = std::real(x.row<T>(j)[i] * conjugate(images.row<T>(j)[i]));
        }
      }
    });
    return values;
  }

  void spread(const Block& lower, const Block& whole) const {
    withScalar(whole.isComplex, [&]<class T>(T) {
      forTriangle(cell_.pattern, [&](Index i, Index j, Index e) {
        const Complex entry = *lower.row<Complex>(e);
        whole.row<T>(i)[j] = scalarCast<T>(i == j ? entry.real() : entry);
        whole.row<T>(j)[i] = conjugate(whole.row<T>(i)[j]);
      });
    });
  }

  const Cell& cell_;
  Matrix h_;
  Matrix s_;
  HermitianSolver solver_;
};

bool isReal(const Block& column) {
  for (Index e = 0; e < column.rows; e++) {
    if (column.row<Complex>(e)->imag() != 0) return false;
  }
  return true;
}

// Those of the points from `begin` to `end`.
std::optional<States> statesOf(const std::optional<States>& all, Index begin, Index end) {
  if (!all) return std::nullopt;
  const Index n = all->vectors.cols;
  return States{all->vectors.rowRange(begin * n, end * n), all->populations.rowRange(begin * n, end * n)};
}

// The Bloch sums of `width` points are one product of the terms with their phases.
void solveRange(const Cell& cell, Offsets offsets, const double* k, const Block& rows,
                const std::optional<States>& states, Index width) {
  const Matrix phases(cell.h.cols, width, true);
  const Matrix h(cell.h.rows, width, true);
  const Matrix s(cell.s == nullptr ? 0 : h.rows, width, true);
  std::array<std::optional<DenseCell>, 2> dense;
  std::fill_n(phases.data, phases.doubles(), 0.0);
  for (Index first = 0; first < rows.rows; first += width) {
    const Index count = std::min(width, rows.rows - first);
    for (Index p = 0; p < count; p++) {
      const double* point = k + 3 * (first + p);
      const std::vector<Complex> own = blochPhases(offsets, {point[0], point[1], point[2]});
      for (Index r = 0; r < phases.rows; r++) phases.row<Complex>(r)[p] = own[r];
    }
    multiply(1, cell.h, phases, Into::Replace, h);
    if (cell.s != nullptr) multiply(1, *cell.s, phases, Into::Replace, s);
    for (Index p = 0; p < count; p++) {
      const Block lowerOfH = h.columnRange(p, p + 1);
      const Block lowerOfS = s.columnRange(p, p + 1);
      const bool isComplex = !isReal(lowerOfH) || !isReal(lowerOfS);
      std::optional<DenseCell>& own = dense[isComplex ? 1 : 0];
      (own ? *own : own.emplace(cell, isComplex))
          .solve(lowerOfH, lowerOfS, rows.row(first + p), statesOf(states, first + p, first + p + 1));
    }
    throwIfCancelled();
  }
}

}  // namespace

void smallCellSpectra(const Sparse& pattern, const Sparse& h, const Sparse* s, Offsets offsets, const Numbers& k,
                      const Block& rows, const std::optional<States>& states) {
  const Index n = pattern.rows;
  Index entries = 0;
  forTriangle(pattern, [&](Index /*i*/, Index /*j*/, Index /*e*/) { entries++; });
  for (const Sparse* terms : {&h, s == nullptr ? &h : s}) {
    require(terms->rows == entries && 3 * terms->cols == std::ssize(offsets), "the terms belong to the pattern");
  }
  require(3 * rows.rows == std::ssize(k) && rows.cols == n + static_cast<Index>(SpectrumFact::Count) && !rows.isComplex,
          "a row for each k");
  if (states) {
    for (const Block* x : {&states->vectors, &states->populations}) {
      require(x->rows == n * rows.rows && x->cols == n && x->isComplex == (x == &states->vectors),
              "a row for each state");
      fillZero(*x);
    }
  }
  const Cell cell(pattern, h, s);
  for (Index p = 0; p < rows.rows; p++) {
    std::fill_n(rows.row(p), rows.cols, HUGE_VAL);
    rows.row(p)[n + static_cast<Index>(SpectrumFact::LightestRow)] = cell.lightest;
  }
  if (!cell.isInRange) return;
  const Index grain = std::clamp<Index>(kWorkInARange / n / n / n, 1, 8 * kPointsInAPass);
  const Index width = std::min(grain, kPointsInAPass);
  parallelRanges(ceilDiv(rows.rows, width), ceilDiv(grain, width), [&](Index begin, Index end) {
    const Block own = rows.rowRange(begin * width, std::min(rows.rows, end * width));
    solveRange(cell, offsets, &k[3 * begin * width], own, statesOf(states, begin * width, begin * width + own.rows),
               width);
  });
}

}  // namespace resolvent
