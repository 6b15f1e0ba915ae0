#pragma once

#include "dense/block.h"

namespace resolvent {

// Sizes are |re| + |im|.
struct Asymmetry {
  double defect = 0;  // the largest |aᵢⱼ − conj aⱼᵢ|; infinite if an entry is not finite
  double largestEntry = 0;
  double lightestRow = 0;  // the least of the rows' largest entries
  double smallestDiagonal = 0;
  Index entries = 0;  // that are not zero
};

// target = (A + A*)/2, where row j of `columns` is column j of A.
Asymmetry hermitianPart(const Block& columns, const Block& target);

}  // namespace resolvent
