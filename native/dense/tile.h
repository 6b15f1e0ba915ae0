// Products in registers, for callers that read their factors in place and put each row of the result where it belongs.
// All is in doubles: a complex left factor is walked as a real one, against the rows b and ib on the right.
#pragma once

#include <algorithm>
#include <array>

#include "runtime/simd.h"

namespace resolvent {

inline constexpr int kTileVectors = 3;
inline constexpr Index kTileSweep = 96;  // rows that stay in cache while every strip passes over them

template <int Lanes, int Height, int Vectors>
struct Tile {
  using Vector = typename Simd<Lanes>::Vector;

  [[gnu::always_inline]] Tile() {
#pragma GCC unroll 24
    for (int k = 0; k < Height * Vectors; k++) sums[k / Vectors][k % Vectors] = Vector{};
  }

  // Row i += entry(i) · b.
  template <class Entry>
  [[gnu::always_inline]] void add(const Entry& entry, const double* b) {
    Vector row[Vectors];  // NOLINT(modernize-avoid-c-arrays): std::array drops the vector's attributes
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; v++) Simd<Lanes>::loadToRegister(row[v], b + Index{v} * Lanes);
#pragma GCC unroll 8
    for (int i = 0; i < Height; i++) {
      const double weight = entry(i);
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; v++) sums[i][v] += weight * row[v];
    }
  }

  // Calls take(i, v, sum) for the first `rows` rows.
  template <class Take>
  [[gnu::always_inline]] void drain(Index rows, const Take& take) const {
#pragma GCC unroll 8
    for (int i = 0; i < Height; i++) {
      if (i >= rows) break;
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; v++) take(Index{i}, Index{v}, sums[i][v]);
    }
  }

  Vector sums[Height][Vectors];  // NOLINT(modernize-avoid-c-arrays)
};

// Calls body<Vectors>(first) for strips that cover `vectors` vectors, from the last to the first.
template <int Widest = kTileVectors, class Body>
[[gnu::always_inline]] inline void forTileStrips(Index vectors, const Body& body) {
  Index first = vectors / Widest * Widest;
  if constexpr (Widest > 1) {
    if (vectors - first == 2) body.template operator()<2>(first);
    if (vectors - first == 1) body.template operator()<1>(first);
  }
  while ((first -= Widest) >= 0) body.template operator()<Widest>(first);
}

// Calls body<Height>(top) for tiles that cover [begin, end). Their heights are even, and the last may overhang.
template <int Lanes, int Vectors, class Body>
[[gnu::always_inline]] inline void forTiles(Index begin, Index end, const Body& body) {
  constexpr int kHeight = std::min(8, (Lanes == 8 ? 24 : 12) / Vectors);
  constexpr int kLow = kHeight == 8 ? 4 : 2;
  for (; end - begin > kLow; begin += kHeight) body.template operator()<kHeight>(begin);
  if (begin < end) body.template operator()<kLow>(begin);
}

// The rows from `top` on, with the last one repeated where a tile overhangs `end`.
template <int Height>
[[gnu::always_inline]] inline std::array<const double*, Height> tileRows(const double* a, Index stride, Index top,
                                                                         Index end) {
  std::array<const double*, Height> rows{};
#pragma GCC unroll 8
  for (int i = 0; i < Height; i++) rows[i] = a + std::min(top + i, end - 1) * stride;
  return rows;
}

// Rows [top, end) of a · b, as far as one tile goes. `a` is contiguous and comes from memory, so it is fetched ahead.
template <int Lanes, int Height, int Vectors>
[[gnu::always_inline]] inline void addStreamedRows(Tile<Lanes, Height, Vectors>& tile, const double* a, Index stride,
                                                   Index top, Index end, Index depth, const double* b, Index bStride) {
  constexpr Index kAhead = 256;  // doubles, which cover the latency of memory
  const auto rows = tileRows<Height>(a, stride, top, end);
  const double* ahead = rows[0] + 2 * Height * stride + kAhead;
  for (Index p = 0; p < depth; p++, b += bStride) {
    __builtin_prefetch(ahead + p * Height, 0, 2);
    tile.add([&](int i) { return rows[i][p]; }, b);
  }
}

// target[0, Lanes) −= sum
template <int Lanes>
[[gnu::always_inline]] inline void subtractLanes(double* target, const typename Simd<Lanes>::Vector& sum) {
  typename Simd<Lanes>::Vector value;
  Simd<Lanes>::load(value, target);
  value -= sum;
  Simd<Lanes>::store(target, value);
}

}  // namespace resolvent
