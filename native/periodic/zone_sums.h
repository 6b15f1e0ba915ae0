// Sums over the states of many k. `pattern` and `offsets` are those of sparse/bloch.h.
#pragma once

#include <vector>

#include "sparse/bloch.h"

namespace resolvent {

// Row p of `matrices` is Σ weight · xx* on the pattern, over the p-th n rows x of `vectors`.
void projectorsAtPoints(const Sparse& pattern, const Block& vectors, const std::vector<double>& weights,
                        const Block& matrices);

// The inverse of a Bloch sum: Σ A(k)·exp(−2πi k·R), as the values of terms with the entries of `support`. Each three
// numbers of k have a row of `matrices`, which holds A(k) on the pattern.
void blochCoefficients(const Sparse& pattern, const Sparse& support, Offsets offsets, const std::vector<double>& k,
                       const Block& matrices, const Block& values);

// curves(e, c) = Σⱼ kernel(energies[e] − values[j]) · weights(j, c), for a Gaussian or a Lorentzian of area 1.
void broadenStates(const std::vector<double>& values, const Block& weights, const std::vector<double>& energies,
                   double width, bool isGaussian, const Block& curves);

}  // namespace resolvent
