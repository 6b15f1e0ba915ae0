#pragma once

#include "ordering/elimination.h"

namespace resolvent {

// The structure of L, in runs of columns that are stored with the same rows. Children come just before their parents.
struct Supernodes {
  std::vector<std::int32_t> order;  // position → row of the matrix
  Buffer<Vertex> widths;
  Buffer<Index> starts;            // of each one's rows
  std::vector<std::int32_t> rows;  // ascending positions, its own columns first
};

Supernodes findSupernodes(const Graph& graph, const Elimination& tree);

}  // namespace resolvent
