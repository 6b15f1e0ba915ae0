#pragma once

#include "factor/factor.h"

namespace resolvent {

// x = op(A)⁻¹b, refined until the backward error is at most `goal` or stops falling. Returns that error: the largest
// |rᵢ| / (‖Aᵢ‖₁‖x‖∞ + |bᵢ|), which is NaN if the solve overflowed. An infinite goal skips the check.
double solveRefined(const Factor& factor, Op op, const Block& b, const Block& x, double goal);

struct FactorQuality {
  double backwardError;  // of a solve without refinement
  double contraction;    // what a step of refinement multiplies the error by: about ‖F⁻¹(F − A)‖
};

// The factors F are exact for a matrix near A. While the contraction is below 1, nothing between the two is singular,
// so A is regular and has the inertia of F.
FactorQuality measureQuality(const Factor& factor);

}  // namespace resolvent
