#pragma once

#include "ordering/graph.h"

namespace resolvent {

// Sorts `members` by approximate minimum degree. Their other neighbours count in the degrees, as vertices that are
// eliminated later: the halo of Pellegrini, Roman and Amestoy (2000).
void sortByMinimumDegree(const Graph& graph, std::span<Vertex> members);

}  // namespace resolvent
