// Separators come from breadth-first searches, which are nearly free and on a lattice find its best planes. METIS is
// asked as well where the separator is so large that a better one would repay it. Small pieces go to minimum degree.
#include "ordering/dissection.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "ordering/cut_refinement.h"
#include "ordering/minimum_degree.h"
#include "ordering/separator.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

// The figures were measured on lattices, amorphous graphs and molecules, for a job of three factorizations.
// In rows. Four times as many add 3% to the fill, and half as many save 1%.
constexpr int kLargestLeaf = 256;
// In vertices. On smaller pieces a third search finds nothing that the refinement does not.
constexpr int kLargestForTwoSweeps = 4096;
// METIS is tried where the cube of the separator is this many times the size of the graph.
constexpr double kMetisPrice = 500;
// Where it has lost, it is likely to lose on the parts too.
constexpr double kPriceOfLoss = 16;
// A second trial gains a few per cent at best.
constexpr double kWorthOfTrial = 100;
constexpr Index kTasks = 64;

// A part of the graph that fills a range of the order.
struct Piece {
  std::span<Vertex> members;
  Graph graph;  // numbered as `members`; empty for a leaf
  double metisPrice;
};

// Rearranges a piece's members into consecutive children.
class Division {
 public:
  explicit Division(const Piece& piece)
      : piece_(piece), given_(piece.graph.size()), renumbered_(piece.graph.size(), -1) {
    std::ranges::copy(piece.members, given_.begin());
  }

  std::span<Vertex> place(std::span<const Vertex> vertices) {
    const std::span<Vertex> members = piece_.members.subspan(placed_, vertices.size());
    std::ranges::transform(vertices, members.begin(), [&](Vertex v) { return given_[v]; });
    placed_ += vertices.size();
    return members;
  }

  // No edge may join `vertices` to another child.
  Piece child(std::span<const Vertex> vertices, double metisPrice) {
    Index weight = 0;
    for (Vertex k = 0; k < std::ssize(vertices); k++) {
      renumbered_[vertices[k]] = k;
      weight += piece_.graph.weights[vertices[k]];
    }
    const bool isLeaf = weight <= kLargestLeaf;
    return {place(vertices), isLeaf ? Graph{} : subgraph(piece_.graph, vertices, renumbered_), metisPrice};
  }

 private:
  const Piece& piece_;
  Buffer<Vertex> given_;
  Buffer<Vertex> renumbered_;
  std::size_t placed_ = 0;
};

std::vector<Piece> components(const Piece& piece, Sweep& sweep) {
  Division division(piece);
  std::vector<Piece> children;
  children.push_back(division.child(sweep.visited(), piece.metisPrice));
  for (Vertex v = 0; v < piece.graph.size(); v++) {
    if (sweep.hasVisited(v)) continue;
    const std::size_t earlier = sweep.visited().size();
    sweep.spreadFrom(v);
    const std::span<const Vertex> component = sweep.visited().subspan(earlier);
    if (component.size() == 1) {
      division.place(component);
    } else {
      children.push_back(division.child(component, piece.metisPrice));
    }
  }
  return children;
}

// Tries METIS if that is worth `price`, and returns the price for the children: higher if it has lost.
double improveByMetis(const Graph& graph, Cut& cut, double price) {
  const Index weight = std::isfinite(cut.cost()) ? cut.weights[Between] : graph.size();
  const double worth = std::pow(weight, 3) / (price * static_cast<double>(graph.edgeEnds() + 4 * Index{graph.size()}));
  if (worth < 1) return price;
  std::vector<Cut> trials(worth > kWorthOfTrial ? 2 : 1);
  parallelFor(std::ssize(trials), [&](Index k) { trials[k] = multilevelCut(graph, static_cast<int>(k)); });
  Cut& best = *std::ranges::min_element(trials, {}, &Cut::cost);
  if (best.cost() >= cut.cost()) return price * kPriceOfLoss;
  cut = std::move(best);
  return kMetisPrice;
}

// Orders a piece, except for the children that it returns.
std::vector<Piece> divide(const Graph& whole, Piece piece) {
  const Graph& graph = piece.graph;
  if (graph.size() < 3) {
    sortByMinimumDegree(whole, piece.members);
    return {};
  }
  throwIfCancelled();
  Sweep sweep(graph);
  sweep.spreadFrom(graph.size() - 1);
  if (std::ssize(sweep.visited()) < graph.size()) return components(piece, sweep);
  sweep = bestSweep(graph, std::move(sweep), graph.size() > kLargestForTwoSweeps ? 3 : 2);
  Cut cut = sweep.cut();
  refineCut(graph, cut);
  const double price = improveByMetis(graph, cut, piece.metisPrice);
  if (!std::isfinite(cut.cost())) return divide(whole, {piece.members, {}, price});

  // The children are numbered in the order of the search, which keeps neighbours close in memory.
  Division division(piece);
  std::vector<Piece> children;
  const Buffer<Vertex> list(graph.size());
  for (const Side side : {Left, Right, Between}) {
    const auto isOnSide = [&](Vertex v) { return cut.sides[v] == side; };
    const std::span<const Vertex> vertices(list.begin(),
                                           std::ranges::copy_if(sweep.visited(), list.begin(), isOnSide).out);
    if (side == Between) {
      division.place(vertices);
    } else {
      children.push_back(division.child(vertices, price));
    }
  }
  return children;
}

void finish(const Graph& whole, Piece piece) {
  std::vector<Piece> waiting;
  waiting.push_back(std::move(piece));
  while (!waiting.empty()) {
    Piece next = std::move(waiting.back());
    waiting.pop_back();
    std::ranges::move(divide(whole, std::move(next)), std::back_inserter(waiting));
  }
}

}  // namespace

Buffer<Vertex> nestedDissection(const Graph& graph, bool isSheet) {
  Buffer<Vertex> order(graph.size());
  std::iota(order.begin(), order.end(), 0);
  const std::span<Vertex> all(order.begin(), order.end());
  std::vector<Piece> pieces;
  pieces.push_back({all, subgraph(graph, all, order), isSheet ? kPriceOfLoss * kMetisPrice : kMetisPrice});
  // Generation by generation, the largest first, until the pieces are small enough to be a task each.
  while (!pieces.empty()) {
    std::ranges::sort(pieces, std::greater{}, [](const Piece& piece) { return piece.members.size(); });
    std::vector<std::vector<Piece>> children(pieces.size());
    parallelFor(std::ssize(pieces), [&](Index k) {
      if (pieces[k].graph.size() > graph.size() / kTasks) {
        children[k] = divide(graph, std::move(pieces[k]));
      } else {
        finish(graph, std::move(pieces[k]));
      }
    });
    pieces.clear();
    for (std::vector<Piece>& some : children) std::ranges::move(some, std::back_inserter(pieces));
  }
  return order;
}

}  // namespace resolvent
