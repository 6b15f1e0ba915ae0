#include "factor/panels/sweeps.h"

#include "dense/tile.h"

namespace resolvent {
namespace {

constexpr Index kRowsAhead = 16;       // of a block; they cover the latency of memory
constexpr Index kBackwardRows = 40;    // of the widest panel, they fill the first-level cache
constexpr Index kBackwardAhead = 512;  // doubles

// One or two columns get short vectors, which makes the workspace that much smaller.
template <class Step>
struct AtWidth {
  template <int Lanes, class... Args>
  static void run(const Sweep& sweep, const Args&... args) {
    if (sweep.work.cols == 2) return Step::template run<2, 1>(sweep, args...);
    Step::template run<Lanes, kTileVectors>(sweep, args...);
  }
};

// The rows of the workspace `distance` away from the panel's own, which a later panel starts with.
[[gnu::always_inline]] inline void prefetchRows(const Sweep& sweep, const Panel& panel, Index distance) {
  const double* rows = sweep.work.data + (panel.first + distance) * sweep.work.cols;
  for (Index k = 0; k < std::min(panel.width, kRowsAhead) * sweep.work.cols; k += 8) __builtin_prefetch(rows + k);
}

template <bool Loads>
struct Transfer {
  template <int Lanes, int Widest>
  static void run(const Sweep& sweep, const Outside& outside, Index begin, Index end) {
    const Block block = outside.block;
    const Block work = sweep.work;
    const std::int32_t* order = sweep.symbolic->order.data();
    const Index last = sweep.symbolic->size() - 1;
    typename Simd<Lanes>::Vector signs{};
    for (int lane = 0; lane < Lanes; lane++) signs[lane] = outside.conjugated && lane % 2 == 1 ? -1 : 1;
    for (Index k = begin; k < end; k++) {
      const std::int32_t coming = order[Loads ? std::min(k + kRowsAhead, last) : std::max<Index>(k - kRowsAhead, 0)];
      __builtin_prefetch(block.row(coming));
      __builtin_prefetch(outside.scales + coming);
      const auto scale = signs * outside.scales[order[k]];
      const double* source = Loads ? block.row(order[k]) : work.row(k);
      double* target = Loads ? work.row(k) : block.row(order[k]);
      typename Simd<Lanes>::Vector value{};
      if (Loads) Simd<Lanes>::store(target + work.cols - Lanes, value);
      Index j = 0;
      for (; j + Lanes <= block.cols; j += Lanes) {
        Simd<Lanes>::load(value, source + j);
        Simd<Lanes>::store(target + j, scale * value);
      }
      for (; j < block.cols; j++) target[j] = scale[j % 2] * source[j];
    }
  }
};

struct Forward {
  // Row i of a right factor; for complex entries, the rows x and ix.
  template <int Lanes>
  [[gnu::always_inline]] static void put(double* packed, Index parts, Index width, Index i, Index left,
                                         const typename Simd<Lanes>::Vector& x) {
    Simd<Lanes>::store(packed + i * parts * width + left, x);
    if (parts == 1) return;
    typename Simd<Lanes>::Vector rotated{};
    Simd<Lanes>::addTimesI(rotated, x);
    Simd<Lanes>::store(packed + (2 * i + 1) * width + left, rotated);
  }

  template <int Lanes, int Widest>
  static void run(const Sweep& sweep, const Panel& panel, const Triangle& side, const InversePivots& pivots,
                  const std::int32_t* below) {
    using Vector = typename Simd<Lanes>::Vector;
    const Index parts = sweep.parts;
    const Index width = Widest == 1 ? Lanes : sweep.work.cols;
    const Index own = panel.width;
    const Index depth = own * parts;
    const double* values = side.values + panel.offset * parts;
    double* work = sweep.work.data;
    double* x = sweep.scratch;
    double* y = x + depth * width;
    prefetchRows(sweep, panel, panel.width + kRowsAhead);
    for (Index left = 0; left < width; left += Lanes) {
      for (Index i = 0; i < own; i++) {
        Vector entry;
        Simd<Lanes>::load(entry, work + side.pivotRows[panel.first + i] * width + left);
        put<Lanes>(x, parts, width, i, left, entry);
      }
    }
    forTileStrips<Widest>(width / Lanes, [&]<int Vectors>(Index strip) {
      forTiles<Lanes, Vectors>(0, own, [&]<int Height>(Index top) {
        Tile<Lanes, Height, Vectors> tile;
        addStreamedRows(tile, values, depth, top, own, std::min(own, top + Height) * parts, x + strip * Lanes, width);
        tile.drain(own - top, [&](Index i, Index v, const Vector& sum) {
          put<Lanes>(y, parts, width, top + i, (strip + v) * Lanes, sum);
        });
      });
    });
    for (Index begin = own; begin < panel.height; begin += kTileSweep) {
      const Index end = std::min(panel.height, begin + kTileSweep);
      forTileStrips<Widest>(width / Lanes, [&]<int Vectors>(Index strip) {
        forTiles<Lanes, Vectors>(begin, end, [&]<int Height>(Index top) {
          Tile<Lanes, Height, Vectors> tile;
          addStreamedRows(tile, values, depth, top, end, depth, y + strip * Lanes, width);
          tile.drain(end - top, [&](Index i, Index v, const Vector& sum) {
            subtractLanes<Lanes>(work + below[top - own + i] * width + (strip + v) * Lanes, sum);
          });
        });
      });
    }
    if (parts == 1) return divide<Lanes, 1>(panel, pivots, y, work, width);
    divide<Lanes, 2>(panel, pivots, y, work, width);
  }

  // No pair crosses the end of a panel, so the weights that reach beyond are zero.
  template <int Lanes, int Parts>
  [[gnu::always_inline]] static void divide(const Panel& panel, const InversePivots& pivots, const double* y,
                                            double* work, Index width) {
    const Index first = panel.first;
    const Index last = panel.width - 1;
    for (Index left = 0; left < width; left += Lanes) {
      for (Index i = 0; i <= last; i++) {
        Tile<Lanes, 1, 1> sum;
        const auto add = [&](const double* weights, Index at, Index source) {
          for (Index part = 0; part < Parts; part++) {
            sum.add([&](int) { return weights[at * Parts + part]; }, y + (source * Parts + part) * width + left);
          }
        };
        add(pivots.diagonal, first + i, i);
        add(pivots.above, first + i, std::min(i + 1, last));
        add(pivots.below, first + (i > 0 ? i - 1 : last), std::max<Index>(i - 1, 0));
        Simd<Lanes>::store(work + (first + i) * width + left, sum.sums[0][0]);
      }
    }
  }
};

struct Backward {
  template <int Lanes, int Widest>
  static void run(const Sweep& sweep, const Panel& panel, const Triangle& side, bool conjugated) {
    using Vector = typename Simd<Lanes>::Vector;
    const Index parts = sweep.parts;
    const Index width = Widest == 1 ? Lanes : sweep.work.cols;
    const Index own = panel.width;
    const Index stride = own * parts;
    const double* values = side.values + panel.offset * parts;
    const std::int32_t* rows = panel.rows;
    double* work = sweep.work.data;
    double* solved = sweep.scratch;
    const double sign = conjugated ? -1 : 1;
    prefetchRows(sweep, panel, -2 * kRowsAhead);
    for (const Index back : {3, 4}) __builtin_prefetch(rows - back * kRowsAhead);
    // The factor is read from its end to its start, in stretches of rows, of which the first is the diagonal block.
    for (Index end = panel.height, begin = 0; end > 0; end = begin) {
      begin = end > own ? std::max(own, end - kBackwardRows) : 0;
      const double* ahead = values + (2 * begin - end) * stride - kBackwardAhead;
      forTileStrips<Widest>(width / Lanes, [&]<int Vectors>(Index strip) {
        forTiles<Lanes, Vectors>(0, stride, [&]<int Height>(Index left) {
          Tile<Lanes, Height, Vectors> tile;
          const double* fetched = ahead + left * (end - begin) - begin * Height;
          Index i = begin;
          for (; begin == 0 && i * parts < left; i++) __builtin_prefetch(fetched + i * Height, 0, 2);
          for (const double* row = values + i * stride + left; i < end; i++, row += stride) {
            __builtin_prefetch(fetched + i * Height, 0, 2);
            tile.add([&](int j) { return row[j]; }, work + rows[i] * width + strip * Lanes);
          }
          const auto take = [&](Index j, Index v, const Vector& sum) {
            const Index at = j * width + (strip + v) * Lanes;
            if (begin == 0) return Simd<Lanes>::store(solved + at, sum);
            subtractLanes<Lanes>(work + panel.first * width + at, sum);
          };
          if (parts == 1) {
            return tile.drain(stride - left, [&](Index j, Index v, const Vector& sum) { take(left + j, v, sum); });
          }
          tile.drain(stride - left, [&](Index j, Index v, Vector sum) {
            if (j % 2 == 1) return;
            Simd<Lanes>::addTimesI(sum, sign * tile.sums[j + 1][v]);
            take((left + j) / 2, v, sum);
          });
        });
      });
    }
    for (Index left = 0; left < width; left += Lanes) {
      for (Index j = 0; j < own; j++) {
        Vector entry;
        Simd<Lanes>::load(entry, solved + j * width + left);
        Simd<Lanes>::store(work + side.pivotRows[panel.first + j] * width + left, entry);
      }
    }
  }
};

}  // namespace

Index sweepWidth(Index doubles) { return doubles <= 2 ? 2 : roundUp(doubles, simdLanes()); }

void loadRows(const Sweep& sweep, const Outside& source, Index begin, Index end) {
  runSimd<AtWidth<Transfer<true>>>(sweep, source, begin, end);
}

void storeRows(const Sweep& sweep, const Outside& target, Index begin, Index end) {
  runSimd<AtWidth<Transfer<false>>>(sweep, target, begin, end);
}

void sweepForward(const Sweep& sweep, const Panel& panel, const Triangle& side, const InversePivots& pivots,
                  const std::int32_t* below) {
  runSimd<AtWidth<Forward>>(sweep, panel, side, pivots, below);
}

void sweepBackward(const Sweep& sweep, const Panel& panel, const Triangle& side, bool conjugated) {
  runSimd<AtWidth<Backward>>(sweep, panel, side, conjugated);
}

}  // namespace resolvent
