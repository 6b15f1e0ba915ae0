#include "binding/define.h"
#include "factor/cholesky.h"
#include "factor/lu.h"
#include "factor/multifrontal.h"
#include "factor/refinement.h"
#include "factor/selected_inverse.h"
#include "factor/supernodal.h"
#include "ordering/ordering.h"

namespace resolvent {

Result resultOf(const SymbolicPtr& symbolic) {
  return handleResult(symbolic, symbolic->bytes(),
                      {{"entries", symbolic->entries},
                       {"choleskyEntries", symbolic->unslicedEntries},
                       {"multiplyAdds", symbolic->multiplyAdds}});
}

Result resultOf(const ScalesPtr& scales) {
  return handleResult(scales, scales->values.size() * sizeof(double), {{"settled", scales->isSettled ? 1 : 0}});
}

Result resultOf(const FactorPtr& factor) {
  const Complex logDeterminant = factor->logDeterminant();
  return handleResult(factor, factor->bytes(),
                      {{"negative", factor->negativeEigenvalues()},
                       {"growth", factor->growth()},
                       {"logModulus", logDeterminant.real()},
                       {"phase", logDeterminant.imag()}});
}

Result resultOf(const std::optional<FactorCost>& cost) {
  return cost ? resultOf(Fields{{"entries", cost->entries}, {"multiplyAdds", cost->multiplyAdds}}) : Result{};
}

Result resultOf(const BackwardErrors& errors) {
  return resultOf(Fields{{"plain", errors.plain}, {"worst", errors.worst}, {"mean", errors.mean}});
}

namespace {

std::vector<SparsePtr> patternsOf(const Combination& terms) {
  std::vector<SparsePtr> patterns;
  for (const Term& term : terms) patterns.push_back(term.matrix);
  return patterns;
}

SymbolicPtr analyzeSymmetric(const Combination& terms) { return std::make_shared<Symbolic>(patternsOf(terms)); }

Result analyzeLu(const Combination& matrix) {
  const auto symbolic = std::make_shared<const LuSymbolic>(matrix);
  return handleResult(symbolic, static_cast<std::size_t>(symbolic->bytes),
                      {{"factorBytes", symbolic->expectedFactorBytes}});
}

}  // namespace

void defineFactors(Napi::Object exports) {
  defineJob(exports, "analyzeSymmetric", analyzeSymmetric);
  defineJob(exports, "estimateFactorCost",
            [](const Combination& terms) { return estimateFactorCost(graphOfRowGroups(patternsOf(terms))); });
  defineJob(exports, "analyzeLu", analyzeLu);
  defineJob(exports, "rowScales", [](const Combination& matrix, bool symmetricMagnitudes) {
    return symmetricMagnitudes ? rowScales(matrix) : unitScales(matrix.front().matrix->rows);
  });
  defineJob(exports, "matchingScales", matchingScales);
  defineJob(exports, "factorSupernodal", factorSupernodal);
  defineJob(exports, "factorPivoted", factorPivoted);
  defineJob(exports, "factorCholesky", [](const Symbolic& symbolic, const Combination& matrix) {
    return factorCholesky(symbolic, assemble(matrix));
  });
  defineJob(exports, "factorLu", factorLu);
  defineJob(exports, "solve", solveRefined);
  defineJob(exports, "invertSelected", invertSelected);
  defineJob(exports, "invertBySolves", invertBySolves);
  defineJob(exports, "whiten", [](const Factor& factor, const Block& x) { factor.whiten(x); });
  defineJob(exports, "measureContraction", measureContraction);
}

}  // namespace resolvent
