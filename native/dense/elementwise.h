#pragma once

#include <vector>

#include "dense/block.h"

namespace resolvent {

// y = or += alpha · x. A real y takes the real part, so alpha = −i extracts the imaginary one.
void addScaled(Complex alpha, const Operand& x, Into into, const Block& y);

// Column j of y = or += weights[j] · column j of x.
void addScaledColumns(const std::vector<double>& weights, const Block& x, Into into, const Block& y);

// Column j of y = column chosen[j] of x.
void selectColumns(const std::vector<Index>& chosen, const Block& x, const Block& y);

void fillZero(const Block& x);

// Entries uniform in (−1, 1), a function of the seed and the position alone.
void fillRandom(std::uint64_t seed, const Block& x);

// ‖xⱼ‖₂ for each column, safe from overflow and underflow; NaN where an entry is not finite.
std::vector<double> columnNorms(const Block& x);

// √(Σᵢ wᵢⱼ|xᵢⱼ|²) for each column, or with 1/wᵢⱼ, where wᵢⱼ = weights(i, 0) + shares[j] · weights(i, 1).
std::vector<double> weightedNorms(const Block& x, const Block& weights, const std::vector<double>& shares,
                                  bool inverse);

// ‖xⱼ‖₁ for each column.
std::vector<double> columnSums(const Block& x);

// Σⱼ |xᵢⱼ|² for each row.
std::vector<double> rowSquares(const Block& x);

// max |xᵢⱼ| over i for each column, taking |re| + |im|; NaN where an entry is not finite.
std::vector<double> columnMaxima(const Block& x);

// The position of the first NaN or infinity, or −1.
Index firstNonFinite(const double* values, Index count);

}  // namespace resolvent
