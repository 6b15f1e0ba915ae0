#pragma once

#include "factor/factor.h"

namespace resolvent {

// NaN if the solve overflowed.
struct BackwardErrors {
  double plain = 0;  // the largest |rᵢ| / (‖Aᵢ‖₁‖x‖∞ + |bᵢ|)
  double worst = 0;  // the larger of that and the same figure for the equilibrated system
  double mean = 0;  // ‖(rᵢ / ‖Aᵢ‖₁)‖₂ / ‖x‖₂, where a block is sampled and that is less than `plain`; or else `plain`
};

// x = op(A)⁻¹b, refined until both backward errors are at most `goal` or stop falling. An infinite goal skips the
// check.
BackwardErrors solveRefined(const Factor& factor, Op op, const Block& b, const Block& x, double goal);

// What a step of refinement multiplies the error by: the spectral radius of I − F⁻¹A, for the equilibrated matrix.
// The factors F are exact for a matrix near A. While it is below 1, nothing between the two is singular, so A is
// regular and has the inertia of F.
double measureContraction(const Factor& factor);

}  // namespace resolvent
