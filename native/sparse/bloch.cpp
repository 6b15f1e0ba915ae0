#include "sparse/bloch.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "runtime/error.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

constexpr Index kRowsInARange = 64;

Complex valueAt(const Sparse& a, Index k) { return a.isComplex ? a.values<Complex>()[k] : a.values<double>()[k]; }

// The position of entry (i, j), or −1.
Index find(const Sparse& a, Index i, Index j) {
  const std::int32_t* begin = a.columns.data() + a.starts[i];
  const std::int32_t* end = a.columns.data() + a.starts[i + 1];
  const std::int32_t* at = std::lower_bound(begin, end, j);
  return at != end && *at == j ? at - a.columns.data() : -1;
}

// Collects up to `capacity` entries for a matrix that is real unless one of them is not.
class Entries {
 public:
  explicit Entries(Index capacity) : rows_(capacity), columns_(capacity), values_(capacity) {}

  void add(Index row, Index column, Complex value) {
    require(count_ < rows_.size(), "the entries were counted");
    rows_[count_] = static_cast<std::int32_t>(row);
    columns_[count_] = static_cast<std::int32_t>(column);
    values_[count_++] = value;
    isComplex_ |= value.imag() != 0;
  }

  SparsePtr toSparse(Index rows, Index cols, Mirror mirror = Mirror::None) && {
    require(std::max(rows, cols) <= INT32_MAX, "indices fit in 32 bits");
    auto* values = reinterpret_cast<double*>(values_.data());
    for (Index k = 0; k < count_ && !isComplex_; k++) values[k] = values[2 * k];
    return sparseFromTriplets({rows, cols, isComplex_}, {{rows_.data(), columns_.data(), values, count_}}, mirror);
  }

 private:
  Buffer<std::int32_t> rows_;
  Buffer<std::int32_t> columns_;
  Buffer<Complex> values_;
  Index count_ = 0;
  bool isComplex_ = false;
};

// Calls body(i, j, image, value).
template <class Body>
void forBlockEntries(const Sparse& blocks, const Body& body) {
  const Index n = blocks.rows;
  for (Index i = 0; i < n; i++) {
    for (Index k = blocks.starts[i]; k < blocks.starts[i + 1]; k++) {
      body(i, blocks.columns[k] % n, blocks.columns[k] / n, valueAt(blocks, k));
    }
  }
}

// Where each row begins among the entries of the lower triangle.
Buffer<Index> triangleStarts(const Sparse& pattern) {
  Buffer<Index> starts(pattern.rows + 1, 0);
  for (Index i = 0; i < pattern.rows; i++) {
    const Index diagonal = find(pattern, i, i);
    require(diagonal >= 0, "the pattern has a full diagonal");
    starts[i + 1] = starts[i] + diagonal + 1 - pattern.starts[i];
  }
  return starts;
}

// Calls body(i, j, row of the terms) for j ≤ i.
template <class Body>
void forTriangleEntries(const Sparse& pattern, const Sparse& terms, const Body& body) {
  const Buffer<Index> starts = triangleStarts(pattern);
  require(starts[pattern.rows] == terms.rows, "the terms belong to the pattern");
  for (Index i = 0; i < pattern.rows; i++) {
    for (Index e = starts[i]; e < starts[i + 1]; e++) body(i, pattern.columns[pattern.starts[i] + e - starts[i]], e);
  }
}

Complex phaseOf(const double* offset, const Wavevector& k) {
  double turns = 0;
  double size = 0;
  for (int axis = 0; axis < 3; axis++) {
    const double term = std::remainder(k[axis], 1.0) * offset[axis];
    turns += term;
    size += std::abs(term);
  }
  turns = std::remainder(turns, 1.0);
  const double quarters = std::round(4 * turns);
  if (std::abs(turns - quarters / 4) > 4 * std::numeric_limits<double>::epsilon() * size) {
    return std::polar(1.0, 2 * std::numbers::pi * turns);
  }
  return std::abs(quarters) == 1 ? Complex(0, quarters) : Complex(quarters == 0 ? 1 : -1);
}

// The Hermitian matrix on the pattern with this lower triangle. Rows are visited in order, so the mirror images fill
// each row above the diagonal in order too.
template <class T>
SparsePtr fromTriangle(const Sparse& pattern, const Buffer<Index>& starts, const Complex* lower) {
  const Index n = pattern.rows;
  auto a = std::make_shared<Sparse>();
  a->rows = a->cols = n;
  a->isComplex = kIsComplex<T>;
  a->starts = Buffer<Index>(n + 1);
  a->columns = Buffer<std::int32_t>(pattern.entries());
  a->storage = Buffer<double>(pattern.entries() * (kIsComplex<T> ? 2 : 1));
  a->rowSums = Buffer<double>(n, 0.0);
  std::copy_n(pattern.starts.data(), n + 1, a->starts.data());
  std::copy_n(pattern.columns.data(), pattern.entries(), a->columns.data());
  T* values = a->values<T>();
  const Buffer<Index> above(n);
  for (Index i = 0; i < n; i++) {
    Index k = pattern.starts[i];
    for (Index e = starts[i]; e < starts[i + 1]; e++, k++) {
      const Index j = pattern.columns[k];
      values[k] = scalarCast<T>(lower[e]);
      const double size = std::abs(values[k]);
      a->rowSums[i] += size;
      if (j == i) continue;
      require(above[j] < pattern.starts[j + 1] && pattern.columns[above[j]] == i, "the pattern is symmetric");
      values[above[j]++] = conjugate(values[k]);
      a->rowSums[j] += size;
    }
    above[i] = k;
  }
  return a;
}

}  // namespace

SparsePtr joinBlocks(const Combination& pieces, const std::vector<double>& images, Index imageCount) {
  const Index n = pieces.front().matrix->rows;
  const Index inPiece = pieces.front().matrix->cols / n;
  require(std::ssize(images) == inPiece * std::ssize(pieces) && inPiece * n == pieces.front().matrix->cols &&
              std::all_of(images.begin(), images.end(), [&](double r) { return r >= 0 && r < double(imageCount); }),
          "each block has an image");
  Index count = 0;
  for (const Term& piece : pieces) count += piece.matrix->entries();
  Entries entries(count);
  for (Index p = 0; p < std::ssize(pieces); p++) {
    forBlockEntries(*pieces[p].matrix, [&](Index i, Index j, Index r, Complex value) {
      entries.add(i, static_cast<Index>(images[p * inPiece + r]) * n + j, pieces[p].weight * value);
    });
  }
  return std::move(entries).toSparse(n, imageCount * n);
}

BlockDefect blockDefect(const Sparse& blocks) {
  const Index n = blocks.rows;
  BlockDefect worst;
  forBlockEntries(blocks, [&](Index i, Index j, Index r, Complex value) {
    const Index opposite = find(blocks, j, blocks.cols - (r + 1) * n + i);
    const Complex difference = opposite < 0 ? value : value - conjugate(valueAt(blocks, opposite));
    if (difference == 0.0) return;
    const double size = std::abs(difference);
    const double relative = size / std::sqrt(blocks.rowSums[i]) / std::sqrt(std::max(blocks.rowSums[j], size));
    if (relative > worst.relative) worst = {relative, size, i, j, r};
  });
  return worst;
}

SparsePtr widenPattern(const SparsePtr& pattern, const Sparse& blocks) {
  const Index n = pattern->rows;
  require(blocks.rows == n, "the blocks have the size of the pattern");
  Entries missing(blocks.entries());
  const Buffer<Index> seenInRow(n, -1);
  Index marked = -1;
  bool isWider = false;
  forBlockEntries(blocks, [&](Index i, Index j, Index /*image*/, Complex /*value*/) {
    for (Index k = pattern->starts[i]; marked != i && k < pattern->starts[i + 1]; k++)
      seenInRow[pattern->columns[k]] = i;
    marked = i;
    if (std::exchange(seenInRow[j], i) == i) return;
    missing.add(i, j, 1);
    isWider = true;
  });
  if (!isWider) return pattern;
  const SparsePtr more = std::move(missing).toSparse(n, n);
  return assemble({{1, pattern}, {1, more}, {1, transpose(*more, false)}});
}

SparsePtr termsOfBlocks(const Sparse& pattern, const Sparse& blocks) {
  require(blocks.rows == pattern.rows, "the blocks have the size of the pattern");
  const Index m = blocks.cols / blocks.rows;
  const Buffer<Index> starts = triangleStarts(pattern);
  const auto rowOf = [&](Index i, Index j) {
    const Index k = find(pattern, i, j);
    require(k >= 0, "the pattern holds the blocks");
    return starts[i] + k - pattern.starts[i];
  };
  Entries entries(blocks.entries() + std::min(blocks.entries(), blocks.cols));
  forBlockEntries(blocks, [&](Index i, Index j, Index r, Complex value) {
    if (j <= i) entries.add(rowOf(i, j), r, 0.5 * value);
    if (j >= i) entries.add(rowOf(j, i), m - 1 - r, 0.5 * conjugate(value));
  });
  // The copy drops the room that the two halves of each mean took.
  const SparsePtr terms = std::move(entries).toSparse(starts[pattern.rows], m);
  return withValues(*terms, valuesOf(*terms));
}

SparsePtr blockOfTerms(const Sparse& pattern, const Sparse& terms, Index image) {
  Entries entries(pattern.entries());
  forTriangleEntries(pattern, terms, [&](Index i, Index j, Index e) {
    if (const Index k = find(terms, e, image); k >= 0) entries.add(i, j, valueAt(terms, k));
    const Index opposite = i == j ? -1 : find(terms, e, terms.cols - 1 - image);
    if (opposite >= 0) entries.add(j, i, conjugate(valueAt(terms, opposite)));
  });
  return std::move(entries).toSparse(pattern.rows, pattern.rows);
}

std::vector<Complex> blochPhases(Offsets offsets, const Wavevector& k) {
  const Index m = std::ssize(offsets) / 3;
  std::vector<Complex> phases(m);
  for (Index r = 0; 2 * r < m; r++) {
    phases[r] = phaseOf(&offsets[3 * r], k);
    phases[m - 1 - r] = conjugate(phases[r]);
  }
  return phases;
}

SparsePtr blochSum(const Sparse& pattern, const Sparse& terms, Offsets offsets, const Wavevector& k) {
  const std::vector<Complex> phases = blochPhases(offsets, k);
  const Buffer<Index> starts = triangleStarts(pattern);
  require(std::ssize(phases) == terms.cols && starts[pattern.rows] == terms.rows &&
              2 * terms.rows == pattern.entries() + pattern.rows,
          "the terms belong to the pattern");
  const Buffer<Complex> lower(terms.rows);
  withScalar(terms.isComplex, [&]<class T>(T) {
    parallelRanges(pattern.rows, kRowsInARange, [&](Index begin, Index end) {
      for (Index e = starts[begin]; e < starts[end]; e++) {
        Complex sum = 0;
        for (Index t = terms.starts[e]; t < terms.starts[e + 1]; t++) {
          sum += terms.values<T>()[t] * phases[terms.columns[t]];
        }
        lower[e] = sum;
      }
      for (Index i = begin; i < end; i++) lower[starts[i + 1] - 1].imag(0);
    });
  });
  throwIfCancelled();
  const bool isComplex = std::any_of(lower.begin(), lower.end(), [](Complex x) { return x.imag() != 0; });
  return withScalar(isComplex, [&]<class T>(T) { return fromTriangle<T>(pattern, starts, lower.data()); });
}

SparsePtr supercellSum(const Sparse& pattern, const Sparse& terms, Offsets offsets, const std::array<Index, 3>& size,
                       const Wavevector& k) {
  require(std::ssize(offsets) == 3 * terms.cols && *std::min_element(size.begin(), size.end()) > 0,
          "each image has an offset");
  const Index n = pattern.rows;
  const Index cells = size[0] * size[1] * size[2];
  Entries entries(cells * (terms.entries() + n));
  std::vector<Index> targets(terms.cols);
  std::vector<Complex> phases(terms.cols);
  for (Index cell = 0; cell < cells; cell++) {
    throwIfCancelled();
    const std::array<Index, 3> place = {cell / size[2] / size[1], cell / size[2] % size[1], cell % size[2]};
    for (Index r = 0; r < terms.cols; r++) {
      std::array<double, 3> crossings{};
      targets[r] = 0;
      for (int axis = 0; axis < 3; axis++) {
        const Index reached = place[axis] + static_cast<Index>(offsets[3 * r + axis]);
        crossings[axis] = std::floor(static_cast<double>(reached) / static_cast<double>(size[axis]));
        targets[r] = targets[r] * size[axis] + reached - static_cast<Index>(crossings[axis]) * size[axis];
      }
      phases[r] = phaseOf(crossings.data(), k);
    }
    forTriangleEntries(pattern, terms, [&](Index i, Index j, Index e) {
      if (i == j) entries.add(cell * n + i, cell * n + i, 0);
      for (Index t = terms.starts[e]; t < terms.starts[e + 1]; t++) {
        const Index target = targets[terms.columns[t]];
        const Complex value = valueAt(terms, t) * phases[terms.columns[t]];
        // An orbital and its own image are listed for both R and −R, and mirroring supplies one of the two.
        if (i == j && target > cell) continue;
        entries.add(cell * n + i, target * n + j, i == j && target == cell ? value.real() : value);
      }
    });
  }
  return std::move(entries).toSparse(cells * n, cells * n, Mirror::Hermitian);
}

}  // namespace resolvent
