#include "binding/call.h"
#include "factor/cholesky.h"
#include "factor/lu.h"
#include "factor/multifrontal.h"
#include "factor/ordering.h"
#include "factor/refinement.h"
#include "factor/selected_inverse.h"
#include "factor/supernodal.h"

namespace resolvent {
namespace {

Result symbolicResult(const SymbolicPtr& symbolic) {
  return handleResult(symbolic, symbolic->bytes(),
                      {{"entries", symbolic->entries},
                       {"choleskyEntries", symbolic->cholmod->xsize},
                       {"multiplyAdds", symbolic->multiplyAdds}});
}

Result scalesResult(const ScalesPtr& scales) {
  return handleResult(scales, scales->values.size() * sizeof(double), {{"settled", scales->isSettled ? 1 : 0}});
}

Result factorResult(const FactorPtr& factor) {
  const Complex logDeterminant = factor->logDeterminant();
  return handleResult(factor, factor->bytes(),
                      {{"negative", factor->negativeEigenvalues()},
                       {"growth", factor->growth()},
                       {"logModulus", logDeterminant.real()},
                       {"phase", logDeterminant.imag()}});
}

std::vector<SparsePtr> readPatterns(Call& call) {
  std::vector<SparsePtr> patterns;
  for (const Term& term : call.combination()) patterns.push_back(term.matrix);
  return patterns;
}

Napi::Value bindEstimateCost(Call& call) {
  const std::vector<SparsePtr> patterns = readPatterns(call);
  return call.queue([=]() -> Result {
    return [cost = estimateFactorCost(patterns)](Napi::Env env) {
      return toObject(env, {{"entries", cost.entries}, {"multiplyAdds", cost.multiplyAdds}});
    };
  });
}

Napi::Value analyzeSymmetric(Call& call) {
  const std::vector<SparsePtr> patterns = readPatterns(call);
  return call.queue([=] { return symbolicResult(std::make_shared<Symbolic>(patterns)); });
}

Napi::Value analyzeLu(Call& call) {
  const Combination matrix = call.combination();
  return call.queue([=] {
    const auto symbolic = std::make_shared<const LuSymbolic>(matrix);
    return handleResult(symbolic, static_cast<std::size_t>(symbolic->bytes),
                        {{"factorBytes", symbolic->expectedFactorBytes}});
  });
}

Napi::Value bindRowScales(Call& call) {
  const Combination matrix = call.combination();
  const bool symmetricMagnitudes = call.flag();
  return call.queue(
      [=] { return scalesResult(symmetricMagnitudes ? rowScales(matrix) : unitScales(matrix.front().matrix->rows)); });
}

Napi::Value bindMatchingScales(Call& call) {
  const Combination matrix = call.combination();
  const ScalesPtr start = call.handle<const Scales>();
  return call.queue([=] { return scalesResult(matchingScales(matrix, *start)); });
}

Napi::Value bindSupernodal(Call& call) {
  const SymbolicPtr symbolic = call.handle<const Symbolic>();
  const Combination matrix = call.combination();
  const ScalesPtr scales = call.handle<const Scales>();
  const auto symmetry = call.choice<Symmetry>();
  const double growthLimit = call.number();
  return call.queue([=] { return factorResult(factorSupernodal(symbolic, matrix, scales, symmetry, growthLimit)); });
}

Napi::Value bindPivoted(Call& call) {
  const SymbolicPtr symbolic = call.handle<const Symbolic>();
  const Combination matrix = call.combination();
  const ScalesPtr scales = call.handle<const Scales>();
  const auto symmetry = call.choice<Symmetry>();
  const double memoryLimit = call.number();
  return call.queue([=] { return factorResult(factorPivoted(*symbolic, matrix, scales, symmetry, memoryLimit)); });
}

Napi::Value bindCholesky(Call& call) {
  const SymbolicPtr symbolic = call.handle<const Symbolic>();
  const Combination matrix = call.combination();
  return call.queue([=] { return factorResult(factorCholesky(*symbolic, assemble(matrix))); });
}

Napi::Value bindLu(Call& call) {
  const auto symbolic = call.handle<const LuSymbolic>();
  const Combination matrix = call.combination();
  const ScalesPtr scales = call.handle<const Scales>();
  const double memoryLimit = call.number();
  return call.queue([=] { return factorResult(factorLu(*symbolic, matrix, scales, memoryLimit)); });
}

Napi::Value bindSolve(Call& call) {
  const FactorPtr factor = call.handle<const Factor>();
  const auto op = call.choice<Op>();
  const HeldBlock b = call.block();
  const HeldBlock x = call.block();
  const double goal = call.number();
  return call.queue([=]() -> Result {
    return [errors = solveRefined(*factor, op, b, x, goal)](Napi::Env env) {
      return toObject(env, {{"plain", errors.plain}, {"worst", errors.worst}});
    };
  });
}

template <double (*Invert)(const Factor&, const Sparse&, const Block&)>
Napi::Value bindInvert(Call& call) {
  const FactorPtr factor = call.handle<const Factor>();
  const SparsePtr pattern = call.handle<const Sparse>();
  const HeldBlock entries = call.block();
  return call.queue([=] { return numberResult(Invert(*factor, *pattern, entries)); });
}

Napi::Value bindWhiten(Call& call) {
  const FactorPtr factor = call.handle<const Factor>();
  const HeldBlock x = call.block();
  return queueAction(call, [=] { factor->whiten(x); });
}

Napi::Value bindMeasureQuality(Call& call) {
  const FactorPtr factor = call.handle<const Factor>();
  return call.queue([=]() -> Result {
    return [quality = measureQuality(*factor)](Napi::Env env) {
      return toObject(env, {{"backwardError", quality.backwardError}, {"contraction", quality.contraction}});
    };
  });
}

}  // namespace

void defineFactors(Napi::Object exports) {
  define(exports, "analyzeSymmetric", analyzeSymmetric);
  define(exports, "estimateFactorCost", bindEstimateCost);
  define(exports, "analyzeLu", analyzeLu);
  define(exports, "rowScales", bindRowScales);
  define(exports, "matchingScales", bindMatchingScales);
  define(exports, "factorSupernodal", bindSupernodal);
  define(exports, "factorPivoted", bindPivoted);
  define(exports, "factorCholesky", bindCholesky);
  define(exports, "factorLu", bindLu);
  define(exports, "solve", bindSolve);
  define(exports, "invertSelected", bindInvert<invertSelected>);
  define(exports, "invertBySolves", bindInvert<invertBySolves>);
  define(exports, "whiten", bindWhiten);
  define(exports, "measureQuality", bindMeasureQuality);
}

}  // namespace resolvent
