// The e of an equilibrated matrix e·A·e, on which pivots are chosen and errors are measured. The magnitudes of A must
// be symmetric. Each scale is a power of two, so nothing is rounded.
#pragma once

#include <memory>
#include <vector>

#include "sparse/sparse.h"

namespace resolvent {

struct Scales {
  std::vector<double> values;
  bool isGraded = false;  // they differ
  bool isSettled = true;  // no other equilibration is much better
};

using ScalesPtr = std::shared_ptr<const Scales>;

ScalesPtr unitScales(Index n);

// Every row gets its largest entry near 1. That fixes the scales only if the diagonal comes out large too.
ScalesPtr rowScales(const Combination& matrix);

// No entry exceeds 1, and those of the largest term of the determinant are 1 (Duff and Koster; Duff and Pralet). This
// undoes D·A·D whatever the diagonal. Throws SINGULAR if every term is zero, or the scales would overflow.
ScalesPtr matchingScales(const Combination& matrix, const Scales& start);

}  // namespace resolvent
