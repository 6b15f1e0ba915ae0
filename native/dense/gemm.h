#pragma once

#include "dense/block.h"

namespace resolvent {

// c = or += alpha · a · b on the calling thread. c is complex if a or b is, and overlaps neither.
// Row i of the product goes to row scatter[i] of c, if that is given; the rows must ascend.
void gemm(Complex alpha, const Operand& a, const Operand& b, Into into, const Block& c,
          const std::int32_t* scatter = nullptr);

// Whether a product with this target is computed without BLAS.
bool isNarrow(const Block& c);

// The same on all the team's threads.
void parallelGemm(Complex alpha, const Operand& a, const Operand& b, Into into, const Block& c);

}  // namespace resolvent
