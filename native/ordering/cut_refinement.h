#pragma once

#include "ordering/separator.h"

namespace resolvent {

// Lowers the cost of a cut by moving its separator a few steps. It smooths the rough levels of a disordered graph.
void refineCut(const Graph& graph, Cut& cut);

}  // namespace resolvent
