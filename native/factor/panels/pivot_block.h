#pragma once

#include "factor/supernodal.h"

namespace resolvent {

// Factors the diagonal block of panel `index`, and stores its pivots and the inverses of its triangles. The block is
// the top of `assembled`, whose rows are padded with zeros to whole vectors; it is overwritten. Of a symmetric or
// Hermitian block, only the lower triangle is read. Throws SINGULAR at a zero pivot.
template <class T>
void factorPivotBlock(SupernodalFactor<T>& factor, Index index, const Block& assembled);

}  // namespace resolvent
