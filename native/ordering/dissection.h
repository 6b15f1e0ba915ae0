#pragma once

#include "ordering/graph.h"

namespace resolvent {

// An order of the vertices by nested dissection. It does not depend on the number of threads.
Buffer<Vertex> nestedDissection(const Graph& graph);

}  // namespace resolvent
