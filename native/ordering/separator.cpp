#include "ordering/separator.h"

#include <metis.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "runtime/error.h"
#include "runtime/metis_hooks.h"

namespace resolvent {
namespace {

constexpr Vertex kUnvisited = std::numeric_limits<Vertex>::max();

}  // namespace

double costOfCut(const std::array<Index, 3>& weights) {
  if (weights[Left] == 0 || weights[Right] == 0) return INFINITY;
  const auto share = [&](Side side) {
    return static_cast<double>(weights[Between]) / static_cast<double>(weights[side]);
  };
  return share(Left) + share(Right);
}

Sweep::Sweep(const Graph& graph)
    : graph_(&graph),
      total_(std::accumulate(graph.weights.begin(), graph.weights.end(), Index{0})),
      queue_(graph.size() + 1),
      levels_(graph.size(), kUnvisited) {}

bool Sweep::hasVisited(Vertex v) const { return levels_[v] != kUnvisited; }

// The inner loop has no branch, since none could be predicted.
void Sweep::spreadFrom(Vertex source) {
  Vertex* const queue = queue_.data();
  Vertex* const levels = levels_.data();
  Index head = count_;
  Index tail = count_;
  queue[tail++] = source;
  levels[source] = 0;
  Index passed = 0;
  for (Vertex level = 0; head < tail; level++) {
    Index separating = 0;  // only vertices that touch the next level are needed
    for (const Index end = tail; head < end; head++) {
      const Vertex v = queue[head];
      Vertex highest = 0;
      for (const Vertex u : graph_->around(v)) {
        const Vertex known = levels[u];
        queue[tail] = u;
        tail += static_cast<Index>(known == kUnvisited);
        levels[u] = std::min(known, level + 1);
        highest = std::max(highest, known);
      }
      passed += graph_->weights[v];
      separating += graph_->weights[v] * static_cast<Index>(highest > level);
    }
    const std::array weights{passed - separating, total_ - passed, separating};
    if (costOfCut(weights) < cost()) {
      weights_ = weights;
      bestLevel_ = level;
    }
  }
  count_ = tail;
}

Cut Sweep::cut() const {
  Cut cut{Buffer<Side>(graph_->size()), weights_};
  const auto isBeyond = [&](Vertex v) { return levels_[v] > bestLevel_; };
  for (Vertex v = 0; v < graph_->size(); v++) {
    cut.sides[v] = isBeyond(v) ? Right : Left;
    if (levels_[v] == bestLevel_ && std::ranges::any_of(graph_->around(v), isBeyond)) cut.sides[v] = Between;
  }
  return cut;
}

// Each sweep starts from the vertex that is farthest from all the earlier sources.
Sweep bestSweep(const Graph& graph, Sweep first, int sweeps) {
  Buffer<Vertex> distances(graph.size());
  for (Vertex v = 0; v < graph.size(); v++) distances[v] = first.level(v);
  Sweep best = std::move(first);
  for (int k = 1; k < sweeps; k++) {
    Sweep sweep(graph);
    sweep.spreadFrom(static_cast<Vertex>(std::ranges::max_element(distances) - distances.begin()));
    for (Vertex v = 0; v < graph.size(); v++) distances[v] = std::min(distances[v], sweep.level(v));
    if (sweep.cost() < best.cost()) best = std::move(sweep);
  }
  return best;
}

Cut multilevelCut(const Graph& graph, int seed) {
  if (graph.edgeEnds() > std::numeric_limits<idx_t>::max() / 2) return {};
  const auto forMetis = [](const auto& values, Index count) {
    Buffer<idx_t> copy(count);
    std::copy_n(values.begin(), count, copy.begin());
    return copy;
  };
  idx_t size = graph.size();
  const Buffer<idx_t> starts = forMetis(graph.starts, size + 1);
  const Buffer<idx_t> neighbours = forMetis(graph.neighbours, graph.edgeEnds());
  const Buffer<idx_t> weights = forMetis(graph.weights, size);
  const Buffer<idx_t> sides(size);
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_SEED] = seed;
  idx_t weight = 0;
  const MetisCall call;
  require(METIS_ComputeVertexSeparator(&size, starts.data(), neighbours.data(), weights.data(), options.data(), &weight,
                                       sides.data()) == METIS_OK,
          "METIS accepts its options");
  Cut cut{Buffer<Side>(size)};
  for (Vertex v = 0; v < size; v++) {
    cut.sides[v] = static_cast<Side>(sides[v]);
    cut.weights[sides[v]] += graph.weights[v];
  }
  return cut;
}

}  // namespace resolvent
