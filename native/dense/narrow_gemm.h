#pragma once

#include "dense/block.h"

namespace resolvent {

// Where given, row p of the right factor is row gather[p] of its block, and row i of the result is row scatter[i].
struct RowMaps {
  const std::int32_t* gather = nullptr;
  const std::int32_t* scatter = nullptr;
};

// c = or += alpha · a · b, reading `a` in place. BLAS copies `a` first, which halves its speed when c has few columns.
// Real and complex factors mix. Each column of c has the same bits whatever its neighbours.
void narrowGemm(Complex alpha, const Operand& a, const Operand& b, Into into, const Block& c, RowMaps maps = {});

}  // namespace resolvent
