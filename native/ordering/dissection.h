#pragma once

#include "ordering/graph.h"

namespace resolvent {

// An order of the vertices by nested dissection. It does not depend on the number of threads. On a sheet, METIS is
// asked as seldom as where it has lost once.
Buffer<Vertex> nestedDissection(const Graph& graph, bool isSheet);

}  // namespace resolvent
