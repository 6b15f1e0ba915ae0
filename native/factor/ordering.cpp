// The orbitals of one atom have almost the same neighbours. Ordering groups of such rows, not the rows themselves,
// shrinks the graph several times for nearly the same fill.
#include "factor/ordering.h"

#include <metis.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "runtime/libraries.h"

namespace resolvent {
namespace {

constexpr double kSharedNeighbours = 0.9;
constexpr Index kLargestGroup = 32;
constexpr double kMetisFlopsPerEdge = 1000;  // METIS pays when a factorization costs more than this
// Further trials gain a few per cent at best, so they wait until a factorization costs this many times more.
constexpr double kWorthOfTrials = 200;
constexpr int kSeparatorTrials = 3;

struct Graph {
  std::vector<Index> starts{0};
  std::vector<Index> neighbours;

  [[nodiscard]] Index size() const { return std::ssize(starts) - 1; }
};

// Boundaries of runs of consecutive rows that share most of their columns with the run's first row.
std::vector<Index> groupRows(const Sparse& a) {
  std::vector<Index> boundaries;
  std::vector<Index> seenIn(a.rows, -1);
  Index leader = 0;
  const auto length = [&](Index row) { return a.starts[row + 1] - a.starts[row]; };
  for (Index i = 0; i < a.rows; i++) {
    Index shared = 0;
    for (Index k = a.starts[i]; k < a.starts[i + 1]; k++) shared += seenIn[a.columns[k]] == leader ? 1 : 0;
    const auto longer = static_cast<double>(std::max(length(i), length(leader)));
    if (static_cast<double>(shared) > kSharedNeighbours * longer && i - leader < kLargestGroup) continue;
    leader = i;
    boundaries.push_back(i);
    for (Index k = a.starts[i]; k < a.starts[i + 1]; k++) seenIn[a.columns[k]] = i;
  }
  boundaries.push_back(a.rows);
  return boundaries;
}

// The graph of the groups, without loops; with `lowerOnly`, each edge once.
Graph quotientGraph(const std::vector<SparsePtr>& patterns, const std::vector<Index>& boundaries, bool lowerOnly) {
  const Index groups = std::ssize(boundaries) - 1;
  std::vector<std::int32_t> groupOf(boundaries.back());
  for (Index g = 0; g < groups; g++) std::fill(&groupOf[boundaries[g]], groupOf.data() + boundaries[g + 1], g);
  Graph graph;
  std::vector<Index> seenIn(groups, -1);
  for (Index g = 0; g < groups; g++) {
    seenIn[g] = g;
    for (const SparsePtr& a : patterns) {
      for (Index k = a->starts[boundaries[g]]; k < a->starts[boundaries[g + 1]]; k++) {
        const Index other = groupOf[a->columns[k]];
        if ((lowerOnly && other > g) || seenIn[other] == g) continue;
        seenIn[other] = g;
        graph.neighbours.push_back(other);
      }
    }
    graph.starts.push_back(std::ssize(graph.neighbours));
  }
  graph.neighbours.reserve(1);  // CHOLMOD rejects a null array
  return graph;
}

struct Analysis {
  CholmodFactorPtr factor;
  double flops;
  double entries;
};

// Under the given order, or AMD's if there is none.
Analysis analyze(const Graph& graph, std::vector<Index>* order, bool supernodal) {
  CholmodSession session;
  session->nmethods = 1;
  session->method[0].ordering = order == nullptr ? CHOLMOD_AMD : CHOLMOD_GIVEN;
  session->supernodal = supernodal ? CHOLMOD_SUPERNODAL : CHOLMOD_SIMPLICIAL;
  session->zrelax[2] = 0.01;  // wide supernodes gain nothing by merging, as they are cut into panels again
  cholmod_sparse pattern = upperTriangleView(graph.size(), graph.starts.data(), graph.neighbours.data());
  auto* given = order == nullptr ? nullptr : reinterpret_cast<SuiteSparse_long*>(order->data());
  CholmodFactorPtr factor(cholmod_l_analyze_p(&pattern, given, nullptr, 0, session.get()));
  session.check();
  return {std::move(factor), session->fl, session->lnz};
}

std::vector<Index> nestedDissection(const Graph& graph, const std::vector<Index>& boundaries, int trials) {
  auto size = static_cast<idx_t>(graph.size());
  std::vector<idx_t> starts(graph.starts.begin(), graph.starts.end());
  std::vector<idx_t> neighbours(graph.neighbours.begin(), graph.neighbours.end());
  std::vector<idx_t> weights(size);
  for (idx_t g = 0; g < size; g++) weights[g] = static_cast<idx_t>(boundaries[g + 1] - boundaries[g]);
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_COMPRESS] = 0;  // it would discard the weights
  options[METIS_OPTION_NSEPS] = trials;
  std::vector<idx_t> order(size);
  std::vector<idx_t> inverse(size);
  const std::lock_guard lock(orderingMutex());
  if (METIS_NodeND(&size, starts.data(), neighbours.data(), weights.data(), options.data(), order.data(),
                   inverse.data()) != METIS_OK) {
    throw Error("OUT_OF_MEMORY", "METIS could not order the matrix.");
  }
  return {order.begin(), order.end()};
}

std::vector<Index> orderGroups(const std::vector<SparsePtr>& patterns, const std::vector<Index>& boundaries) {
  const Graph graph = quotientGraph(patterns, boundaries, false);
  const Analysis amd = analyze(graph, nullptr, false);
  const double groupSize = static_cast<double>(boundaries.back()) / static_cast<double>(graph.size());
  const auto edges = static_cast<double>(graph.neighbours.size());
  const double worth =
      amd.flops * std::pow(groupSize, 3) / (kMetisFlopsPerEdge * (edges + 10.0 * double(graph.size())));
  if (worth > 1 && edges < std::numeric_limits<idx_t>::max() / 2.0) {
    throwIfCancelled();
    std::vector<Index> dissection = nestedDissection(graph, boundaries, worth > kWorthOfTrials ? kSeparatorTrials : 1);
    if (analyze(graph, &dissection, false).flops < amd.flops) return dissection;
  }
  const auto* order = static_cast<const Index*>(amd.factor->Perm);
  return {order, order + graph.size()};
}

const Sparse& densestOf(const std::vector<SparsePtr>& patterns) {
  return **std::max_element(patterns.begin(), patterns.end(),
                            [](const SparsePtr& a, const SparsePtr& b) { return a->entries() < b->entries(); });
}

}  // namespace

FactorCost estimateFactorCost(const std::vector<SparsePtr>& patterns) {
  const std::vector<Index> boundaries = groupRows(densestOf(patterns));
  const Graph graph = quotientGraph(patterns, boundaries, true);
  const Analysis amd = analyze(graph, nullptr, false);
  const double groupSize = static_cast<double>(boundaries.back()) / static_cast<double>(graph.size());
  return {amd.entries * groupSize * groupSize, amd.flops * std::pow(groupSize, 3) / 2};
}

CholmodFactorPtr orderAndAnalyze(const std::vector<SparsePtr>& patterns) {
  const Sparse& densest = densestOf(patterns);
  std::vector<Index> order;
  Graph rows;
  parallelFor(2, [&](Index task) {
    if (task == 0) {
      const std::vector<Index> boundaries = groupRows(densest);
      for (const Index group : orderGroups(patterns, boundaries)) {
        for (Index row = boundaries[group]; row < boundaries[group + 1]; row++) order.push_back(row);
      }
    } else {
      std::vector<Index> singletons(densest.rows + 1);
      std::iota(singletons.begin(), singletons.end(), 0);
      rows = quotientGraph(patterns, singletons, true);
    }
  });
  return analyze(rows, &order, true).factor;
}

}  // namespace resolvent
