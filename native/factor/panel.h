#pragma once

#include "factor/supernodal.h"

namespace resolvent {

// Factors panel `index`, which has received all its updates: pivots in the diagonal block, then the rows below it.
// Records its growth.
template <class T>
void factorPanel(SupernodalFactor<T>& factor, Index index);

}  // namespace resolvent
