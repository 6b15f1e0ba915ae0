#pragma once

#include "dense/block.h"

namespace resolvent {

// c = or += alpha · a · b on the calling thread. c is complex if a or b is, and overlaps neither.
void gemm(Complex alpha, const Operand& a, const Operand& b, Into into, const Block& c);

// Whether a product with this target is computed without BLAS.
bool isNarrow(const Block& c);

// The same on all the team's threads.
void parallelGemm(Complex alpha, const Operand& a, const Operand& b, Into into, const Block& c);

}  // namespace resolvent
