#include "factor/symbolic.h"

#include <algorithm>

#include "ordering/ordering.h"
#include "ordering/supernodes.h"
#include "runtime/error.h"

namespace resolvent {
namespace {

// Wider panels run BLAS faster, and waste more on the unused half of each diagonal block.
constexpr Index kWidestPanel = 96;
constexpr double kTasksPerFactorization = 128;
constexpr double kSmallestTask = 500000;  // multiply-adds

std::vector<std::vector<Update>> listUpdates(const std::vector<Panel>& panels, Index n, std::vector<Index>& parents) {
  std::vector<std::int32_t> panelOf(n);
  for (Index p = 0; p < std::ssize(panels); p++) std::fill_n(&panelOf[panels[p].first], panels[p].width, p);
  std::vector<std::vector<Update>> updates(panels.size());
  for (std::int32_t source = 0; source < std::ssize(panels); source++) {
    const Panel& panel = panels[source];
    parents.push_back(panel.height > panel.width ? panelOf[panel.rows[panel.width]] : -1);
    for (auto begin = static_cast<std::int32_t>(panel.width), end = begin; begin < panel.height; begin = end) {
      const std::int32_t target = panelOf[panel.rows[begin]];
      while (end < panel.height && panelOf[panel.rows[end]] == target) end++;
      updates[target].push_back({source, begin, end});
    }
  }
  return updates;
}

// Light subtrees become whole tasks. The panels above them follow singly, level by level, which interleaves
// independent branches.
std::vector<std::vector<std::int32_t>> listTasks(const std::vector<Panel>& panels, const std::vector<Index>& parents,
                                                 double lightest) {
  const Index count = std::ssize(panels);
  std::vector<double> subtreeWork(count, 0);
  std::vector<Index> level(count, 0);
  for (Index p = 0; p < count; p++) {
    const auto height = static_cast<double>(panels[p].height);
    subtreeWork[p] += 1000 + static_cast<double>(panels[p].width) * height * height / 2;
    if (parents[p] < 0) continue;
    subtreeWork[parents[p]] += subtreeWork[p];
    if (subtreeWork[p] > lightest) level[parents[p]] = std::max(level[parents[p]], level[p] + 1);
  }
  std::vector<std::vector<std::int32_t>> tasks(1);
  std::vector<std::int32_t> heavy;
  double pending = 0;
  for (std::int32_t p = 0; p < count; p++) {
    if (subtreeWork[p] > lightest) {
      heavy.push_back(p);
      continue;
    }
    tasks.back().push_back(p);
    if (parents[p] >= 0 && subtreeWork[parents[p]] <= lightest) continue;
    pending += subtreeWork[p];
    if (pending < lightest / 2) continue;
    tasks.emplace_back();
    pending = 0;
  }
  if (tasks.back().empty()) tasks.pop_back();
  std::stable_sort(heavy.begin(), heavy.end(), [&](Index p, Index q) { return level[p] < level[q]; });
  for (const std::int32_t p : heavy) tasks.push_back({p});
  return tasks;
}

}  // namespace

Symbolic::Symbolic(const std::vector<SparsePtr>& patterns) {
  const Graph graph = graphOfRowGroups(patterns);
  Supernodes supernodes = findSupernodes(graph, chooseOrder(graph));
  order = std::move(supernodes.order);
  position.resize(order.size());
  for (std::int32_t k = 0; k < size(); k++) position[order[k]] = k;
  rows_ = std::move(supernodes.rows);
  panels.reserve(supernodes.widths.size() + size() / (kWidestPanel / 2));
  for (Index s = 0; s < supernodes.widths.size(); s++) {
    const std::int32_t* rows = &rows_[supernodes.starts[s]];
    addSupernode(rows[0], supernodes.widths[s], supernodes.starts[s + 1] - supernodes.starts[s], rows);
  }
}

Symbolic::Symbolic(std::vector<std::int32_t> pivotOrder, const std::vector<PanelOutline>& outlines)
    : isFromPivoting(true), order(std::move(pivotOrder)), position(order.size()) {
  for (std::int32_t k = 0; k < size(); k++) position[order[k]] = k;
  for (const PanelOutline& outline : outlines) rows_.insert(rows_.end(), outline.rows.begin(), outline.rows.end());
  std::int32_t* rows = rows_.data();
  for (const PanelOutline& outline : outlines) {
    const Index height = std::ssize(outline.rows);
    std::sort(rows, rows + height);
    addSupernode(rows[0], outline.width, height, rows);
    rows += height;
  }
  require(panels.size() == outlines.size(), "no outline is wider than a panel");
}

void Symbolic::addSupernode(Index first, Index width, Index height, const std::int32_t* rows) {
  unslicedEntries += width * height;
  const Index slice = roundUp(ceilDiv(width, ceilDiv(width, kWidestPanel)), 8);
  for (Index done = 0; done < width; done += slice) {
    const Panel panel{first + done, std::min(slice, width - done), height - done, rows + done, entries};
    panels.push_back(panel);
    entries += panel.height * panel.width;
    const double meanHeight = static_cast<double>(panel.height) - static_cast<double>(panel.width) / 2;
    multiplyAdds += static_cast<double>(panel.width) * meanHeight * meanHeight / 2;
  }
}

std::size_t Symbolic::bytes() const { return 4 * rows_.size() + 8 * order.size() + 128 * panels.size(); }

const Schedule& Symbolic::schedule() const {
  const std::lock_guard lock(scheduling_);
  if (schedule_.tasks.empty()) {
    std::vector<Index> parents;
    schedule_.updates = listUpdates(panels, size(), parents);
    schedule_.tasks = listTasks(panels, parents, std::max(kSmallestTask, multiplyAdds / kTasksPerFactorization));
  }
  return schedule_;
}

}  // namespace resolvent
