#pragma once

#include "ordering/graph.h"

namespace resolvent {

struct FactorCost {
  double entries = 0;
  double multiplyAdds = 0;
};

// The elimination tree under an order, and the column counts of L. Its nodes are numbered in postorder.
struct Elimination {
  Buffer<Vertex> order;    // node → vertex
  Buffer<Vertex> parents;  // the number of nodes, for a root
  Buffer<Vertex> heights;  // rows of L in a node's first column, the diagonal included
  FactorCost cost;
};

Elimination eliminate(const Graph& graph, const Buffer<Vertex>& order);

}  // namespace resolvent
