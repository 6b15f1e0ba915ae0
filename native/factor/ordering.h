#pragma once

#include <vector>

#include "factor/cholmod_session.h"
#include "sparse/sparse.h"

namespace resolvent {

// CHOLMOD's supernodal analysis of the union of symmetric patterns, under the better of AMD and METIS.
CholmodFactorPtr orderAndAnalyze(const std::vector<SparsePtr>& patterns);

struct FactorCost {
  double entries;
  double multiplyAdds;
};

// Under AMD alone, at a fraction of the price of an analysis. METIS often halves the work.
FactorCost estimateFactorCost(const std::vector<SparsePtr>& patterns);

}  // namespace resolvent
