#include "factor/scales.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <queue>
#include <span>
#include <tuple>

#include "runtime/error.h"
#include "runtime/pool.h"
#include "sparse/scaling.h"

namespace resolvent {
namespace {

constexpr double kWeakDiagonal = 1.0 / 256;
constexpr double kLargestExponent = 480;  // the product of two scales stays finite
constexpr double kStepsPerBit = 1024;     // costs are integers, so that ties are exact
constexpr Index kUnreached = std::numeric_limits<Index>::max();

Scales scalesOf(std::vector<double> values) {
  const bool isGraded = std::adjacent_find(values.begin(), values.end(), std::not_equal_to()) != values.end();
  return {std::move(values), isGraded};
}

bool hasWeakDiagonal(const Combination& matrix, const std::vector<double>& e) {
  std::vector<double> sizes(e.size(), 0.0);
  for (const Term& term : matrix) {
    const std::vector<double> diagonal = diagonalOf(*term.matrix);
    for (std::size_t i = 0; i < e.size(); i++) sizes[i] += std::abs(term.weight * diagonal[i]) * e[i] * e[i];
  }
  return *std::min_element(sizes.begin(), sizes.end()) < kWeakDiagonal;
}

// The cheapest assignment of columns to rows at the costs −log |aᵢⱼ|, by shortest augmenting paths. The prices of a row
// and a column never add up to more than the cost of their entry, and reach it where the two are matched.
class Assignment {
 public:
  Assignment(const Combination& matrix, const std::vector<double>& e)
      : n_(std::ssize(e)),
        rowPrices_(n_, 0),
        columnPrices_(n_, 0),
        rowOf_(n_, -1),
        columnOf_(n_, -1),
        distances_(n_, kUnreached),
        reachedFrom_(n_) {
    for (Index i = 0; i < n_; i++) addRow(matrix, e, i);
    for (Index i = 0; i < n_; i++) matchIfFree(i);
    for (Index i = 0; i < n_; i++) {
      if (columnOf_[i] < 0) augment(i);
      throwIfCancelled();
    }
  }

  // The mean of the two prices, which serves both sides of a symmetric matrix.
  [[nodiscard]] double exponent(Index i) const {
    return std::round(static_cast<double>(rowPrices_[i] + columnPrices_[i]) / (2 * kStepsPerBit));
  }

 private:
  struct Edge {
    std::int32_t column;
    std::int32_t cost;
  };

  [[nodiscard]] std::span<const Edge> edgesOf(Index i) const {
    return std::span(edges_).subspan(starts_[i], starts_[i + 1] - starts_[i]);
  }

  [[nodiscard]] Index slack(Index i, Edge edge) const { return edge.cost - rowPrices_[i] - columnPrices_[edge.column]; }

  void addRow(const Combination& matrix, const std::vector<double>& e, Index i) {
    for (const Term& term : matrix) {
      const Sparse& a = *term.matrix;
      for (Index k = a.starts[i]; k < a.starts[i + 1]; k++) {
        const double size = a.isComplex ? std::abs(a.values<Complex>()[k]) : std::abs(a.values<double>()[k]);
        const double bits = std::log2(size * std::abs(term.weight)) + std::ilogb(e[i]) + std::ilogb(e[a.columns[k]]);
        if (std::isfinite(bits))
          edges_.push_back({a.columns[k], static_cast<std::int32_t>(std::lround(-bits * kStepsPerBit))});
      }
    }
    starts_.push_back(std::ssize(edges_));
    if (edgesOf(i).empty()) throw Error("SINGULAR", "A row is zero.");
    rowPrices_[i] = std::ranges::min(edgesOf(i), {}, &Edge::cost).cost;
  }

  void matchIfFree(Index i) {
    for (const Edge edge : edgesOf(i)) {
      if (rowOf_[edge.column] >= 0 || slack(i, edge) > 0) continue;
      rowOf_[columnOf_[i] = edge.column] = i;
      return;
    }
  }

  // Dijkstra's search from a free row to the nearest free column. Of equal distances the first found goes first.
  Index search(Index start, std::vector<Index>& reached) {
    using Entry = std::tuple<Index, Index, Index>;  // distance, age, column
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
    Index age = 0;
    Index nearest = -1;
    const auto bound = [&] { return nearest < 0 ? kUnreached : distances_[nearest]; };
    const auto leave = [&](Index i, Index distance) {
      for (const Edge edge : edgesOf(i)) {
        const Index through = distance + slack(i, edge);
        if (through >= std::min(distances_[edge.column], bound())) continue;
        if (distances_[edge.column] == kUnreached) reached.push_back(edge.column);
        distances_[edge.column] = through;
        reachedFrom_[edge.column] = i;
        if (rowOf_[edge.column] < 0) {
          nearest = edge.column;
        } else {
          queue.emplace(through, age++, edge.column);
        }
      }
    };
    leave(start, 0);
    while (!queue.empty() && std::get<0>(queue.top()) < bound()) {
      const auto [distance, ignored, column] = queue.top();
      queue.pop();
      if (distance == distances_[column]) leave(rowOf_[column], distance);
    }
    if (nearest < 0) throw Error("SINGULAR", "Every term of the determinant is zero.");
    return nearest;
  }

  void augment(Index start) {
    std::vector<Index> reached;
    const Index end = search(start, reached);
    const Index length = distances_[end];
    rowPrices_[start] += length;
    for (const Index column : reached) {
      const Index gain = length - std::exchange(distances_[column], kUnreached);
      if (gain <= 0) continue;
      columnPrices_[column] -= gain;
      rowPrices_[rowOf_[column]] += gain;
    }
    for (Index column = end; column >= 0;) {
      const Index row = rowOf_[column] = reachedFrom_[column];
      column = std::exchange(columnOf_[row], column);
    }
  }

  Index n_;
  std::vector<Index> starts_{0};
  std::vector<Edge> edges_;
  std::vector<Index> rowPrices_;
  std::vector<Index> columnPrices_;
  std::vector<Index> rowOf_;
  std::vector<Index> columnOf_;
  std::vector<Index> distances_;
  std::vector<Index> reachedFrom_;
};

}  // namespace

ScalesPtr unitScales(Index n) { return std::make_shared<Scales>(scalesOf(std::vector<double>(n, 1.0))); }

ScalesPtr rowScales(const Combination& matrix) {
  std::vector<double> values = equilibrate(matrix);
  // Rows that are alike share one scale, which is then rounded once.
  double given = 1;
  double rounded = 1;
  for (double& scale : values) {
    if (scale != given) rounded = std::isnormal(scale) ? std::exp2(std::round(std::log2(scale))) : 1;
    given = std::exchange(scale, rounded);
  }
  Scales scales = scalesOf(std::move(values));
  scales.isSettled = !scales.isGraded || !hasWeakDiagonal(matrix, scales.values);
  return std::make_shared<Scales>(std::move(scales));
}

ScalesPtr matchingScales(const Combination& matrix, const Scales& start) {
  const Assignment assignment(matrix, start.values);
  std::vector<double> values(start.values.size());
  for (Index i = 0; i < std::ssize(values); i++) {
    const double exponent = std::ilogb(start.values[i]) + assignment.exponent(i);
    if (std::abs(exponent) > kLargestExponent) throw Error("SINGULAR", "The scales overflow.");
    values[i] = std::exp2(exponent);
  }
  return std::make_shared<Scales>(scalesOf(std::move(values)));
}

}  // namespace resolvent
