#include "ordering/minimum_degree.h"

#include <camd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

namespace resolvent {
namespace {

using Long = SuiteSparse_long;

// Numbers vertices as they are first seen, in memory that follows their count, not the graph's size.
class Numbering {
 public:
  Numbering(Index most, Index graphSize)
      : slots_(static_cast<Index>(std::bit_ceil<std::uint64_t>(std::min(2 * most, graphSize))), {-1, 0}) {}

  Vertex operator()(Vertex v) {
    // An odd multiplier permutes the slots, so a table as large as the graph has no collisions.
    for (std::uint64_t k = std::uint64_t{kSpread} * v;; k++) {
      Slot& slot = slots_[static_cast<Index>(k & (slots_.size() - 1))];
      if (slot.vertex < 0) slot = {v, count_++};
      if (slot.vertex == v) return slot.number;
    }
  }

  [[nodiscard]] Vertex count() const { return count_; }

 private:
  static constexpr std::uint32_t kSpread = 2654435761;
  struct Slot {
    Vertex vertex;
    Vertex number;
  };

  Buffer<Slot> slots_;
  Vertex count_ = 0;
};

}  // namespace

void sortByMinimumDegree(const Graph& graph, std::span<Vertex> members) {
  const Index inner = std::ssize(members);
  if (inner < 2) return;
  Index ends = 0;
  for (const Vertex v : members) ends += std::ssize(graph.around(v));
  Numbering numberOf(inner + ends, graph.size());
  for (const Vertex v : members) numberOf(v);
  const Buffer<Vertex> numbers(ends);
  Index used = 0;
  Index haloEnds = 0;
  for (const Vertex v : members) {
    for (const Vertex u : graph.around(v)) haloEnds += (numbers[used++] = numberOf(u)) >= inner ? 1 : 0;
  }

  const Index n = numberOf.count();
  const Buffer<Long> lists((ends + haloEnds) * 6 / 5 + 2 * n);  // with the elbow room that CAMD advises
  const Buffer<Long> arrays(11 * (n + 1), 0);
  const auto array = [&](Index k) { return &arrays[k * (n + 1)]; };
  Long* const starts = array(0);
  Long* const lengths = array(1);
  Long* const stages = array(2);
  Long* const order = array(3);
  std::fill(stages + inner, stages + n, 1);
  for (Index k = 0; k < inner; k++) lengths[k] = std::ssize(graph.around(members[k]));
  for (const Vertex u : numbers) lengths[u] += u >= inner ? 1 : 0;
  std::exclusive_scan(lengths, lengths + n, starts, Long{0});
  std::ranges::copy(numbers, lists.begin());
  std::fill(lengths + inner, lengths + n, 0);
  for (Index k = 0; k < inner; k++) {
    for (const Vertex u : std::span(numbers.data() + starts[k], lengths[k])) {
      if (u >= inner) lists[starts[u] + lengths[u]++] = k;
    }
  }

  std::array<double, CAMD_INFO> info{};
  camd_l2(n, starts, lists.data(), lengths, lists.size(), ends + haloEnds, array(4), array(5), order, array(6),
          array(7), array(8), array(9), nullptr, info.data(), n > inner ? stages : nullptr, array(10));
  std::ranges::copy(members, starts);
  auto next = members.begin();
  for (const Long k : std::span(order, n)) {
    if (k < inner) *next++ = static_cast<Vertex>(starts[k]);
  }
}

}  // namespace resolvent
