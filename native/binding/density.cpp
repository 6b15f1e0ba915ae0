#include "sparse/density.h"

#include "binding/call.h"

namespace resolvent {
namespace {

Napi::Value bindSampleProduct(Call& call) {
  const SparsePtr pattern = call.handle<const Sparse>();
  const HeldBlock left = call.block();
  const HeldBlock right = call.block();
  const HeldBlock values = call.block();
  return queueAction(call, [=] { sampleProduct(*pattern, left, right, values); });
}

Napi::Value bindDiagonalOfProduct(Call& call) {
  const SparsePtr a = call.handle<const Sparse>();
  const SparsePtr p = call.handle<const Sparse>();
  const HeldBlock sums = call.block();
  return queueAction(call, [=] { diagonalOfProduct(*a, *p, sums); });
}

Napi::Value bindWorstImbalance(Call& call) {
  const HeldBlock left = call.block();
  const HeldBlock right = call.block();
  const double floor = call.number();
  return call.queue([=] { return numberResult(worstImbalance(left, right, floor)); });
}

Napi::Value bindLargestPart(Call& call) {
  const HeldBlock x = call.block();
  return call.queue([=] { return numberResult(largestPart(x)); });
}

}  // namespace

void defineDensity(Napi::Object exports) {
  define(exports, "sampleProduct", bindSampleProduct);
  define(exports, "diagonalOfProduct", bindDiagonalOfProduct);
  define(exports, "worstImbalance", bindWorstImbalance);
  define(exports, "largestPart", bindLargestPart);
}

}  // namespace resolvent
