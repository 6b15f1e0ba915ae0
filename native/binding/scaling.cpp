#include "sparse/scaling.h"

#include "binding/call.h"
#include "dense/elementwise.h"

namespace resolvent {
namespace {

Napi::Value bindRowWeights(Call& call) {
  const SparsePtr a = call.handle<const Sparse>();
  return call.queue(4 * a->entries(), [=] { return arrayResult(rowWeights(a)); });
}

Napi::Value bindDiagonal(Call& call) {
  const SparsePtr a = call.handle<const Sparse>();
  return call.queue(8 * a->rows, [=] { return arrayResult(diagonalOf(*a)); });
}

Napi::Value bindScaleBothSides(Call& call) {
  const SparsePtr a = call.handle<const Sparse>();
  return call.queue([a, d = call.numbers()] { return sparseResult(scaleBothSides(*a, d)); });
}

Napi::Value bindWeightedNorms(Call& call) {
  const HeldBlock x = call.block();
  const HeldBlock weights = call.block();
  const std::vector<double> shares = call.numbers();
  const bool inverse = call.flag();
  return call.queue(2 * x.doubles(), [=] { return arrayResult(weightedNorms(x, weights, shares, inverse)); });
}

}  // namespace

void defineScaling(Napi::Object exports) {
  define(exports, "rowWeights", bindRowWeights);
  define(exports, "diagonal", bindDiagonal);
  define(exports, "scaleBothSides", bindScaleBothSides);
  define(exports, "weightedNorms", bindWeightedNorms);
}

}  // namespace resolvent
