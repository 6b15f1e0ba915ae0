#pragma once

#include "sparse/sparse.h"

namespace resolvent {

// The largest of some quantity over the entries, and where it is.
struct Worst {
  double size = 0;
  Index row = 0;
  Index column = 0;

  void consider(double candidate, Index i, Index j) {
    if (candidate > size) *this = {candidate, i, j};
  }
};

// What the choice of an algorithm, and the validation of a pencil, need to know about a matrix.
struct SparseProfile {
  double norm = 0;  // ‖A‖∞, which is ‖A‖₁ for a Hermitian matrix
  double largestEntry = 0;
  Worst hermitianDefect;  // |aᵢⱼ − conj aⱼᵢ|
  Worst symmetricDefect;  // |aᵢⱼ − aⱼᵢ|
  Worst storedTwice;      // size 1 at an (i, j) stored along with (j, i)
  // The two defects after equilibration, where they look like rounding beside the norm, which one large entry can set.
  double balancedHermitianDefect = 0;
  double balancedSymmetricDefect = 0;
  bool symmetricPattern = true;
  bool hasLower = false;  // entries below the diagonal
  bool hasUpper = false;
  double smallestDiagonal = 0;  // min Re aᵢᵢ, and its row
  Index smallestDiagonalRow = 0;
  double gershgorinLow = 0;  // for a Hermitian matrix, an interval that holds the spectrum
  double gershgorinHigh = 0;
};

// Only the norm and the largest entry are filled in for a matrix that is not square.
SparseProfile profile(const Sparse& a);

bool samePattern(const Sparse& a, const Sparse& b);

}  // namespace resolvent
