// Density matrices, which are held on the pattern of H and S alone.
#pragma once

#include "sparse/sparse.h"

namespace resolvent {

// The entries of left · right* on the pattern, in its order.
void sampleProduct(const Sparse& pattern, const Block& left, const Block& right, const Block& values);

// For Hermitian A and P, where P has every entry that A has: (AP)ᵢᵢ, or rather its real part, and Σⱼ |aᵢⱼ pⱼᵢ|, as the
// two columns of `sums`.
void diagonalOfProduct(const Sparse& a, const Sparse& p, const Block& sums);

// How well HP = SE holds on the diagonal, given those sums for HP and SE: the largest difference in a row, over the
// sizes of its terms plus `floor`.
double worstImbalance(const Block& left, const Block& right, double floor);

// The largest real or imaginary part, in modulus.
double largestPart(const Block& x);

}  // namespace resolvent
