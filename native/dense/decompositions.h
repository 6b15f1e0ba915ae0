#pragma once

#include <vector>

#include "dense/block.h"

namespace resolvent {

inline constexpr Index kLargestDense = 30000;  // LAPACK's workspace of 2n² must fit a 32-bit integer

// Throws NOT_CONVERGED unless the `info` of an eigensolver is zero.
void requireConverged(int info);

// r = the upper triangular factor of x = Q r, by Householder reflections, so that ‖x c‖ = ‖r c‖ to rounding.
void triangularFactor(const Block& x, const Block& r);

// With a = r* r: r and its inverse. False if a is not positive definite.
bool choleskyWithInverse(const Block& a, const Block& r, const Block& inverse);

// a x = λ b x, or a b x = λ x.
enum class Pairing : std::uint8_t { Pencil = 1, Product = 2 };

// Eigenvalues, ascending, of the Hermitian a, alone or paired with b; the columns of `vectors` are b-orthonormal.
std::vector<double> hermitianEigen(const Block& a, const Block* b, Pairing pairing, const Block& vectors);

// Eigenvalues, ascending, from the diagonal of a and the `width` below it.
std::vector<double> bandValues(const Block& a, Index width);

// Eigenvectors of any square pencil, and the moduli of its eigenvalues. A real pencil gets real vectors that span the
// same spaces.
std::vector<double> generalEigen(const Block& a, const Block& b, const Block& vectors);

}  // namespace resolvent
