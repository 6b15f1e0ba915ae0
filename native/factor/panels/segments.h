#pragma once

#include "factor/symbolic.h"

namespace resolvent {

// Consecutive panels that one thread solves with: a subtree, or a separator above several. What they add to later rows
// is kept apart until the segment of those rows collects it, so the order of the sums is fixed.
struct Segment {
  Index firstPanel = 0;
  Index endPanel = 0;
  Index firstRow = 0;
  Index endRow = 0;
  Index widestPanel = 0;
  std::vector<std::int32_t> boundary;  // the later rows that its panels have, ascending
  Index offset = 0;                    // of the boundary's sums among the rows of the workspace
  std::vector<Update> inflows;         // the stretches of earlier segments' boundaries that are its own rows
  std::vector<Index> outflows;         // the segments that own its boundary
};

// The cuts depend on the structure alone, not on the number of threads.
struct Segments {
  Segments(const Symbolic& symbolic, bool mayCut);

  std::vector<Segment> list;
  std::vector<Index> order;  // from the leaves to the root, level by level
  Index rows = 0;            // of the matrix and of all boundaries
  double parallelism = 1;    // all the work over that on the longest path
};

}  // namespace resolvent
