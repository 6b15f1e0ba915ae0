#include "ordering/supernodes.h"

#include <algorithm>
#include <numeric>

#include "runtime/error.h"

namespace resolvent {
namespace {

// What a supernode costs in a factorization and its solves, counted in stored entries: for itself, and for each row
// that it gathers and scatters. On lattices the time is level from these figures to four times them.
constexpr int kSupernodePrice = 64;
constexpr int kRowPrice = 3;
// On average, of the unused half of a diagonal block, since wider supernodes are cut into panels.
constexpr Index kLongestUnusedRow = 48;
constexpr Index kWidestUnsorted = 24;

// Nodes of the elimination tree, merged into their parents. A supernode goes by the name of its highest node.
struct Merging {
  Buffer<Vertex> tops;
  Buffer<Vertex> widths;  // in rows; for tops only
};

Merging amalgamate(const Graph& graph, const Elimination& tree) {
  const Vertex n = graph.size();
  Merging merging{Buffer<Vertex>(n), Buffer<Vertex>(n)};
  const Buffer<Vertex>& tops = merging.tops;
  const Buffer<Vertex>& widths = merging.widths;
  const Buffer<Vertex> below(n);
  for (Vertex k = 0; k < n; k++) {
    tops[k] = k;
    widths[k] = graph.weights[tree.order[k]];
    below[k] = tree.heights[k] - widths[k];
  }
  const auto merge = [&](Vertex child, Vertex parent) {
    tops[child] = parent;
    widths[parent] += widths[child];
  };
  const auto zerosInColumn = [&](Vertex child, Vertex parent) { return widths[parent] + below[parent] - below[child]; };
  const auto resolveTops = [&] {
    for (Vertex k = n - 1; k >= 0; k--) tops[k] = tops[tops[k]];
  };
  // First the merges that store no zero, so that the others are judged between whole supernodes.
  for (Vertex k = 0; k < n; k++) {
    if (tree.parents[k] < n && zerosInColumn(k, tree.parents[k]) == 0) merge(k, tree.parents[k]);
  }
  resolveTops();
  // A child answers for what it has wasted already, or a chain would grow without end by merges that are each cheap.
  const Buffer<Index> wasted(n, 0);
  for (Vertex k = 0; k < n; k++) {
    if (tops[k] != k || tree.parents[k] == n) continue;
    const Vertex parent = tops[tree.parents[k]];
    const Index added = widths[k] * (zerosInColumn(k, parent) + std::min<Index>(widths[parent], kLongestUnusedRow));
    if (wasted[k] + added > kSupernodePrice + kRowPrice * below[k]) continue;
    wasted[parent] += wasted[k] + added;
    merge(k, parent);
  }
  resolveTops();
  return merging;
}

// The supernodes in postorder, and the vertices in the order that goes with it.
struct Layout {
  Buffer<Vertex> order;
  Buffer<Vertex> firsts;  // each supernode's place in `order`, and then its end
  Buffer<Vertex> parents;
  Buffer<Vertex> widths;
  Buffer<Index> starts;
};

Layout layOut(const Graph& graph, const Elimination& tree, const Merging& merging) {
  const Vertex n = graph.size();
  // Subtrees stay together in the order of their tops, so that order is a postorder.
  const Buffer<Vertex> numbers(n);
  Vertex count = 0;
  for (Vertex k = 0; k < n; k++) numbers[k] = merging.tops[k] == k ? count++ : -1;
  const auto supernodeOf = [&](Vertex k) { return k == n ? count : numbers[merging.tops[k]]; };
  Layout layout{Buffer<Vertex>(n), Buffer<Vertex>(count + 1, 0), Buffer<Vertex>(count), Buffer<Vertex>(count),
                Buffer<Index>(count + 1, 0)};
  for (Vertex k = 0; k < n; k++) {
    const Vertex s = supernodeOf(k);
    layout.firsts[s]++;
    if (merging.tops[k] != k) continue;
    layout.parents[s] = supernodeOf(tree.parents[k]);
    layout.widths[s] = merging.widths[k];
    layout.starts[s + 1] = layout.starts[s] + merging.widths[k] + tree.heights[k] - graph.weights[tree.order[k]];
  }
  std::partial_sum(layout.firsts.begin(), layout.firsts.end(), layout.firsts.begin());
  for (Vertex k = n - 1; k >= 0; k--) layout.order[--layout.firsts[supernodeOf(k)]] = tree.order[k];
  return layout;
}

// The order within a supernode is free. By earliest neighbour, the rows that one descendant updates come in long runs.
void sortWithinSupernodes(const Graph& graph, const Layout& layout, const Buffer<Vertex>& position) {
  std::vector<std::pair<Vertex, Vertex>> keyed;
  for (Index s = 0; s < layout.widths.size(); s++) {
    if (layout.widths[s] <= kWidestUnsorted) continue;
    keyed.clear();
    for (Vertex k = layout.firsts[s]; k < layout.firsts[s + 1]; k++) {
      Vertex earliest = k;
      for (const Vertex u : graph.around(layout.order[k])) earliest = std::min(earliest, position[u]);
      keyed.emplace_back(earliest, layout.order[k]);
    }
    std::ranges::sort(keyed);
    for (Vertex k = layout.firsts[s]; const auto& [earliest, v] : keyed) {
      layout.order[k] = v;
      position[v] = k++;
    }
  }
}

// Row by row, up the tree from each entry of the matrix, which leaves every list ascending.
std::vector<std::int32_t> listRows(const Graph& graph, const Layout& layout) {
  const Index count = layout.widths.size();
  std::vector<std::int32_t> rows(layout.starts[count]);
  const Buffer<Index> ends(count);
  std::copy_n(layout.starts.begin(), count, ends.begin());
  const Buffer<Vertex> supernodeOf(graph.size());
  for (Vertex s = 0; s < count; s++) {
    for (Vertex k = layout.firsts[s]; k < layout.firsts[s + 1]; k++) supernodeOf[layout.order[k]] = s;
  }
  const Buffer<Vertex> latest(count, -1);
  std::int32_t row = 0;
  for (const Vertex v : layout.order) {
    const auto append = [&](Vertex s) {
      latest[s] = v;
      for (std::int32_t i = 0; i < graph.weights[v]; i++) rows[ends[s]++] = row + i;
    };
    append(supernodeOf[v]);
    for (const Vertex u : graph.around(v)) {
      for (Vertex s = supernodeOf[u]; s < supernodeOf[v] && latest[s] != v; s = layout.parents[s]) append(s);
    }
    row += graph.weights[v];
  }
  require(std::equal(ends.begin(), ends.end(), layout.starts.begin() + 1), "the rows of L agree with their counts");
  return rows;
}

std::vector<std::int32_t> rowsInOrder(const Graph& graph, const Buffer<Vertex>& order) {
  const Buffer<Vertex> firstRows(graph.size() + 1, 0);
  std::partial_sum(graph.weights.begin(), graph.weights.end(), firstRows.begin() + 1);
  std::vector<std::int32_t> rows;
  rows.reserve(firstRows[graph.size()]);
  for (const Vertex v : order) {
    for (Vertex row = firstRows[v]; row < firstRows[v + 1]; row++) rows.push_back(row);
  }
  return rows;
}

}  // namespace

Supernodes findSupernodes(const Graph& graph, const Elimination& tree) {
  Layout layout = layOut(graph, tree, amalgamate(graph, tree));
  sortWithinSupernodes(graph, layout, inversePermutation(layout.order));
  std::vector<std::int32_t> rows = listRows(graph, layout);
  return {rowsInOrder(graph, layout.order), std::move(layout.widths), std::move(layout.starts), std::move(rows)};
}

}  // namespace resolvent
