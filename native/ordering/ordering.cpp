#include "ordering/ordering.h"

#include <algorithm>
#include <numeric>

#include "ordering/dissection.h"
#include "ordering/minimum_degree.h"
#include "ordering/separator.h"

namespace resolvent {
namespace {

// Multiply-adds of a factorization for each unit of `effortOf`, beyond which a second ordering is tried: dissection,
// which often wins, or minimum degree on a sheet, which hardly ever does.
constexpr double kWorthOfDissection = 250;
constexpr double kWorthOfMinimumDegree = 20000;
constexpr Index kSmallestSheet = 10000;
constexpr FactorCost kLeftByDissection{0.75, 0.5};  // of minimum degree's, typically

double effortOf(const Graph& graph) { return static_cast<double>(graph.edgeEnds() + 10 * Index{graph.size()}); }

// Whether the graph is a large mesh whose depth d is that of two dimensions: d²/n is near 1 on a torus and at most 8
// on an open patch. Minimum degree is the better on ribbons, which are deeper, and on trees.
bool isSheet(const Graph& graph) {
  const Index n = graph.size();
  if (n < kSmallestSheet || 2 * graph.edgeEnds() < 5 * n) return false;
  Sweep sweep(graph);
  const auto degree = [&](Vertex v) { return graph.around(v).size(); };
  sweep.spreadFrom(std::max({Vertex{0}, graph.size() / 2, graph.size() - 1},
                            [&](Vertex u, Vertex v) { return degree(u) < degree(v); }));
  const Index depth = sweep.level(sweep.visited().back());
  return 2 * std::ssize(sweep.visited()) > n && n <= 4 * depth * depth && depth * depth <= 12 * n;
}

Elimination byMinimumDegree(const Graph& graph) {
  const Buffer<Vertex> order(graph.size());
  std::iota(order.begin(), order.end(), 0);
  sortByMinimumDegree(graph, {order.begin(), order.end()});
  return eliminate(graph, order);
}

}  // namespace

Elimination chooseOrder(const Graph& graph) {
  const bool sheet = isSheet(graph);
  const auto byDissection = [&] { return eliminate(graph, nestedDissection(graph, sheet)); };
  Elimination first = sheet ? byDissection() : byMinimumDegree(graph);
  if (first.cost.multiplyAdds <= (sheet ? kWorthOfMinimumDegree : kWorthOfDissection) * effortOf(graph)) return first;
  Elimination second = sheet ? byMinimumDegree(graph) : byDissection();
  return second.cost.multiplyAdds < first.cost.multiplyAdds ? std::move(second) : std::move(first);
}

std::optional<FactorCost> estimateFactorCost(const Graph& graph) {
  if (isSheet(graph)) return std::nullopt;
  const FactorCost cost = byMinimumDegree(graph).cost;
  if (cost.multiplyAdds <= kWorthOfDissection * effortOf(graph)) return cost;
  return FactorCost{kLeftByDissection.entries * cost.entries, kLeftByDissection.multiplyAdds * cost.multiplyAdds};
}

}  // namespace resolvent
