#pragma once

#include "sparse/sparse.h"

namespace resolvent {

// y = or += alpha · a · x, on all the team's threads. y is complex if anything else is.
void multiply(Complex alpha, const Sparse& a, const Block& x, Into into, const Block& y);

}  // namespace resolvent
