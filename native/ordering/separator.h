#pragma once

#include <array>

#include "ordering/graph.h"

namespace resolvent {

enum Side : std::uint8_t { Left, Right, Between };  // METIS's numbers

// What a separator costs, from the weights of the three sides: its own weight, over what it sets apart.
double costOfCut(const std::array<Index, 3>& weights);

// No edge joins Left and Right.
struct Cut {
  Buffer<Side> sides;
  std::array<Index, 3> weights{};

  [[nodiscard]] double cost() const { return costOfCut(weights); }
};

// A breadth-first search. Each of its levels separates the earlier ones from the later.
class Sweep {
 public:
  explicit Sweep(const Graph& graph);

  // Visits what is connected to `source` and has not been visited.
  void spreadFrom(Vertex source);

  [[nodiscard]] std::span<const Vertex> visited() const { return {queue_.data(), queue_.data() + count_}; }
  [[nodiscard]] bool hasVisited(Vertex v) const;
  [[nodiscard]] Vertex level(Vertex v) const { return levels_[v]; }

  // At the best level, once a single search has visited the whole graph. The cost is infinite if no level separates.
  [[nodiscard]] double cost() const { return costOfCut(weights_); }
  [[nodiscard]] Cut cut() const;

 private:
  const Graph* graph_;
  Index total_;
  Buffer<Vertex> queue_;
  Buffer<Vertex> levels_;
  Index count_ = 0;
  Vertex bestLevel_ = 0;
  std::array<Index, 3> weights_{};
};

// The best of `first` and of further sweeps from the corners of a connected graph.
Sweep bestSweep(const Graph& graph, Sweep first, int sweeps);

// METIS's multilevel separator. It depends on the graph and the seed alone.
Cut multilevelCut(const Graph& graph, int seed);

}  // namespace resolvent
