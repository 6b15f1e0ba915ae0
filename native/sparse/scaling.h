#pragma once

#include <vector>

#include "sparse/sparse.h"

namespace resolvent {

// Ruiz's equilibration of a sum of Hermitian terms, each taken by its magnitude: e such that every row of e·|A|·e has
// its largest entry near 1. Rows that are alike already share one value, as do rows of zeros.
std::vector<double> equilibrate(const Combination& terms);

// wᵢ = Σⱼ |aᵢⱼ| eⱼ/eᵢ for that e, so that |x|ᵀ|A||x| ≤ Σ wᵢ|xᵢ|² for every x.
std::vector<double> rowWeights(const SparsePtr& a);

// Re aᵢᵢ.
std::vector<double> diagonalOf(const Sparse& a);

// D·A·D.
SparsePtr scaleBothSides(const Sparse& a, const std::vector<double>& d);

}  // namespace resolvent
