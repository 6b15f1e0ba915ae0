#include <algorithm>

#include "binding/define.h"
#include "dense/decompositions.h"
#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "dense/stack.h"
#include "fft/fourier.h"
#include "fft/plane_wave.h"
#include "runtime/error.h"

namespace resolvent {
namespace {

Napi::Value allocateStorage(Call& call) {
  auto storage = std::make_shared<Storage>(call.index());
  return wrap(call.env(), storage, storage->bytes());
}

// Copies the rows of a block from or to an array that holds them end to end.
template <bool ToBlock>
void copyRows(const Block& block, Call& call) {
  auto array = call.borrowedArray<double>();
  const Index width = block.cols * block.parts();
  require(static_cast<Index>(array.ElementLength()) == block.rows * width, "the array has the block's size");
  for (Index i = 0; i < block.rows; i++) {
    double* line = array.Data() + i * width;
    std::copy_n(ToBlock ? line : block.row(i), width, ToBlock ? block.row(i) : line);
  }
}

Index findNonFinite(Call& call) {
  const auto array = call.borrowedArray<double>();
  return firstNonFinite(array.Data(), static_cast<Index>(array.ElementLength()));
}

template <std::vector<double> (*Reduce)(const Block&)>
Napi::Value bindReduction(Call& call, const HeldBlock& x) {
  return queueSized(call, x.doubles(), [=] { return Reduce(x); });
}

Napi::Value bindGemm(Call& call, Complex alpha, const HeldBlock& a, Op opA, const HeldBlock& b, Op opB, Into into,
                     const HeldBlock& c) {
  const Index work = a.doubles() + b.doubles() + c.doubles() * (1 + Operand(a, opA).cols() * a.parts() / 16);
  return queueSized(call, isNarrow(c) ? work : INT64_MAX, [=] { parallelGemm(alpha, {a, opA}, {b, opB}, into, c); });
}

Result createPlaneWave(int nx, int ny, int nz, const std::vector<double>& metric,
                       const std::vector<double>& potential) {
  const auto wave = std::make_shared<const PlaneWave>(std::array{nx, ny, nz}, metric, potential);
  return handleResult(wave, 16 * wave->size(), {{"largestKinetic", wave->largestKinetic()}});
}

}  // namespace

void defineDense(Napi::Object exports) {
  define(exports, "allocate", allocateStorage);
  define(exports, "write", copyRows<true>);
  define(exports, "read", copyRows<false>);
  define(exports, "findNonFinite", findNonFinite);
  define(exports, "addScaled", [](Call& call, Complex alpha, const HeldBlock& x, Op op, Into into, const HeldBlock& y) {
    return queueSized(call, y.doubles(), [=] { addScaled(alpha, {x, op}, into, y); });
  });
  define(exports, "addScaledColumns",
         [](Call& call, const std::vector<double>& weights, const HeldBlock& x, Into into, const HeldBlock& y) {
           return queueSized(call, y.doubles(), [=] { addScaledColumns(weights, x, into, y); });
         });
  define(exports, "selectColumns",
         [](Call& call, const std::vector<double>& chosen, const HeldBlock& x, const HeldBlock& y) {
           return queueSized(call, y.doubles(), [=] { selectColumns({chosen.begin(), chosen.end()}, x, y); });
         });
  define(exports, "gemm", bindGemm);
  define(exports, "fillZero",
         [](Call& call, const HeldBlock& x) { return queueSized(call, x.doubles(), [=] { fillZero(x); }); });
  define(exports, "fillRandom", [](Call& call, Index seed, const HeldBlock& x) {
    return queueSized(call, x.doubles(), [=] { fillRandom(seed, x); });
  });
  define(exports, "columnNorms", bindReduction<columnNorms>);
  define(exports, "columnSums", bindReduction<columnSums>);
  define(exports, "rowSquares", bindReduction<rowSquares>);
  define(exports, "weightedNorms",
         [](Call& call, const HeldBlock& x, const HeldBlock& weights, const std::vector<double>& shares, bool inverse) {
           return queueSized(call, 2 * x.doubles(), [=] { return weightedNorms(x, weights, shares, inverse); });
         });
  define(exports, "stackDots",
         [](Call& call, const HeldBlock& stack, const HeldBlock& x, const HeldBlock& dots, Index targets) {
           return queueSized(call, targets * stack.doubles(), [=] { stackDots(stack, x, dots, targets); });
         });
  define(
      exports, "stackCombine",
      [](Call& call, const HeldBlock& stack, const HeldBlock& weights, Into into, const HeldBlock& y, Index targets) {
        return queueSized(call, targets * stack.doubles(), [=] { stackCombine(stack, weights, into, y, targets); });
      });
  defineJob(exports, "unstack", unstack);
  defineJob(exports, "cosineTransform", cosineTransform);
  defineJob(exports, "triangularFactor", triangularFactor);
  defineJob(exports, "cholesky", choleskyWithInverse);
  defineJob(exports, "bandValues", bandValues);
  defineJob(exports, "generalEigen", generalEigen);
  define(exports, "createPlaneWave", createPlaneWave);
  defineJob(exports, "applyPlaneWave",
            [](Complex alpha, const PlaneWave& wave, const Block& x, Into into, const Block& y) {
              wave.apply(alpha, x, into, y);
            });
  defineJob(exports, "invertKinetic", [](const PlaneWave& wave, Complex shift, const Block& x, const Block& y) {
    wave.precondition(shift, x, y);
  });
}

}  // namespace resolvent
