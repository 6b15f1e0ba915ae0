// One front for each supernode, from the leaves to the root. A front adds up its children in a fixed order, so the bits
// do not depend on the number of threads.
#include "factor/multifrontal.h"

#include <algorithm>
#include <atomic>
#include <numeric>
#include <optional>

#include "factor/front.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

constexpr double kTasksPerFactorization = 32;
// Waiting rows, over the rows of the supernode, at which a rotation is sure to free most of them.
constexpr Index kCrowding = 4;
constexpr Index kSmallestCrowd = 64;

// A supernode, whose first `width` rows are its own.
struct Node {
  std::span<const std::int32_t> rows;
  Index width;
  Index parent = -1;
  std::vector<Index> children = {};
};

// Children come before their parents.
std::vector<Node> treeOf(const Symbolic& symbolic) {
  std::vector<Node> nodes;
  std::vector<Index> nodeOf(symbolic.size());
  for (const Panel& panel : symbolic.panels) {
    const bool continues = !nodes.empty() && &nodes.back().rows.back() == panel.rows + panel.height - 1;
    if (!continues) nodes.push_back({std::span(panel.rows, panel.height), 0});
    nodes.back().width += panel.width;
    std::fill_n(&nodeOf[panel.first], panel.width, std::ssize(nodes) - 1);
  }
  for (Index index = 0; index < std::ssize(nodes); index++) {
    Node& node = nodes[index];
    if (node.width == std::ssize(node.rows)) continue;
    node.parent = nodeOf[node.rows[node.width]];
    nodes[node.parent].children.push_back(index);
  }
  return nodes;
}

// Lists of nodes that are independent of each other, and need only earlier rounds.
using Round = std::vector<std::vector<Index>>;

// The light subtrees, then the nodes above them level by level.
std::vector<Round> roundsOf(const std::vector<Node>& nodes) {
  const Index count = std::ssize(nodes);
  std::vector<double> subtreeWork(count, 0);
  double total = 0;
  for (Index index = 0; index < count; index++) {
    const auto height = static_cast<double>(nodes[index].rows.size());
    const double work = 10000 + static_cast<double>(nodes[index].width + 16) * height * height;
    total += work;
    subtreeWork[index] += work;
    if (nodes[index].parent >= 0) subtreeWork[nodes[index].parent] += subtreeWork[index];
  }
  const auto isLight = [&](Index index) { return index >= 0 && subtreeWork[index] <= total / kTasksPerFactorization; };
  std::vector<Round> rounds(1);
  std::vector<Index> taskOf(count);
  for (Index index = count - 1; index >= 0; index--) {
    if (!isLight(index)) continue;
    const bool isTop = !isLight(nodes[index].parent);
    taskOf[index] = isTop ? std::ssize(rounds[0]) : taskOf[nodes[index].parent];
    if (isTop) rounds[0].emplace_back();
  }
  std::vector<Index> level(count, 0);
  for (Index index = 0; index < count; index++) {
    if (isLight(index)) {
      rounds[0][taskOf[index]].push_back(index);
      continue;
    }
    for (const Index child : nodes[index].children) level[index] = std::max(level[index], level[child]);
    if (++level[index] == std::ssize(rounds)) rounds.emplace_back();
    rounds[level[index]].push_back({index});
  }
  return rounds;
}

template <class T>
class Multifrontal {
 public:
  Multifrontal(const Symbolic& symbolic, Combination matrix, ScalesPtr scales, Symmetry symmetry, double memoryLimit)
      : symbolic_(symbolic),
        matrix_(std::move(matrix)),
        scales_(std::move(scales)),
        symmetry_(symmetry),
        memoryLimit_(memoryLimit),
        nodes_(treeOf(symbolic)),
        fronts_(nodes_.size()),
        results_(nodes_.size()) {}

  FactorPtr factor() {
    for (const Round& round : roundsOf(nodes_)) {
      parallelFor(std::ssize(round), [&](Index task) {
        for (const Index index : round[task]) eliminate(index);
      });
    }
    account(bytes_);  // the panels are about to be copied
    return collect();
  }

 private:
  void account(Index bytes) {
    if (static_cast<double>(bytes_ += bytes) <= memoryLimit_ || bytes <= 0) return;
    throw Error("OUT_OF_MEMORY", "Pivoting made the factors outgrow the " +
                                     std::to_string(static_cast<Index>(memoryLimit_ / 1e6)) +
                                     " MB available. Raise memoryLimit, or free some memory.");
  }

  void discard(Front<T> front) { account(-static_cast<Index>(Front<T>::bytesFor(front.size(), symmetry_))); }

  // A hub may have thousands of children that wait. Then they are thinned out batch by batch, in fronts that have the
  // whole supernode as their boundary.
  void eliminate(Index index) {
    const Node& node = nodes_[index];
    const Index crowd = std::max(kSmallestCrowd, kCrowding * std::ssize(node.rows));
    std::vector<Front<T>> batch;
    Index carried = 0;
    Index added = 0;
    for (const Index child : node.children) {
      added += std::ssize(fronts_[child]->waiting());
      batch.push_back(*std::exchange(fronts_[child], std::nullopt));
      if (added < std::max(crowd, carried)) continue;
      Front<T> thinned = merge(index, std::exchange(batch, {}), 0);
      carried = std::ssize(thinned.waiting());
      added = 0;
      batch.push_back(std::move(thinned));
    }
    fronts_[index] = merge(index, std::move(batch), node.width);
    if (node.parent >= 0) return;
    if (!fronts_[index]->waiting().empty()) throw Error("SINGULAR", "No pivot is left.");
    discard(*std::exchange(fronts_[index], std::nullopt));
  }

  // The sum of `children` and the first `width` columns of the node, after its pivots have been taken.
  Front<T> merge(Index index, std::vector<Front<T>> children, Index width) {
    const Node& node = nodes_[index];
    std::vector<std::int32_t> rows;
    for (const Front<T>& child : children) rows.insert(rows.end(), child.waiting().begin(), child.waiting().end());
    const Index inherited = std::ssize(rows);
    rows.insert(rows.end(), node.rows.begin(), node.rows.end());
    thread_local Buffer<std::int32_t> rowMap;
    std::int32_t* places = rowMap.reserve(symbolic_.size());
    for (std::int32_t i = 0; i < std::ssize(rows); i++) places[rows[i]] = i;
    account(Front<T>::bytesFor(std::ssize(rows), symmetry_));
    Front<T> front(std::move(rows), inherited + width, symmetry_);
    addEntries(node.rows.first(width), front, places);
    for (Front<T>& child : children) {
      front.absorb(child, places);
      discard(std::move(child));
    }
    const std::size_t bytesBefore = results_[index].bytes;
    front.eliminate(inherited, results_[index]);
    account(results_[index].bytes - bytesBefore);
    return front;
  }

  void addEntries(std::span<const std::int32_t> columns, const Front<T>& front, const std::int32_t* places) const {
    for (int side = 0; side < (symmetry_ == Symmetry::General ? 2 : 1); side++) {
      for (const std::int32_t j : columns) {
        T* column = front.column(side, places[j]);
        forScaledColumn<T>(matrix_, scales_->values, symbolic_, j, j, side == 0 && symmetry_ != Symmetry::Symmetric,
                           [&](std::int32_t i, T entry) { column[places[i]] += entry; });
      }
    }
  }

  // Renames every row by its place among the pivots. Returns the rows of the matrix in that order.
  std::vector<std::int32_t> renumber() {
    std::vector<std::int32_t> order;
    std::vector<std::int32_t> renamed(symbolic_.size());
    for (const Eliminated<T>& result : results_) {
      for (const auto& panel : result.panels) {
        for (const std::int32_t row : std::span(panel.rows).first(panel.width)) {
          renamed[row] = static_cast<std::int32_t>(order.size());
          order.push_back(symbolic_.order[row]);
        }
      }
    }
    const auto rename = [&](std::vector<std::int32_t>& rows) {
      for (std::int32_t& row : rows) row = renamed[row];
    };
    for (Eliminated<T>& result : results_) {
      for (auto& panel : result.panels) rename(panel.rows);
      for (Rotation& rotation : result.rotations) rename(rotation.rows);
    }
    return order;
  }

  FactorPtr collect() {
    std::vector<std::int32_t> order = renumber();
    std::vector<typename Eliminated<T>::Pivots*> panels;
    std::vector<PanelOutline> outlines;
    std::vector<Rotation> rotations;
    double growth = 0;
    for (Eliminated<T>& result : results_) {
      growth = std::max(growth, result.growth);
      for (Rotation& rotation : result.rotations) {
        rotation.before += std::ssize(panels);
        rotations.push_back(std::move(rotation));
      }
      for (auto& panel : result.panels) {
        panels.push_back(&panel);
        outlines.push_back({panel.width, panel.rows});
      }
    }
    auto factor = std::make_shared<SupernodalFactor<T>>(std::make_shared<Symbolic>(std::move(order), outlines),
                                                        std::move(matrix_), std::move(scales_), symmetry_);
    factor->rotations = std::move(rotations);
    factor->panelGrowths[0] = growth;
    parallelRanges(std::ssize(panels), 16, [&](Index begin, Index end) {
      for (Index index = begin; index < end; index++) store(std::move(*panels[index]), *factor, index);
    });
    return factor;
  }

  static void store(typename Eliminated<T>::Pivots pivots, SupernodalFactor<T>& factor, Index index) {
    const Panel& panel = factor.symbolic->panels[index];
    thread_local Buffer<std::int32_t> rowMap;
    std::int32_t* places = rowMap.reserve(factor.size());
    for (std::int32_t i = 0; i < panel.height; i++) places[panel.rows[i]] = i;
    for (int side = 0; side < (factor.symmetry == Symmetry::General ? 2 : 1); side++) {
      const auto& target = side == 0 ? factor.left : factor.ownRight;
      std::copy_n(panel.rows, panel.width, &target.pivotRows[panel.first]);
      for (Index i = 0; i < panel.height; i++) {
        std::copy_n(&pivots.values.at(side)[i * panel.width], panel.width,
                    target.of(panel).template row<T>(places[pivots.rows[i]]));
      }
    }
    Index row = panel.first;
    for (const PivotEntries<T>& block : pivots.blocks) row += factor.setPivot(index, row, block);
  }

  const Symbolic& symbolic_;
  Combination matrix_;
  ScalesPtr scales_;
  Symmetry symmetry_;
  double memoryLimit_;
  std::atomic<Index> bytes_ = 0;
  std::vector<Node> nodes_;
  std::vector<std::optional<Front<T>>> fronts_;  // until the parent has absorbed them
  std::vector<Eliminated<T>> results_;
};

}  // namespace

FactorPtr factorPivoted(const Symbolic& symbolic, Combination matrix, ScalesPtr scales, Symmetry symmetry,
                        double memoryLimit) {
  require(matrix.front().matrix->rows == symbolic.size(), "the analysis fits the matrix");
  return withScalar(isComplex(matrix), [&]<class T>(T) {
    const Symmetry kind = kIsComplex<T> ? symmetry : Symmetry::Symmetric;
    return Multifrontal<T>(symbolic, std::move(matrix), std::move(scales), kind, memoryLimit).factor();
  });
}

}  // namespace resolvent
