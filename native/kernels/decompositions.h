#pragma once

#include <vector>

#include "kernels/block.h"

namespace resolvent {

// r = the upper triangular factor of x = Q r, by Householder reflections, so that ‖x c‖ = ‖r c‖ to rounding.
void triangularFactor(const Block& x, const Block& r);

// With a = r* r: r and its inverse. False if a is not positive definite.
bool choleskyWithInverse(const Block& a, const Block& r, const Block& inverse);

// Eigenvalues, ascending, of the Hermitian a or of the pencil (a, b); the columns of `vectors` are b-orthonormal.
std::vector<double> hermitianEigen(const Block& a, const Block* b, const Block& vectors);

}  // namespace resolvent
