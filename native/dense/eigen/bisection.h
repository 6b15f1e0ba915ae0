// Some eigenvalues of a real symmetric tridiagonal matrix with entries near 1, from the signs of the pivots of T − x.
#pragma once

#include <vector>

#include "runtime/types.h"

namespace resolvent {

// `below` is as long as the diagonal, and ends in a zero.
double tridiagonalNorm(const std::vector<double>& diagonal, const std::vector<double>& below);

// The eigenvalues below x.
Index sturmCount(const std::vector<double>& diagonal, const std::vector<double>& below, double x);

// Those at the positions [from, to) in ascending order, to a roundoff of the matrix's norm.
std::vector<double> bisect(const std::vector<double>& diagonal, const std::vector<double>& below, Index from, Index to);

}  // namespace resolvent
