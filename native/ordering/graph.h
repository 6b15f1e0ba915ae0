#pragma once

#include <span>
#include <vector>

#include "runtime/memory.h"
#include "sparse/sparse.h"

namespace resolvent {

using Vertex = std::int32_t;

// Undirected and without loops: each edge is listed at both its ends. A vertex stands for `weight` rows.
struct Graph {
  Buffer<Index> starts;
  Buffer<Vertex> neighbours;
  Buffer<Vertex> weights;

  [[nodiscard]] Vertex size() const { return static_cast<Vertex>(weights.size()); }
  [[nodiscard]] Index edgeEnds() const { return starts[size()]; }
  [[nodiscard]] std::span<const Vertex> around(Vertex v) const {
    return {neighbours.data() + starts[v], neighbours.data() + starts[v + 1]};
  }
};

// The graph of a union of symmetric patterns. Its vertices are runs of consecutive rows with almost the same columns.
Graph graphOfRowGroups(const std::vector<SparsePtr>& patterns);

// The graph on `members`. `renumbered` holds each member's place in that list, and −1 for their other neighbours.
Graph subgraph(const Graph& graph, std::span<const Vertex> members, const Buffer<Vertex>& renumbered);

Buffer<Vertex> inversePermutation(const Buffer<Vertex>& order);

}  // namespace resolvent
