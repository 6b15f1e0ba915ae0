#include "factor/selected_inverse_layout.h"

#include <algorithm>
#include <limits>
#include <map>

namespace resolvent {
namespace {

// Stretches of one array, each taken from the first gap that holds it.
class Arena {
 public:
  Index take(Index size) {
    auto gap = gaps_.extract(std::ranges::find_if(gaps_, [&](const auto& free) { return free.second >= size; }));
    const Index offset = gap.key();
    if (gap.mapped() > size) gaps_.emplace(offset + size, gap.mapped() - size);
    extent_ = std::max(extent_, offset + size);
    return offset;
  }

  void give(Index offset, Index size) {
    if (const auto after = gaps_.extract(offset + size)) size += after.mapped();
    const auto gap = gaps_.emplace(offset, size).first;
    if (gap == gaps_.begin()) return;
    if (auto& [start, length] = *std::prev(gap); start + length == offset) {
      length += size;
      gaps_.erase(gap);
    }
  }

  [[nodiscard]] Index extent() const { return extent_; }

 private:
  std::map<Index, Index> gaps_{{0, std::numeric_limits<Index>::max()}};  // offset → size
  Index extent_ = 0;
};

}  // namespace

InverseLayout::InverseLayout(const Symbolic& symbolic, bool keepsAll)
    : panelOf(symbolic.size()), offsets(symbolic.panels.size()) {
  const std::vector<Panel>& panels = symbolic.panels;
  for (std::int32_t p = 0; const Panel& panel : panels) std::fill_n(&panelOf[panel.first], panel.width, p++);
  const Index count = std::ssize(panels);
  std::vector<Index> lastUser(count);
  for (Index p = count - 1; p >= 0; p--) {
    for (Index i = 0; i < panels[p].height; i++) lastUser[panelOf[panels[p].rows[i]]] = p;
  }
  const auto sizeOf = [&](Index p) { return roundUp(panels[p].height * panels[p].width, 8); };
  Arena arena;
  for (Index p = count - 1; p >= 0; p--) {
    offsets[p] = arena.take(sizeOf(p));
    largest = std::max(largest, sizeOf(p));
    for (Index i = 0; !keepsAll && i < panels[p].height; i++) {
      const Index owner = panelOf[panels[p].rows[i]];
      if (lastUser[owner] != p) continue;
      lastUser[owner] = -1;
      arena.give(offsets[owner], sizeOf(owner));
    }
  }
  entries = arena.extent();
}

}  // namespace resolvent
