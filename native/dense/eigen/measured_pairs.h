// Some eigenpairs of a dense problem, with the measurements that lib/eigen/dense-route.ts judges them by.
#pragma once

#include <optional>
#include <vector>

#include "dense/decompositions.h"

namespace resolvent {

// The eigenvalues in [low, high]; or, with a count, that many nearest `low`, which may be infinite.
struct Wanted {
  double low;
  double high;
  Index count;
};

// For each pair of a pencil, as lib/eigen/core/measures.ts has them.
enum class Measure : std::uint8_t { Value, Residual, Size, Slope, BackwardError, ResidualNorm, DualNorm, Count };

struct MeasuredPairs {
  Matrix vectors;                // as rows: those wanted, and any that LAPACK's error could hide among them
  std::vector<double> measures;  // a row for each Measure; of a product, the values alone
  std::vector<double> weights;   // those of a's rows, then of b's, as in lib/pencil/weights.ts
  double normOfA;
  double normOfB;
  double lightest;  // the least ratio of a row's two weights
  double below;     // no other eigenvalue lies between these two
  double above;
};

// A bound on x*diag(s)x over x*bx, from the inverse W of b's factor: ‖W diag(√s)‖₂², by its other norms.
double overlapCondition(const Block& inverse, const std::vector<double>& s);

// Nothing if b is not safely definite, if a row is zero, or if the entries are so far from 1 that squares would be
// lost.
std::optional<MeasuredPairs> measuredPairs(const Block& a, const Block* b, Pairing pairing, const Wanted& wanted);

}  // namespace resolvent
