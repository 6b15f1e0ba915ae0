#include "binding/dense_eigen.h"

#include <algorithm>
#include <optional>

#include "binding/define.h"
#include "dense/eigen/hermitian_part.h"
#include "dense/eigen/measured_pairs.h"
#include "runtime/error.h"
#include "runtime/libraries.h"

namespace resolvent {
namespace {

// Up to this order the work takes about 0.2 ms, and the trip to another thread would add a third.
constexpr Index kLargestAtOnce = 32;

Napi::Float64Array toArray(Napi::Env env, const double* values, Index count) {
  auto array = Napi::Float64Array::New(env, count);
  std::copy_n(values, count, array.Data());
  return array;
}

Napi::Value bindHermitianPart(Call& call) {
  auto array = call.borrowedArray<double>();
  const HeldBlock target = call.block();
  require(static_cast<Index>(array.ElementLength()) == target.doubles(), "the array has the block's size");
  const Asymmetry found =
      hermitianPart({array.Data(), target.rows, target.cols, target.cols, target.isComplex}, target);
  return toObject(call.env(), {{"defect", found.defect},
                               {"largestEntry", found.largestEntry},
                               {"lightestRow", found.lightestRow},
                               {"smallestDiagonal", found.smallestDiagonal},
                               {"entries", found.entries}});
}

std::optional<HeldBlock> optionalBlock(Call& call) {
  if (!call.nextIsMissing()) return call.block();
  call.value();
  return std::nullopt;
}

Napi::Value bindHermitianEigen(Call& call, const HeldBlock& a) {
  const std::optional<HeldBlock> b = optionalBlock(call);
  const auto pairing = readArgument<Pairing>(call);
  const HeldBlock vectors = call.block();
  return call.queue([=] { return resultOf(hermitianEigen(a, b ? &*b : nullptr, pairing, vectors)); });
}

Napi::Value bindMeasuredPairs(Call& call, const HeldBlock& a) {
  const std::optional<HeldBlock> b = optionalBlock(call);
  const auto pairing = readArgument<Pairing>(call);
  const Wanted wanted{call.number(), call.number(), call.index()};
  std::function<Result()> job = [=]() -> Result {
    prepareThread();
    std::optional<MeasuredPairs> found = measuredPairs(a, b ? &*b : nullptr, pairing, wanted);
    if (!found) return {};
    return [pairs = std::make_shared<MeasuredPairs>(std::move(*found))](Napi::Env env) {
      Napi::Object result = toObject(env, {{"count", pairs->vectors.rows},
                                           {"normOfA", pairs->normOfA},
                                           {"normOfB", pairs->normOfB},
                                           {"lightest", pairs->lightest},
                                           {"below", pairs->below},
                                           {"above", pairs->above}});
      result.Set("vectors", toArray(env, pairs->vectors.data, pairs->vectors.doubles()));
      result.Set("measures", toArray(env, pairs->measures.data(), std::ssize(pairs->measures)));
      result.Set("weights", toArray(env, pairs->weights.data(), std::ssize(pairs->weights)));
      return result;
    };
  };
  return a.rows <= kLargestAtOnce ? call.queue(0, std::move(job)) : call.queue(std::move(job));
}

}  // namespace

void defineDenseEigen(Napi::Object exports) {
  define(exports, "hermitianPart", bindHermitianPart);
  define(exports, "hermitianEigen", bindHermitianEigen);
  define(exports, "measuredPairs", bindMeasuredPairs);
}

}  // namespace resolvent
