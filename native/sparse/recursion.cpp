#include "sparse/recursion.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "runtime/error.h"
#include "runtime/pool.h"
#include "runtime/simd.h"

namespace resolvent {
namespace {

// Fewer take less time than handing them to another thread.
constexpr Index kTilesPerPart = 12;
constexpr Index kDotEntriesPerPart = 20000;
// If β² is less than this share of w*w, the difference that gives it has lost digits, and it is measured.
constexpr double kLeastShare = 1.0 / 16;

struct Sums {
  double vv = 0;
  double vw = 0;
  double ww = 0;
};

struct Pass {
  const Slices* matrix;
  Index planes;  // 1 for real vectors, and 2 for complex ones
  double* newer;
  double* older;
  double along;
  double beta;
  double shift;
};

// newer ← (newer − along · older) / β on one tile.
struct Finish {
  template <int Lanes>
  static void run(const Pass& pass, Index tile) {
    const double along = pass.along;
    const double scale = pass.beta > 0 ? 1 / pass.beta : 1;
    for (Index plane = 0; plane < pass.planes; plane++) {
      const Index begin = plane * pass.matrix->diagonal.size() + tile * kTileRows;
      const Index end = begin + pass.matrix->tiles[tile].rows;
      double* newer = pass.newer;
      const double* older = pass.older;
      for (Index i = begin; i < end; i += Lanes) {
        typename Simd<Lanes>::Vector w;
        typename Simd<Lanes>::Vector v;
        Simd<Lanes>::load(w, newer + i);
        Simd<Lanes>::load(v, older + i);
        Simd<Lanes>::store(newer + i, (w - along * v) * scale);
      }
    }
  }
};

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array drops the vector's attributes

// older ← (H − shift) · newer − β · older on one tile.
struct Multiply {
  template <int Lanes>
  static void run(const Pass& pass, Index tile, Sums* sums) {
    if (pass.matrix->isComplex) return onTile<Lanes, 2, 2>(pass, tile, *sums);
    if (pass.planes == 2) return onTile<Lanes, 2, 1>(pass, tile, *sums);
    onTile<Lanes, 1, 1>(pass, tile, *sums);
  }

  template <class Vector>
  [[gnu::always_inline]] static void gather(Vector& target, const double* x, const std::int32_t* indices) {
    Vector gathered{};
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < sizeof(Vector) / sizeof(double); lane++) gathered[lane] = x[indices[lane]];
    target = gathered;
  }

  // w += the entries off the diagonal times x, for the rows of a slice. w holds the planes of each vector in turn.
  template <int Lanes, int Planes, int Parts, bool Consecutive, bool Uniform>
  [[gnu::always_inline]] static void addSlice(typename Simd<Lanes>::Vector* w, const double* x, Index stride,
                                              const std::int32_t* indices, const double* values, Index width) {
    using Vector = typename Simd<Lanes>::Vector;
    for (Index k = 0; k < width; k++) {
#pragma GCC unroll 4
      for (Index lane = 0; lane < kSliceRows; lane += Lanes) {
        Vector source[Planes];
        std::conditional_t<Uniform, double, Vector> entry[Parts];
#pragma GCC unroll 2
        for (int p = 0; p < Planes; p++) {
          if constexpr (Consecutive) Simd<Lanes>::load(source[p], x + p * stride + indices[k] + lane);
          if constexpr (!Consecutive) gather(source[p], x + p * stride, indices + k * kSliceRows + lane);
        }
#pragma GCC unroll 2
        for (int p = 0; p < Parts; p++) {
          if constexpr (Uniform) entry[p] = values[k * Parts + p];
          if constexpr (!Uniform) Simd<Lanes>::load(entry[p], values + (k * Parts + p) * kSliceRows + lane);
        }
        Vector* own = w + lane / Lanes * Planes;
        own[0] += entry[0] * source[0];
        if constexpr (Planes == 2) own[1] += entry[0] * source[1];
        if constexpr (Parts == 2) {
          own[0] -= entry[1] * source[1];
          own[1] += entry[1] * source[0];
        }
      }
    }
  }

  template <int Lanes, int Planes, int Parts>
  [[gnu::always_inline]] static void onTile(const Pass& given, Index tile, Sums& sums) {
    using Vector = typename Simd<Lanes>::Vector;
    const Pass pass = given;
    const Index stride = pass.matrix->diagonal.size();
    const Index end = tile * kTileRows + pass.matrix->tiles[tile].rows;
    const double* diagonals = pass.matrix->diagonal.data();
    const std::int32_t* indices = pass.matrix->tiles[tile].indices.data();
    const double* values = pass.matrix->tiles[tile].values.data();
    // The tile that is finished next is fetched meanwhile, so that memory works while this one computes.
    const Index coming = std::min(pass.matrix->tiles[tile].lastRead + 1, std::ssize(pass.matrix->tiles) - 2);
    const Index ahead = std::max<Index>(coming - tile, 0) * kTileRows;
    Vector vv{};
    Vector vw{};
    Vector ww{};
    for (Index top = tile * kTileRows; top < end; top += kSliceRows) {
      for (int p = 0; p < Planes; p++) {
        __builtin_prefetch(pass.newer + p * stride + top + ahead, 1, 2);
        __builtin_prefetch(pass.older + p * stride + top + ahead, 1, 2);
      }
      __builtin_prefetch(diagonals + std::min(top + kTileRows / 4, stride));
      const std::int32_t header = *indices++;
      const Index width = header >> 2;
      constexpr int kVectors = kSliceRows / Lanes * Planes;
      const auto placeOf = [&](int k) { return k % Planes * stride + top + Index{k / Planes} * Lanes; };
      Vector v[kVectors];
      Vector w[kVectors];
#pragma GCC unroll 8
      for (int k = 0; k < kVectors; k++) {
        Vector diagonal;
        Simd<Lanes>::load(diagonal, diagonals + placeOf(k - k % Planes));
        Simd<Lanes>::loadToRegister(v[k], pass.newer + placeOf(k));
        Simd<Lanes>::loadToRegister(w[k], pass.older + placeOf(k));
        w[k] = (diagonal - pass.shift) * v[k] - pass.beta * w[k];
      }
      const std::int32_t form = header & (kConsecutive | kUniform);
      if (form == (kConsecutive | kUniform)) {
        addSlice<Lanes, Planes, Parts, true, true>(w, pass.newer, stride, indices, values, width);
      } else if (form == kConsecutive) {
        addSlice<Lanes, Planes, Parts, true, false>(w, pass.newer, stride, indices, values, width);
      } else if (form == kUniform) {
        addSlice<Lanes, Planes, Parts, false, true>(w, pass.newer, stride, indices, values, width);
      } else {
        addSlice<Lanes, Planes, Parts, false, false>(w, pass.newer, stride, indices, values, width);
      }
#pragma GCC unroll 8
      for (int k = 0; k < kVectors; k++) {
        const Vector sum = w[k];
        Simd<Lanes>::store(pass.older + placeOf(k), sum);
        vv += v[k] * v[k];
        vw += v[k] * sum;
        ww += sum * sum;
      }
      indices += width * ((header & kConsecutive) != 0 ? 1 : kSliceRows);
      values += width * Parts * ((header & kUniform) != 0 ? 1 : kSliceRows);
    }
    for (int lane = 0; lane < Lanes; lane++) sums = {sums.vv + vv[lane], sums.vw + vw[lane], sums.ww + ww[lane]};
  }
};

// NOLINTEND(modernize-avoid-c-arrays)

// Pairwise, so that the rounding does not grow with the tiles.
Sums totalOf(const Sums* sums, Index count) {
  if (count == 1) return *sums;
  const Sums first = totalOf(sums, count / 2);
  const Sums second = totalOf(sums + count / 2, count - count / 2);
  return {first.vv + second.vv, first.vw + second.vw, first.ww + second.ww};
}

// The tiles, ascending, that a part other than their own reads.
std::vector<Index> sharedTiles(const Slices& matrix, Index parts) {
  const Index tiles = std::ssize(matrix.tiles);
  std::vector<bool> isShared(tiles);
  for (Index part = 0; part < parts; part++) {
    const Index begin = tiles * part / parts;
    const Index end = tiles * (part + 1) / parts;
    Index first = begin;
    Index last = end - 1;
    for (Index t = begin; t < end; t++) {
      first = std::min(first, matrix.tiles[t].firstRead);
      last = std::max(last, matrix.tiles[t].lastRead);
    }
    for (Index t = first; t <= last; t++) isShared[t] = isShared[t] || t < begin || t >= end;
  }
  std::vector<Index> shared;
  for (Index t = 0; t < tiles; t++) {
    if (isShared[t]) shared.push_back(t);
  }
  return shared;
}

// Σ values[k] · x[columns[k]], with every `step`th value.
double sparseDot(const double* values, Index step, const std::int32_t* columns, Index count, const double* x) {
  std::array<double, 4> sums{};
  Index k = 0;
  for (; k + 4 <= count; k += 4) {
#pragma GCC unroll 4
    for (Index j = 0; j < 4; j++) sums.at(j) += values[(k + j) * step] * x[columns[k + j]];
  }
  for (; k < count; k++) sums[0] += values[k * step] * x[columns[k]];
  return sums[0] + sums[1] + sums[2] + sums[3];
}

}  // namespace

Recursion::Recursion(std::shared_ptr<const Slices> matrix, SparsePtr left, const Block& b, double length)
    : matrix_(std::move(matrix)),
      left_(std::move(left)),
      isComplex_(b.isComplex),
      newer_(b.parts() * matrix_->diagonal.size(), 0),
      older_(newer_.size(), 0) {
  require(b.rows == matrix_->order.size() && b.cols == 1 && left_->cols == b.rows && length > 0 &&
              (b.isComplex || !(matrix_->isComplex || left_->isComplex)),
          "a start that fits its recursion");
  for (Index plane = 0; plane < b.parts(); plane++) {
    double* target = &newer_[plane * matrix_->diagonal.size()];
    for (Index i = 0; i < b.rows; i++) target[i] = b.row(matrix_->order[i])[plane] / length;
  }
}

std::vector<double> Recursion::advance(Index steps) {
  const Index parts = std::clamp<Index>(std::ssize(matrix_->tiles) / kTilesPerPart, 1, availableThreads());
  const std::vector<Index> shared = sharedTiles(*matrix_, parts);
  std::vector<double> results;
  for (Index k = 0; k < steps && !hasEnded_; k++) {
    results.push_back(matrix_->unit * step(parts, shared));
    results.push_back(matrix_->unit * beta_);
    appendDots(results);
  }
  return results;
}

double Recursion::step(Index parts, const std::vector<Index>& shared) {
  const Index tiles = std::ssize(matrix_->tiles);
  const Pass pass{matrix_.get(), isComplex_ ? 2 : 1, newer_.data(), older_.data(), along_, beta_, shift_};
  parallelRanges(std::ssize(shared), 2 * kTilesPerPart, [&](Index begin, Index end) {
    for (Index k = begin; k < end; k++) runSimd<Finish>(pass, shared[k]);
  });
  std::vector<Sums> sums(tiles);
  parallelFor(parts, [&](Index part) {
    const Index end = tiles * (part + 1) / parts;
    Index next = tiles * part / parts;  // to finish
    for (Index t = next; t < end; t++) {
      for (; next <= matrix_->tiles[t].lastRead && next < end; next++) {
        if (!std::binary_search(shared.begin(), shared.end(), next)) runSimd<Finish>(pass, next);
      }
      runSimd<Multiply>(pass, t, &sums[t]);
    }
  });
  std::swap(newer_, older_);
  const auto [vv, vw, ww] = totalOf(sums.data(), tiles);
  along_ = vw / vv;
  shift_ += along_;
  double square = ww - along_ * vw;
  if (square < kLeastShare * ww) {
    parallelRanges(tiles, kTilesPerPart, [&](Index begin, Index end) {
      std::fill(&sums[begin], sums.data() + end, Sums{});
      for (Index t = begin; t < end; t++) {
        for (Index i = t * pass.planes * kTileRows; i < std::min(newer_.size(), (t + 1) * pass.planes * kTileRows);
             i++) {
          newer_[i] -= along_ * older_[i];
          sums[t].ww += squared(newer_[i]);
        }
      }
    });
    square = totalOf(sums.data(), tiles).ww;
    along_ = 0;
  }
  const double rounding = std::numeric_limits<double>::epsilon() * (std::abs(shift_) + beta_);
  beta_ = std::sqrt(square) > rounding ? std::sqrt(square) : 0;
  hasEnded_ = beta_ == 0;
  return shift_;
}

void Recursion::appendDots(std::vector<double>& results) const {
  const Sparse& left = *left_;
  const Index first = std::ssize(results);
  const Index parts = left.isComplex ? 2 : 1;
  results.resize(first + 2 * left.rows);
  parallelRanges(left.rows, left.rows * kDotEntriesPerPart / (left.entries() + 1), [&](Index begin, Index end) {
    for (Index c = begin; c < end; c++) {
      const auto dot = [&](Index part, Index plane) -> double {
        if (part >= parts || (plane > 0 && !isComplex_)) return 0;
        return sparseDot(&left.storage[left.starts[c] * parts + part], parts, &left.columns[left.starts[c]],
                         left.starts[c + 1] - left.starts[c], &older_[plane * matrix_->diagonal.size()]);
      };
      results[first + 2 * c] = dot(0, 0) + dot(1, 1);
      results[first + 2 * c + 1] = dot(0, 1) - dot(1, 0);
    }
  });
}

}  // namespace resolvent
