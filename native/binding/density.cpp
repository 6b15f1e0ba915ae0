#include "sparse/density.h"

#include "binding/define.h"

namespace resolvent {

void defineDensity(Napi::Object exports) {
  defineJob(exports, "sampleProduct", sampleProduct);
  defineJob(exports, "diagonalOfProduct", diagonalOfProduct);
  defineJob(exports, "worstImbalance", worstImbalance);
  defineJob(exports, "largestPart", largestPart);
}

}  // namespace resolvent
