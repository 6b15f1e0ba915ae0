#pragma once

#include "factor/panels/assembly.h"

namespace resolvent {

// Factors panel `index` from its assembly, which has received all updates: pivots in the diagonal block, then the rows
// below it. Records its growth.
template <class T>
void factorPanel(SupernodalFactor<T>& factor, Index index, const PanelAssembly<T>& assembly);

}  // namespace resolvent
