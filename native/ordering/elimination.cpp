#include "ordering/elimination.h"

#include <numeric>

#include "runtime/pool.h"

namespace resolvent {
namespace {

// Liu's algorithm, with path compression.
Buffer<Vertex> eliminationTree(const Graph& graph, const Buffer<Vertex>& order) {
  const Vertex n = graph.size();
  const Buffer<Vertex> position = inversePermutation(order);
  Buffer<Vertex> parents(n, n);
  const Buffer<Vertex> ancestors(n, n);
  for (Vertex k = 0; k < n; k++) {
    for (const Vertex u : graph.around(order[k])) {
      for (Vertex i = position[u]; i < k;) {
        const Vertex next = std::exchange(ancestors[i], k);
        if (next == n) parents[i] = k;
        i = next;
      }
    }
  }
  return parents;
}

// Row i of L is a union of paths up to node i. Its weight is added where a path starts and taken off where two meet,
// so a column's count is the sum over its subtree (Gilbert, Ng and Peyton, 1994).
Buffer<Vertex> columnCounts(const Graph& graph, const Buffer<Vertex>& order, const Buffer<Vertex>& parents) {
  const Vertex n = graph.size();
  const Buffer<Vertex> position = inversePermutation(order);
  const Buffer<Index> sums(n + 1, 0);
  const Buffer<Vertex> latest(n, -1);
  const Buffer<Vertex> sets(n + 1);
  std::iota(sets.begin(), sets.end(), 0);
  Buffer<Vertex> counts(n);
  for (Vertex j = 0; j < n; j++) {
    const auto addPath = [&](Vertex row, Vertex weight) {
      sums[j] += weight;
      Vertex meeting = std::exchange(latest[row], j);
      if (meeting < 0) return;
      while (sets[meeting] != meeting) meeting = sets[meeting] = sets[sets[meeting]];
      sums[meeting] -= weight;
    };
    for (const Vertex u : graph.around(order[j])) {
      if (position[u] > j) addPath(position[u], graph.weights[u]);
    }
    addPath(j, graph.weights[order[j]]);
    counts[j] = static_cast<Vertex>(sums[j]);
    sums[parents[j]] += sums[j] - graph.weights[order[j]];
    sets[j] = parents[j];
  }
  return counts;
}

Buffer<Vertex> postorderPlaces(const Buffer<Vertex>& parents) {
  const Index n = parents.size();
  // First the number of a node's descendants, then the place where those not yet laid out end.
  const Buffer<Vertex> below(n + 1, 0);
  for (Index k = 0; k < n; k++) below[parents[k]] += below[k] + 1;
  Buffer<Vertex> places(n);
  for (Index k = n - 1; k >= 0; k--) {
    places[k] = below[parents[k]] - 1;
    below[parents[k]] = places[k] - below[k];
    below[k] = places[k];
  }
  return places;
}

}  // namespace

Elimination eliminate(const Graph& graph, const Buffer<Vertex>& order) {
  const Vertex n = graph.size();
  const Buffer<Vertex> parents = eliminationTree(graph, order);
  throwIfCancelled();
  const Buffer<Vertex> places = postorderPlaces(parents);
  Elimination tree{Buffer<Vertex>(n), Buffer<Vertex>(n), {}, {}};
  for (Vertex k = 0; k < n; k++) {
    tree.order[places[k]] = order[k];
    tree.parents[places[k]] = parents[k] == n ? n : places[parents[k]];
  }
  tree.heights = columnCounts(graph, tree.order, tree.parents);
  for (Vertex k = 0; k < n; k++) {
    const double width = graph.weights[tree.order[k]];
    const double meanHeight = tree.heights[k] - (width - 1) / 2;
    tree.cost.entries += width * meanHeight;
    tree.cost.multiplyAdds += width * meanHeight * meanHeight / 2;
  }
  return tree;
}

}  // namespace resolvent
