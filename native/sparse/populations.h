// Mulliken's share of each orbital in a state or in a Green's function, and the moduli that error bounds are made of.
#pragma once

#include "sparse/sparse.h"

namespace resolvent {

// ((GS)ᵢᵢ + (SG)ᵢᵢ) / 2 as one complex column, from the entries of G on a pattern that holds those of the Hermitian S.
void mullikenDiagonal(const Sparse& s, const Sparse& pattern, const Block& entries, const Block& diagonal);

// Re(xᵢⱼ · conj yᵢⱼ).
void realProducts(const Block& x, const Block& y, const Block& products);

// |xᵢⱼ|, or up to √2 times that.
void moduli(const Block& x, const Block& sizes);

}  // namespace resolvent
