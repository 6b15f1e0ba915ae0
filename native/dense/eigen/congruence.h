// From a pencil to one Hermitian matrix, through B = LL*. Triangles are lower, and stored by rows in a square whose
// other half holds nothing of use. Everything is done in matrix products, which the pool shares.
#pragma once

#include "dense/block.h"

namespace resolvent {

// l = L. False if b is not positive definite.
bool factorLower(const Block& b, const Block& l);

// l becomes its inverse.
void invertLower(const Block& l);

// The lower triangle of c = l a l*, or of l* a l. Both halves of a are read.
void congruence(const Block& l, const Block& a, const Block& c);
void adjointCongruence(const Block& l, const Block& a, const Block& c);

// Row j of x = l* · row j of y, on the calling thread.
void applyAdjoint(const Block& l, const Block& y, const Block& x);

}  // namespace resolvent
