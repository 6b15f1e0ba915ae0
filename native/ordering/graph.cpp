// The orbitals of one atom have almost the same neighbours. Ordering groups of such rows, not the rows themselves,
// shrinks the graph several times for nearly the same fill.
#include "ordering/graph.h"

#include <algorithm>
#include <numeric>

namespace resolvent {
namespace {

constexpr double kSharedNeighbours = 0.9;
constexpr Index kLargestGroup = 32;

// For each row, the number of its run: consecutive rows that share most of their columns with the first of them.
Buffer<Vertex> groupRows(const Sparse& a) {
  Buffer<Vertex> groupOf(a.rows);
  Buffer<Vertex> seenIn(a.rows, -1);
  Vertex leader = 0;
  Vertex group = -1;
  const auto length = [&](Index row) { return a.starts[row + 1] - a.starts[row]; };
  for (Vertex i = 0; i < a.rows; i++) {
    Index shared = 0;
    for (Index k = a.starts[i]; k < a.starts[i + 1]; k++) shared += seenIn[a.columns[k]] == leader ? 1 : 0;
    const auto longer = static_cast<double>(std::max(length(i), length(leader)));
    if (static_cast<double>(shared) <= kSharedNeighbours * longer || i - leader >= kLargestGroup) {
      leader = i;
      group++;
      for (Index k = a.starts[i]; k < a.starts[i + 1]; k++) seenIn[a.columns[k]] = i;
    }
    groupOf[i] = group;
  }
  return groupOf;
}

// Each edge once, at its higher end.
Graph lowerEdges(const std::vector<SparsePtr>& patterns, const Buffer<Vertex>& groupOf) {
  const Index n = groupOf.size();
  const Index groups = n == 0 ? 0 : groupOf[n - 1] + 1;
  Graph lower{Buffer<Index>(groups + 1, 0), Buffer<Vertex>(4 * groups), Buffer<Vertex>(groups, 0)};
  for (const Vertex group : groupOf) lower.weights[group]++;
  Buffer<Vertex> seenIn(groups, -1);
  Index count = 0;
  for (Vertex g = 0, first = 0; g < groups; first += lower.weights[g++]) {
    if (count + groups > lower.neighbours.size()) {
      Buffer<Vertex> larger(2 * lower.neighbours.size());
      std::copy_n(lower.neighbours.data(), count, larger.data());
      lower.neighbours = std::move(larger);
    }
    for (const SparsePtr& a : patterns) {
      for (Index row = first; row < first + lower.weights[g]; row++) {
        for (Index k = a->starts[row], end = a->starts[row + 1]; k < end && a->columns[k] < first; k++) {
          const Vertex other = groupOf[a->columns[k]];
          lower.neighbours[count] = other;
          count += std::exchange(seenIn[other], g) == g ? 0 : 1;
        }
      }
    }
    lower.starts[g + 1] = count;
  }
  return lower;
}

Graph withBothEnds(Graph lower) {
  const Vertex n = lower.size();
  Buffer<Index> starts(n + 1, 0);
  for (Vertex v = 0; v < n; v++) {
    starts[v] += std::ssize(lower.around(v));
    for (const Vertex u : lower.around(v)) starts[u]++;
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Buffer<Vertex> neighbours(starts[n]);
  for (Vertex v = n - 1; v >= 0; v--) {
    for (const Vertex u : lower.around(v)) {
      neighbours[--starts[v]] = u;
      neighbours[--starts[u]] = v;
    }
  }
  return {std::move(starts), std::move(neighbours), std::move(lower.weights)};
}

}  // namespace

Graph graphOfRowGroups(const std::vector<SparsePtr>& patterns) {
  const Sparse& densest = *std::ranges::max(patterns, {}, [](const SparsePtr& a) { return a->entries(); });
  return withBothEnds(lowerEdges(patterns, groupRows(densest)));
}

Graph subgraph(const Graph& graph, std::span<const Vertex> members, const Buffer<Vertex>& renumbered) {
  const Index n = std::ssize(members);
  Index most = 0;
  for (const Vertex v : members) most += std::ssize(graph.around(v));
  Graph part{Buffer<Index>(n + 1), Buffer<Vertex>(most), Buffer<Vertex>(n)};
  Index count = part.starts[0] = 0;
  for (Index k = 0; k < n; k++) {
    for (const Vertex u : graph.around(members[k])) {
      const Vertex kept = part.neighbours[count] = renumbered[u];
      count += kept < 0 ? 0 : 1;
    }
    part.starts[k + 1] = count;
    part.weights[k] = graph.weights[members[k]];
  }
  return part;
}

Buffer<Vertex> inversePermutation(const Buffer<Vertex>& order) {
  Buffer<Vertex> position(order.size());
  for (Vertex k = 0; k < order.size(); k++) position[order[k]] = k;
  return position;
}

}  // namespace resolvent
