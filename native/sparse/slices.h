// A Hermitian matrix laid out for many products with a single vector. Its rows are renumbered breadth first (Cuthill
// and McKee), so that a row reads only entries near its own whatever the caller's numbering. They are then stored in
// slices of eight, a lane a row. On a lattice most slices read runs of consecutive entries, and have one value for all
// lanes, so that the product reads little but the diagonal and the vectors.
#pragma once

#include "sparse/sparse.h"

namespace resolvent {

inline constexpr Index kSliceRows = 8;
// The vectors of a tile stay in the first cache.
inline constexpr Index kTileRows = 1024;

// What precedes the indices of a slice: the entries off the diagonal in its longest row, times four, plus these.
inline constexpr std::int32_t kConsecutive = 1;  // an index stands for eight consecutive ones
inline constexpr std::int32_t kUniform = 2;      // a value stands for eight equal ones

struct Tile {
  Index rows = 0;  // in whole slices
  std::vector<std::int32_t> indices;
  std::vector<double> values;  // of each entry the real parts, then any imaginary ones
  // The tiles that its rows read, itself included.
  Index firstRead = 0;
  Index lastRead = 0;
};

struct Slices {
  bool isComplex = false;
  double unit = 1;             // a power of two near the norm, by which the entries were divided
  Buffer<std::int32_t> order;  // the caller's number of each row
  Buffer<double> diagonal;     // padded with zeros to whole slices
  std::vector<Tile> tiles;

  [[nodiscard]] std::size_t bytes() const;
};

std::shared_ptr<const Slices> sliceMatrix(const Sparse& a);

// cᵀ, with its columns in the order of the slices.
SparsePtr renumberedRows(const Slices& slices, const Block& c);

}  // namespace resolvent
