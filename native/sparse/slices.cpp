#include "sparse/slices.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "runtime/error.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

// Rows ahead in the new order, in which the caller's are scattered.
constexpr Index kLookAhead = 8;

// Fills `order`, and returns its inverse.
Buffer<std::int32_t> numberBreadthFirst(const Sparse& a, const Buffer<std::int32_t>& order) {
  Buffer<std::int32_t> position(a.rows, -1);
  std::int32_t count = 0;
  const auto visit = [&](std::int32_t row) {
    if (position[row] >= 0) return;
    position[row] = count;
    order[count++] = row;
  };
  std::int32_t root = 0;
  for (Index next = 0; next < a.rows; next++) {
    while (next == count) visit(root++);
    if (next % (64 * kTileRows) == 0) throwIfCancelled();
    if (next + 2 * kLookAhead < count) {
      __builtin_prefetch(&a.starts[order[next + 2 * kLookAhead]]);
      __builtin_prefetch(&a.columns[a.starts[order[next + kLookAhead]]]);
    }
    for (Index k = a.starts[order[next]]; k < a.starts[order[next] + 1]; k++) visit(a.columns[k]);
  }
  return position;
}

struct Entry {
  std::int32_t column;
  Complex value;
};

using Lanes = std::array<std::vector<Entry>, kSliceRows>;

// The entries of a row off the diagonal, by ascending new column. Returns the one on it.
double readRow(const Sparse& a, const Slices& slices, const Buffer<std::int32_t>& position, Index i,
               std::vector<Entry>& entries) {
  entries.clear();
  if (i >= a.rows) return 0;
  if (i + 2 * kLookAhead < a.rows) {
    const Index ahead = a.starts[slices.order[i + kLookAhead]];
    __builtin_prefetch(&a.starts[slices.order[i + 2 * kLookAhead]]);
    __builtin_prefetch(&a.columns[ahead]);
    __builtin_prefetch(&a.storage[a.isComplex ? 2 * ahead : ahead]);
  }
  double diagonal = 0;
  const Index row = slices.order[i];
  for (Index k = a.starts[row]; k < a.starts[row + 1]; k++) {
    const Complex value = (a.isComplex ? a.values<Complex>()[k] : a.values<double>()[k]) / slices.unit;
    if (a.columns[k] == row) {
      diagonal = value.real();
    } else {
      entries.push_back({position[a.columns[k]], value});
    }
  }
  std::sort(entries.begin(), entries.end(), [](const Entry& x, const Entry& y) { return x.column < y.column; });
  return diagonal;
}

void appendSlice(Lanes& lanes, Index top, bool isComplex, Tile& tile) {
  std::size_t width = 0;
  for (const auto& lane : lanes) width = std::max(width, lane.size());
  bool isConsecutive = true;
  bool isUniform = true;
  for (Index r = 0; r < kSliceRows; r++) {
    lanes.at(r).resize(width, {static_cast<std::int32_t>(top + r), 0});
    for (std::size_t k = 0; k < width; k++) {
      const Entry& entry = lanes.at(r)[k];
      isConsecutive = isConsecutive && entry.column == lanes[0][k].column + r;
      isUniform = isUniform && entry.value == lanes[0][k].value;
      tile.firstRead = std::min(tile.firstRead, entry.column / kTileRows);
      tile.lastRead = std::max(tile.lastRead, entry.column / kTileRows);
    }
  }
  tile.indices.push_back(4 * static_cast<std::int32_t>(width) + (isConsecutive ? kConsecutive : 0) +
                         (isUniform ? kUniform : 0));
  const Index values = isUniform ? 1 : kSliceRows;
  for (std::size_t k = 0; k < width; k++) {
    for (Index r = 0; r < (isConsecutive ? 1 : kSliceRows); r++) tile.indices.push_back(lanes.at(r)[k].column);
    for (Index r = 0; r < values; r++) tile.values.push_back(lanes.at(r)[k].value.real());
    for (Index r = 0; isComplex && r < values; r++) tile.values.push_back(lanes.at(r)[k].value.imag());
  }
}

}  // namespace

std::size_t Slices::bytes() const {
  std::size_t sum = order.bytes() + diagonal.bytes();
  for (const Tile& tile : tiles)
    sum += sizeof(std::int32_t) * tile.indices.size() + sizeof(double) * tile.values.size();
  return sum;
}

std::shared_ptr<const Slices> sliceMatrix(const Sparse& a) {
  require(a.rows == a.cols && a.rows > 0, "a square matrix to slice");
  const auto slices = std::make_shared<Slices>();
  const double norm = *std::max_element(a.rowSums.data(), a.rowSums.data() + a.rows);
  const Index padded = roundUp(a.rows, kSliceRows);
  slices->isComplex = a.isComplex;
  slices->unit = std::isnormal(norm) ? std::ldexp(1.0, std::ilogb(norm)) : 1;
  slices->order = Buffer<std::int32_t>(a.rows);
  slices->diagonal = Buffer<double>(padded);
  slices->tiles.resize(ceilDiv(padded, kTileRows));
  const Buffer<std::int32_t> position = numberBreadthFirst(a, slices->order);
  parallelRanges(std::ssize(slices->tiles), 16, [&](Index begin, Index end) {
    Lanes lanes;
    Tile draft;  // copied, so that no tile keeps spare capacity
    for (Index t = begin; t < end; t++) {
      draft.indices.clear();
      draft.values.clear();
      draft.rows = std::min(kTileRows, padded - t * kTileRows);
      draft.firstRead = draft.lastRead = t;
      for (Index top = t * kTileRows; top < t * kTileRows + draft.rows; top += kSliceRows) {
        for (Index r = 0; r < kSliceRows; r++) {
          slices->diagonal[top + r] = readRow(a, *slices, position, top + r, lanes.at(r));
        }
        appendSlice(lanes, top, a.isComplex, draft);
      }
      slices->tiles[t] = draft;
    }
  });
  return slices;
}

SparsePtr renumberedRows(const Slices& slices, const Block& c) {
  require(c.rows == slices.order.size(), "vectors that fit the slices");
  const Matrix renumbered(c.rows, c.cols, c.isComplex);
  for (Index i = 0; i < c.rows; i++) std::copy_n(c.row(slices.order[i]), c.cols * c.parts(), renumbered.row(i));
  return sparseFromDense({renumbered, Op::Transpose});
}

}  // namespace resolvent
