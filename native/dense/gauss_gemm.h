#pragma once

#include "dense/block.h"

namespace resolvent {

// Whether all three are complex, and large enough to repay the copies.
bool suitsGaussGemm(const Operand& a, const Operand& b, const Block& c);

// c = or += alpha · a · b from three real products in place of four. Row i goes to row scatter[i], if that is given.
void gaussGemm(Complex alpha, const Operand& a, const Operand& b, Into into, const Block& c,
               const std::int32_t* scatter = nullptr);

}  // namespace resolvent
