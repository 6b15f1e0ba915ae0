#pragma once

#include "factor/symbolic.h"

namespace resolvent {

// Where the panels of a selected inverse lie, which are made from the last to the first. One takes the place of others
// that no earlier panel needs, unless all must be kept.
struct InverseLayout {
  InverseLayout(const Symbolic& symbolic, bool keepsAll);

  std::vector<std::int32_t> panelOf;  // each column
  std::vector<Index> offsets;
  Index entries = 0;
  Index largest = 0;  // of one panel
};

}  // namespace resolvent
