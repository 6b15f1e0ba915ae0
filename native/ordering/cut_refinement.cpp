// Fiduccia and Mattheyses's method for vertex separators, one side at a time: a vertex leaves the separator for that
// side and pulls in its neighbours from the other. Moves that lose are tried too, and undone if nothing comes of them.
#include "ordering/cut_refinement.h"

#include <algorithm>
#include <queue>

namespace resolvent {
namespace {

constexpr int kMostPasses = 10;
constexpr int kMostIdleMoves = 300;  // as in METIS

class Refinement {
 public:
  Refinement(const Graph& graph, Cut& cut) : graph_(graph), cut_(cut), gains_(graph.size()) {
    for (Vertex v = 0; v < graph.size(); v++) {
      if (cut.sides[v] == Between) separator_.push_back(v);
    }
  }

  // Whether the cut has improved.
  bool passToward(Side side) {
    const Side other = side == Left ? Right : Left;
    queue_ = {};
    changes_.clear();
    for (const Vertex v : separator_) enqueue(v, other);
    double best = cut_.cost();
    std::size_t kept = 0;
    const Index patience = std::min<Index>(2 * std::ssize(separator_), kMostIdleMoves);
    for (Index idle = 0; idle < patience && !queue_.empty();) {
      const Move move = queue_.top();
      queue_.pop();
      if (cut_.sides[move.vertex] != Between) continue;
      change(move.vertex, side);
      for (const Vertex u : graph_.around(move.vertex)) {
        if (cut_.sides[u] == other) pull(u, other);
      }
      idle++;
      if (cut_.cost() >= best) continue;
      best = cut_.cost();
      kept = changes_.size();
      idle = 0;
    }
    for (; changes_.size() > kept; changes_.pop_back()) put(changes_.back().vertex, changes_.back().from);
    for (const Change& done : changes_) {
      if (done.from == other) separator_.push_back(done.vertex);
    }
    std::erase_if(separator_, [&](Vertex v) { return cut_.sides[v] != Between; });
    return kept > 0;
  }

 private:
  // Gains only rise during a pass, so a vertex's latest entry comes up first.
  struct Move {
    Vertex gain;
    std::uint32_t age;  // of equal gains the youngest goes first, which finishes a row that has been begun
    Vertex vertex;
    bool operator<(const Move& other) const { return gain != other.gain ? gain < other.gain : age < other.age; }
  };

  struct Change {
    Vertex vertex;
    Side from;
  };

  void put(Vertex v, Side side) {
    cut_.weights[std::exchange(cut_.sides[v], side)] -= graph_.weights[v];
    cut_.weights[side] += graph_.weights[v];
  }

  void change(Vertex v, Side side) {
    changes_.push_back({v, cut_.sides[v]});
    put(v, side);
  }

  void enqueue(Vertex v, Side other) {
    Vertex gain = graph_.weights[v];
    for (const Vertex u : graph_.around(v)) gain -= graph_.weights[u] * static_cast<Vertex>(cut_.sides[u] == other);
    queue_.push({gains_[v] = gain, age_++, v});
  }

  void pull(Vertex v, Side other) {
    change(v, Between);
    for (const Vertex u : graph_.around(v)) {
      if (cut_.sides[u] == Between) queue_.push({gains_[u] += graph_.weights[v], age_++, u});
    }
    enqueue(v, other);
  }

  const Graph& graph_;
  Cut& cut_;
  Buffer<Vertex> gains_;
  std::vector<Vertex> separator_;
  std::vector<Change> changes_;
  std::priority_queue<Move> queue_;
  std::uint32_t age_ = 0;
};

}  // namespace

void refineCut(const Graph& graph, Cut& cut) {
  Refinement refinement(graph, cut);
  for (int pass = 0, failures = 0; pass < kMostPasses && failures < 2; pass++) {
    failures = refinement.passToward(pass % 2 == 0 ? Left : Right) ? 0 : failures + 1;
  }
}

}  // namespace resolvent
