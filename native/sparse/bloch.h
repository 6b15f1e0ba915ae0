// A periodic Hermitian matrix, A(R)[i,j] = ⟨i in cell 0 | A | j in cell R⟩, and its Bloch sums Σ A(R)·exp(2πi k·R).
//
// `offsets` holds m triples R in lexicographic order, with −R for each R, so that image m − 1 − r is opposite image r.
// `blocks` is n × mn, the A(R) side by side.
// `pattern` is n × n, symmetric and with a full diagonal, and has an entry wherever some A(R) has one.
// `terms` has a row for each entry of the pattern's lower triangle, in the order stored, and a column for each image.
// So terms · phases is the lower triangle of A(k).
#pragma once

#include <array>
#include <span>

#include "sparse/sparse.h"

namespace resolvent {

using Offsets = std::span<const double>;
using Wavevector = std::array<double, 3>;

// `blocks` from pieces that each hold some blocks side by side; `images` says where each block goes. Blocks with one
// image are added. The result is real if no entry has an imaginary part.
SparsePtr joinBlocks(const Combination& pieces, const std::vector<double>& images, Index imageCount);

// The entry at which A(R) differs most from A(−R)*, relative to the sums of its row and column.
struct BlockDefect {
  double relative = 0;
  double size = 0;
  Index row = 0;
  Index column = 0;
  Index image = 0;
};
BlockDefect blockDefect(const Sparse& blocks);

SparsePtr widenPattern(const SparsePtr& pattern, const Sparse& blocks);

// Of the mean of A(R) and A(−R)*.
SparsePtr termsOfBlocks(const Sparse& pattern, const Sparse& blocks);

// One A(R), with both its triangles.
SparsePtr blockOfTerms(const Sparse& pattern, const Sparse& terms, Index image);

// exp(2πi k·R) for each offset: exactly ±1 or ±i where k·R is a multiple of 1/4 to within its rounding.
std::vector<Complex> blochPhases(Offsets offsets, const Wavevector& k);

// A(k) on the pattern: exactly Hermitian, and real if no entry has an imaginary part.
SparsePtr blochSum(const Sparse& pattern, const Sparse& terms, Offsets offsets, const Wavevector& k);

// The same for a cell of size[0] × size[1] × size[2] cells, with k in its own reduced coordinates. Orbital i of cell
// (a, b, c) has the index ((a·size[1] + b)·size[2] + c)·n + i.
SparsePtr supercellSum(const Sparse& pattern, const Sparse& terms, Offsets offsets, const std::array<Index, 3>& size,
                       const Wavevector& k);

}  // namespace resolvent
