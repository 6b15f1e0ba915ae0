#include "sparse/sparse_profile.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "sparse/scaling.h"

namespace resolvent {
namespace {

constexpr double kSlight = 1e-12;

// Pairs each entry above the diagonal with its mirror image. Rows are visited in order, so the mirror images in row j
// come up in order too, and one cursor a row finds them.
template <class T, class Scale>
void compareTriangles(const Sparse& a, const Scale& scale, SparseProfile& result) {
  const T* values = a.values<T>();
  Buffer<Index> cursors(a.rows);
  std::copy_n(a.starts.data(), a.rows, cursors.data());
  const auto compare = [&](Index i, Index j, T entry, T image) {
    if (entry != conjugate(image))
      result.hermitianDefect.consider(std::abs(entry - conjugate(image)) * scale(i, j), i, j);
    if (entry != image) result.symmetricDefect.consider(std::abs(entry - image) * scale(i, j), i, j);
  };
  const auto skipUnpaired = [&](Index row, Index beforeColumn) {
    Index& k = cursors[row];
    for (; k < a.starts[row + 1] && a.columns[k] < beforeColumn; k++) {
      compare(row, a.columns[k], values[k], T{});
      result.symmetricPattern = false;
    }
  };
  for (Index i = 0; i < a.rows; i++) {
    skipUnpaired(i, i);
    for (Index k = cursors[i]; k < a.starts[i + 1]; k++) {
      const Index j = a.columns[k];
      if (j == i) {
        compare(i, i, values[k], values[k]);
        continue;
      }
      skipUnpaired(j, i);
      const bool paired = cursors[j] < a.starts[j + 1] && a.columns[cursors[j]] == i;
      compare(i, j, values[k], paired ? values[cursors[j]++] : T{});
      result.symmetricPattern &= paired;
      if (paired) result.storedTwice.consider(1, i, j);
    }
  }
}

void scanDiagonal(const Sparse& a, SparseProfile& result) {
  result.smallestDiagonal = result.gershgorinLow = std::numeric_limits<double>::infinity();
  result.gershgorinHigh = -result.gershgorinLow;
  const std::vector<double> diagonals = diagonalOf(a);
  for (Index i = 0; i < a.rows; i++) {
    const std::int32_t* begin = a.columns.data() + a.starts[i];
    const std::int32_t* end = a.columns.data() + a.starts[i + 1];
    const double diagonal = diagonals[i];
    const double radius = a.rowSums[i] - std::abs(diagonal);
    if (diagonal < result.smallestDiagonal) {
      result.smallestDiagonal = diagonal;
      result.smallestDiagonalRow = i;
    }
    result.gershgorinLow = std::min(result.gershgorinLow, diagonal - radius);
    result.gershgorinHigh = std::max(result.gershgorinHigh, diagonal + radius);
    result.hasLower |= begin != end && *begin < i;
    result.hasUpper |= begin != end && end[-1] > i;
  }
}

}  // namespace

SparseProfile profile(const Sparse& a) {
  SparseProfile result;
  for (const double sum : a.rowSums) result.norm = std::max(result.norm, sum);
  withScalar(a.isComplex, [&]<class T>(T) {
    for (Index k = 0; k < a.entries(); k++) {
      result.largestEntry = std::max(result.largestEntry, magnitude(a.values<T>()[k]));
    }
    if (a.rows != a.cols) return;
    compareTriangles<T>(
        a, [](Index, Index) { return 1.0; }, result);
    scanDiagonal(a, result);
    const auto isSlight = [&](const Worst& defect) { return defect.size > 0 && defect.size < kSlight * result.norm; };
    if (!isSlight(result.hermitianDefect) && !isSlight(result.symmetricDefect)) return;
    const std::vector<double> e = equilibrate({{1, SparsePtr(SparsePtr(), &a)}});
    SparseProfile balanced;
    compareTriangles<T>(
        a, [&](Index i, Index j) { return e[i] * e[j]; }, balanced);
    result.balancedHermitianDefect = balanced.hermitianDefect.size;
    result.balancedSymmetricDefect = balanced.symmetricDefect.size;
  });
  return result;
}

bool samePattern(const Sparse& a, const Sparse& b) {
  return a.rows == b.rows && a.cols == b.cols && std::equal(a.starts.data(), &a.starts[a.rows] + 1, b.starts.data()) &&
         std::equal(a.columns.data(), a.columns.data() + a.entries(), b.columns.data());
}

}  // namespace resolvent
