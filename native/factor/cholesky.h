#pragma once

#include "factor/factor.h"
#include "factor/symbolic.h"

namespace resolvent {

// CHOLMOD's supernodal L L* of a Hermitian matrix. Throws NOT_POSITIVE_DEFINITE.
FactorPtr factorCholesky(const Symbolic& symbolic, const SparsePtr& matrix);

}  // namespace resolvent
