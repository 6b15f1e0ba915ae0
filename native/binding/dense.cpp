#include <algorithm>
#include <optional>

#include "binding/call.h"
#include "dense/decompositions.h"
#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "dense/stack.h"
#include "fft/fourier.h"
#include "runtime/error.h"

namespace resolvent {
namespace {

Napi::Value allocateStorage(Call& call) {
  auto storage = std::make_shared<Storage>(call.index());
  return wrap(call.env(), storage, storage->bytes());
}

// Copies the rows of a block from or to an array that holds them end to end.
template <bool ToBlock>
Napi::Value copyRows(Call& call) {
  const HeldBlock block = call.block();
  auto array = call.borrowedArray<double>();
  const Index width = block.cols * block.parts();
  require(static_cast<Index>(array.ElementLength()) == block.rows * width, "the array has the block's size");
  for (Index i = 0; i < block.rows; i++) {
    double* line = array.Data() + i * width;
    std::copy_n(ToBlock ? line : block.row(i), width, ToBlock ? block.row(i) : line);
  }
  return call.env().Undefined();
}

Napi::Value findNonFinite(Call& call) {
  const auto array = call.borrowedArray<double>();
  const Index found = firstNonFinite(array.Data(), static_cast<Index>(array.ElementLength()));
  return Napi::Number::New(call.env(), static_cast<double>(found));
}

Napi::Value bindAddScaled(Call& call) {
  const Complex alpha = call.complex();
  const HeldBlock x = call.block();
  const auto op = call.choice<Op>();
  const auto into = call.choice<Into>();
  const HeldBlock y = call.block();
  return queueAction(call, y.doubles(), [=] { addScaled(alpha, {x, op}, into, y); });
}

Napi::Value bindAddScaledColumns(Call& call) {
  const std::vector<double> weights = call.numbers();
  const HeldBlock x = call.block();
  const auto into = call.choice<Into>();
  const HeldBlock y = call.block();
  return queueAction(call, y.doubles(), [=] { addScaledColumns(weights, x, into, y); });
}

Napi::Value bindSelectColumns(Call& call) {
  const std::vector<double> chosen = call.numbers();
  const HeldBlock x = call.block();
  const HeldBlock y = call.block();
  return queueAction(call, y.doubles(), [=] { selectColumns({chosen.begin(), chosen.end()}, x, y); });
}

Napi::Value bindGemm(Call& call) {
  const Complex alpha = call.complex();
  const HeldBlock a = call.block();
  const auto opA = call.choice<Op>();
  const HeldBlock b = call.block();
  const auto opB = call.choice<Op>();
  const auto into = call.choice<Into>();
  const HeldBlock c = call.block();
  const Index work = a.doubles() + b.doubles() + c.doubles() * (1 + Operand(a, opA).cols() * a.parts() / 16);
  return queueAction(call, isNarrow(c) ? work : INT64_MAX, [=] { parallelGemm(alpha, {a, opA}, {b, opB}, into, c); });
}

Napi::Value bindFillZero(Call& call) {
  const HeldBlock x = call.block();
  return queueAction(call, x.doubles(), [=] { fillZero(x); });
}

Napi::Value bindFillRandom(Call& call) {
  const Index seed = call.index();
  const HeldBlock x = call.block();
  return queueAction(call, x.doubles(), [=] { fillRandom(seed, x); });
}

template <std::vector<double> (*Reduce)(const Block&)>
Napi::Value bindReduction(Call& call) {
  const HeldBlock x = call.block();
  return call.queue(x.doubles(), [=] { return arrayResult(Reduce(x)); });
}

Napi::Value bindTriangularFactor(Call& call) {
  const HeldBlock x = call.block();
  const HeldBlock r = call.block();
  return queueAction(call, [=] { triangularFactor(x, r); });
}

Napi::Value bindCholesky(Call& call) {
  const HeldBlock a = call.block();
  const HeldBlock r = call.block();
  const HeldBlock inverse = call.block();
  return call.queue([=] { return numberResult(choleskyWithInverse(a, r, inverse) ? 1 : 0); });
}

Napi::Value bindHermitianEigen(Call& call) {
  const HeldBlock a = call.block();
  std::optional<HeldBlock> b;
  if (call.nextIsMissing()) {
    call.value();
  } else {
    b = call.block();
  }
  const auto pairing = call.choice<Pairing>();
  const HeldBlock vectors = call.block();
  return call.queue([=] { return arrayResult(hermitianEigen(a, b ? &*b : nullptr, pairing, vectors)); });
}

Napi::Value bindBandValues(Call& call) {
  const HeldBlock a = call.block();
  const Index width = call.index();
  return call.queue([=] { return arrayResult(bandValues(a, width)); });
}

Napi::Value bindGeneralEigen(Call& call) {
  const HeldBlock a = call.block();
  const HeldBlock b = call.block();
  const HeldBlock vectors = call.block();
  return call.queue([=] { return arrayResult(generalEigen(a, b, vectors)); });
}

Napi::Value bindCosineTransform(Call& call) {
  const std::vector<double> x = call.numbers();
  return call.queue([=] { return arrayResult(cosineTransform(x)); });
}

Napi::Value bindStackDots(Call& call) {
  const HeldBlock stack = call.block();
  const HeldBlock x = call.block();
  const HeldBlock dots = call.block();
  const Index targets = call.index();
  return queueAction(call, targets * stack.doubles(), [=] { stackDots(stack, x, dots, targets); });
}

Napi::Value bindStackCombine(Call& call) {
  const HeldBlock stack = call.block();
  const HeldBlock weights = call.block();
  const auto into = call.choice<Into>();
  const HeldBlock y = call.block();
  const Index targets = call.index();
  return queueAction(call, targets * stack.doubles(), [=] { stackCombine(stack, weights, into, y, targets); });
}

}  // namespace

void defineDense(Napi::Object exports) {
  define(exports, "allocate", allocateStorage);
  define(exports, "write", copyRows<true>);
  define(exports, "read", copyRows<false>);
  define(exports, "findNonFinite", findNonFinite);
  define(exports, "addScaled", bindAddScaled);
  define(exports, "addScaledColumns", bindAddScaledColumns);
  define(exports, "selectColumns", bindSelectColumns);
  define(exports, "gemm", bindGemm);
  define(exports, "fillZero", bindFillZero);
  define(exports, "fillRandom", bindFillRandom);
  define(exports, "columnNorms", bindReduction<columnNorms>);
  define(exports, "columnSums", bindReduction<columnSums>);
  define(exports, "rowSquares", bindReduction<rowSquares>);
  define(exports, "cosineTransform", bindCosineTransform);
  define(exports, "stackDots", bindStackDots);
  define(exports, "stackCombine", bindStackCombine);
  define(exports, "triangularFactor", bindTriangularFactor);
  define(exports, "cholesky", bindCholesky);
  define(exports, "hermitianEigen", bindHermitianEigen);
  define(exports, "bandValues", bindBandValues);
  define(exports, "generalEigen", bindGeneralEigen);
}

}  // namespace resolvent
