#pragma once

#include "factor/factor.h"

namespace resolvent {

// UMFPACK's ordering and analysis, for one pattern and one scalar type.
class LuSymbolic {
 public:
  explicit LuSymbolic(const Combination& matrix);
  LuSymbolic(const LuSymbolic&) = delete;
  LuSymbolic& operator=(const LuSymbolic&) = delete;
  ~LuSymbolic();

  const bool isComplex;
  void* handle = nullptr;
  double bytes = 0;
  double expectedFactorBytes = 0;
};

// UMFPACK's LU, with threshold pivoting over whole columns. Throws SINGULAR, or OUT_OF_MEMORY above `memoryLimit`
// bytes.
FactorPtr factorLu(const LuSymbolic& symbolic, Combination matrix, ScalesPtr scales, double memoryLimit);

}  // namespace resolvent
