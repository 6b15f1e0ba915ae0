#pragma once

#include "factor/factor.h"

namespace resolvent {

// The entries of A⁻¹ on a pattern that holds those of A's terms, in the pattern's order, as one column of the factor's
// scalar type.

// By the recurrence of Takahashi, Fagan and Chen on a supernodal factor, for twice the work of factoring. Returns the
// error that the diagonal of A A⁻¹ shows, or infinity for any other kind of factor.
double invertSelected(const Factor& factor, const Sparse& pattern, const Block& entries);

// By refined solves with every column. Returns their backward error.
double invertBySolves(const Factor& factor, const Sparse& pattern, const Block& entries);

}  // namespace resolvent
