#pragma once

#include "factor/supernodal.h"

namespace resolvent {

// Factors with pivots chosen for stability over whole columns, which makes an order and panels of their own from those
// of `symbolic`. Throws SINGULAR, or OUT_OF_MEMORY above `memoryLimit` bytes.
FactorPtr factorPivoted(const Symbolic& symbolic, Combination matrix, ScalesPtr scales, Symmetry symmetry,
                        double memoryLimit);

}  // namespace resolvent
