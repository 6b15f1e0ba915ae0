// The steps of a triangular solve, panel by panel. Each reads its panel once for all columns, and gives a column the
// same bits whatever its neighbours.
#pragma once

#include "dense/block.h"
#include "factor/symbolic.h"

namespace resolvent {

// Doubles in a row of the workspace, for a block with this many: whole vectors.
Index sweepWidth(Index doubles);

// Rows of scratch that a step needs for each double in a row of its panel.
inline constexpr Index kSweepScratch = 2;

// One of L and R. Like the pivots, it is seen as doubles.
struct Triangle {
  const double* values;
  const std::int32_t* pivotRows;
};

struct Sweep {
  const Symbolic* symbolic;
  Index parts;  // doubles in an entry
  Block work;   // as real, in the analysis's order
  double* scratch;
};

// Row k of the workspace stands for e · row order[k] of `block`, or for its conjugate.
struct Outside {
  Block block;  // as real
  const double* scales;
  bool conjugated;
};

// The three diagonals of D⁻¹.
struct InversePivots {
  const double* diagonal;
  const double* below;
  const double* above;
};

// Rows [begin, end) of the workspace, from outside and back.
void loadRows(const Sweep& sweep, const Outside& source, Index begin, Index end);
void storeRows(const Sweep& sweep, const Outside& target, Index begin, Index end);

// work ← D⁻¹L⁻¹ · work for one panel, whose rows below the diagonal block are rows `below` of the workspace.
void sweepForward(const Sweep& sweep, const Panel& panel, const Triangle& side, const InversePivots& pivots,
                  const std::int32_t* below);

// work ← R⁻ᵀ · work, or the same with conj R, for one panel.
void sweepBackward(const Sweep& sweep, const Panel& panel, const Triangle& side, bool conjugated);

}  // namespace resolvent
