// Values on a symmetric pattern with a full diagonal, as one column: all of them, or those of the lower triangle.
#pragma once

#include "sparse/sparse.h"

namespace resolvent {

// Each value of `lower` is its entry plus, off the diagonal, its mirror image, which is taken to be the same.
void foldToTriangle(const Sparse& pattern, const Block& whole, const Block& lower);

// With zeros above the diagonal.
void spreadTriangle(const Sparse& pattern, const Block& lower, const Block& whole);

}  // namespace resolvent
