#pragma once

#include <optional>

#include "ordering/elimination.h"

namespace resolvent {

// Under the better of minimum degree and nested dissection, of which only those are tried that can repay it.
Elimination chooseOrder(const Graph& graph);

// What `chooseOrder` would find, guessed from minimum degree. Nothing where that is no cheaper than the order itself.
std::optional<FactorCost> estimateFactorCost(const Graph& graph);

}  // namespace resolvent
