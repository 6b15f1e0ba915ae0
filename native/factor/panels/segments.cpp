#include "factor/panels/segments.h"

#include <algorithm>
#include <numeric>

namespace resolvent {
namespace {

// Finer cuts balance more threads, and each costs a boundary.
constexpr Index kSubtrees = 16;
constexpr Index kLightestSegment = 20000;  // entries; about what it takes to wake a thread

// In entries of L. A row of the block costs about as much to fetch and to store as 16 of them.
Index workOf(const Panel& panel) { return panel.width * (panel.height + 16); }

std::vector<Segment> cutTree(const std::vector<Panel>& panels, bool mayCut) {
  const Index count = std::ssize(panels);
  std::vector<Index> parents(count, count);
  std::vector<Index> subtreeWork(count + 1, 0);
  std::vector<std::int32_t> panelOf;
  for (Index p = 0; p < count; p++) panelOf.insert(panelOf.end(), panels[p].width, static_cast<std::int32_t>(p));
  for (Index p = 0; p < count; p++) {
    if (panels[p].height > panels[p].width) parents[p] = panelOf[panels[p].rows[panels[p].width]];
    subtreeWork[p] += workOf(panels[p]);
    subtreeWork[parents[p]] += subtreeWork[p];
  }
  const Index heavy = std::max(subtreeWork[count] / kSubtrees, 4 * kLightestSegment);
  const Index lightest = heavy / 4;
  const auto endsBranch = [&](Index p, Index pending) {
    if (subtreeWork[parents[p]] <= heavy || (subtreeWork[p] <= heavy && pending < lightest)) return false;
    return parents[p] != p + 1 || subtreeWork[p + 1] - workOf(panels[p + 1]) - subtreeWork[p] >= lightest;
  };
  std::vector<Segment> segments;
  for (Index p = 0, first = 0, pending = 0; p < count; p++) {
    pending += workOf(panels[p]);
    if (p + 1 < count && !(mayCut && endsBranch(p, pending))) continue;
    Segment& segment = segments.emplace_back();
    segment.firstPanel = std::exchange(first, p + 1);
    segment.endPanel = p + 1;
    segment.firstRow = panels[segment.firstPanel].first;
    segment.endRow = panels[p].first + panels[p].width;
    pending = 0;
  }
  return segments;
}

// `isListed` is all false, before and after.
std::vector<std::int32_t> boundaryOf(const Segment& segment, const std::vector<Panel>& panels,
                                     std::vector<bool>& isListed) {
  std::vector<std::int32_t> boundary;
  for (Index p = segment.firstPanel; p < segment.endPanel; p++) {
    for (const std::int32_t* row = panels[p].rows + panels[p].height - 1; *row >= segment.endRow; row--) {
      if (!isListed[*row]) boundary.push_back(*row);
      isListed[*row] = true;
    }
  }
  for (const std::int32_t row : boundary) isListed[row] = false;
  std::sort(boundary.begin(), boundary.end());
  return boundary;
}

}  // namespace

Segments::Segments(const Symbolic& symbolic, bool mayCut)
    : list(cutTree(symbolic.panels, mayCut)), order(list.size()), rows(symbolic.size()) {
  std::vector<bool> isListed(symbolic.size());
  std::vector<Index> level(list.size(), 0);
  std::vector<Index> path(list.size(), 0);
  Index total = 0;
  Index longest = 1;
  for (std::int32_t s = 0; s < std::ssize(list); s++) {
    Segment& segment = list[s];
    for (Index p = segment.firstPanel; p < segment.endPanel; p++) {
      path[s] += workOf(symbolic.panels[p]);
      total += workOf(symbolic.panels[p]);
      segment.widestPanel = std::max(segment.widestPanel, symbolic.panels[p].width);
    }
    longest = std::max(longest, path[s]);
    const auto& boundary = segment.boundary = boundaryOf(segment, symbolic.panels, isListed);
    segment.offset = std::exchange(rows, rows + std::ssize(boundary));
    for (std::int32_t owner = s + 1, begin = 0, end = 0; begin < std::ssize(boundary); owner++, begin = end) {
      while (end < std::ssize(boundary) && boundary[end] < list[owner].endRow) end++;
      if (end == begin) continue;
      list[owner].inflows.push_back({s, begin, end});
      segment.outflows.push_back(owner);
      level[owner] = std::max(level[owner], level[s] + 1);
      path[owner] = std::max(path[owner], path[s]);
    }
  }
  parallelism = std::max(1.0, static_cast<double>(total) / static_cast<double>(longest));
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](Index s, Index t) { return level[s] < level[t]; });
}

}  // namespace resolvent
