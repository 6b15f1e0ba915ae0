// With a = x + iy, b = u + iv and k = (x + y)v:   Im ab = k + y(u − v),   −Re ab = k − x(u + v).
// Of the ways to save a product, this one keeps the digits of an imaginary part that is small, as near the real axis.
#include "dense/gauss_gemm.h"

#include <algorithm>
#include <array>

#include "runtime/simd.h"

namespace resolvent {
namespace {

// The three planes of a chunk of b stay in the second-level cache, and those of a few rows of `a` in the first.
constexpr Index kChunkWidth = 96;
constexpr Index kChunkDepth = 96;
constexpr int kStripVectors = 3;
constexpr int kLineEntries = 4;  // complex numbers in a cache line
constexpr int tileHeight(int lanes) { return lanes == 8 ? 8 : 4; }

struct Chunk {
  Complex alpha;
  Operand a;
  Operand b;
  Block c;
  const std::int32_t* scatter;
  bool add;
  double* packed;
};

template <int Lanes>
[[gnu::always_inline]] inline Index vectorsAt(Index left, Index cols) {
  return std::min<Index>(kStripVectors, ceilDiv(cols - left, Lanes));
}

// One row of a strip of alpha · b, into the planes v, u − v and −(u + v).
[[gnu::always_inline]] inline void packEntries(const Chunk& chunk, const double* __restrict source, Index step,
                                               Index count, double* __restrict first, double* __restrict second,
                                               double* __restrict third) {
  const double sign = conjugates(chunk.b.op) ? -1 : 1;
  const double re = chunk.alpha.real();
  const double im = chunk.alpha.imag();
  for (Index j = 0; j < count; j++) {
    const double u = re * source[j * step] - im * sign * source[j * step + 1];
    const double v = im * source[j * step] + re * sign * source[j * step + 1];
    first[j] = v;
    second[j] = u - v;
    third[j] = -u - v;
  }
}

// Strip after strip, and in each plane after plane.
template <int Lanes>
[[gnu::always_inline]] inline void packRight(const Chunk& chunk) {
  constexpr Index kWholeStrip = Index{kStripVectors} * Lanes;
  const Operand& b = chunk.b;
  for (Index left = 0; left < b.cols(); left += kWholeStrip) {
    const Index width = vectorsAt<Lanes>(left, b.cols()) * Lanes;
    const Index count = std::min(width, b.cols() - left);
    const Index plane = b.rows() * width;
    double* strip = chunk.packed + 3 * left * b.rows();
    if (count < width) std::fill_n(strip, 3 * plane, 0.0);
    for (Index p = 0; p < b.rows(); p++) {
      double* row = strip + p * width;
      const auto pack = [&](const double* source, Index step, Index entries) {
        packEntries(chunk, source, step, entries, row, row + plane, row + 2 * plane);
      };
      if (transposes(b.op)) {
        pack(b.block.row(left) + 2 * p, 2 * b.block.stride, count);
      } else if (count == kWholeStrip) {
        pack(b.block.row(p) + 2 * left, 2, kWholeStrip);
      } else {
        pack(b.block.row(p) + 2 * left, 2, count);
      }
    }
  }
}

// A few rows of the product. The planes of `a` keep its orientation, so that copying needs no transposition.
template <int Lanes, bool Transposed>
class Tile {
 public:
  static constexpr int kHeight = tileHeight(Lanes);

  explicit Tile(const Chunk& chunk) : chunk_(chunk) {}

  [[gnu::always_inline]] void compute(Index top) {
    const Index height = std::min<Index>(kHeight, chunk_.a.rows() - top);
    packLeft(chunk_.a.rowRange(top, top + height).block);
    fetched_ = top;
    for (Index left = 0; left < chunk_.c.cols; left += Index{kStripVectors} * Lanes) {
      strip<kStripVectors>(left, vectorsAt<Lanes>(left, chunk_.c.cols));
    }
    for (Index i = 0; i < height; i++) store(i, target(top + i));
  }

 private:
  using Vector = typename Simd<Lanes>::Vector;
  using Plane = std::array<double, kHeight * kChunkDepth>;
  using Rows = std::array<double, kHeight * kChunkWidth>;
  static constexpr Index kLineStep = Transposed ? kHeight : kChunkDepth;

  [[nodiscard]] double* target(Index i) const {
    return chunk_.c.row(chunk_.scatter == nullptr ? i : chunk_.scatter[i]);
  }

  [[gnu::always_inline]] void packLeft(const Block& rows) {
    const double sign = conjugates(chunk_.a.op) ? -1 : 1;
    const auto fill = [&](Index length) {
      for (Index line = 0; line < rows.rows; line++) {
        const double* __restrict source = rows.row(line);
        for (Index k = 0; Transposed && k < kHeight; k += kLineEntries)
          __builtin_prefetch(source + 2 * (2 * kHeight + k), 0, 2);
        for (Index k = 0; k < length; k++) {
          const double x = real_[line * kLineStep + k] = source[2 * k];
          const double y = imaginary_[line * kLineStep + k] = sign * source[2 * k + 1];
          sum_[line * kLineStep + k] = x + y;
        }
      }
    };
    if (rows.cols == kLineStep) return fill(kLineStep);
    fill(rows.cols);
  }

  template <int Vectors>
  [[gnu::always_inline]] void strip(Index left, Index vectors) {
    if constexpr (Vectors > 1) {
      if (vectors < Vectors) return strip<Vectors - 1>(left, vectors);
    }
    const Index plane = chunk_.a.cols() * Vectors * Lanes;
    const double* b = chunk_.packed + 3 * left * chunk_.a.cols();
    multiply<Vectors>(sum_, b, nullptr, &negatedReal_[left]);
    multiply<Vectors>(imaginary_, b + plane, &negatedReal_[left], &imaginaryResult_[left]);
    multiply<Vectors>(real_, b + 2 * plane, &negatedReal_[left], &negatedReal_[left]);
  }

  // result = start + a · b
  template <int Vectors>
  [[gnu::always_inline]] void multiply(const Plane& a, const double* b, const double* start, double* result) {
    // NOLINTBEGIN(modernize-avoid-c-arrays): std::array drops the vector's attributes
    Vector sums[kHeight][Vectors] = {};
    const auto forSums = [&](const auto& body) {
#pragma GCC unroll 8
      for (int i = 0; i < kHeight; i++) {
#pragma GCC unroll 4
        for (int v = 0; v < Vectors; v++) body(sums[i][v], i * kChunkWidth + Index{v} * Lanes);
      }
    };
    if (start != nullptr) forSums([&](Vector& sum, Index at) { Simd<Lanes>::load(sum, start + at); });
    const auto step = [&](Index p) {
      Vector row[Vectors];
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; v++) Simd<Lanes>::loadToRegister(row[v], b + (p * Vectors + v) * Lanes);
#pragma GCC unroll 8
      for (int i = 0; i < kHeight; i++) {
        const double entry = a[Transposed ? p * kHeight + i : i * kChunkDepth + p];
#pragma GCC unroll 4
        for (int v = 0; v < Vectors; v++) sums[i][v] += entry * row[v];
      }
    };
    // NOLINTEND(modernize-avoid-c-arrays)
    const Index last = chunk_.a.rows() - 1;
    const double* ofTarget = target(std::min(fetched_, last));
    const double* ofLeft = Transposed ? ofTarget : chunk_.a.block.row(std::min(fetched_ + kHeight, last));
    fetched_++;
    const Index depth = chunk_.a.cols();
    Index p = 0;
    for (; p + kLineEntries <= depth; p += kLineEntries) {
      __builtin_prefetch(ofTarget + 2 * p, 0, 2);
      __builtin_prefetch(ofLeft + 2 * p, 0, 2);
      // NOLINTNEXTLINE(bugprone-branch-clone): with sixteen registers, unrolled steps would spill the sums
      if constexpr (Lanes == 8) {
#pragma GCC unroll 4
        for (int k = 0; k < kLineEntries; k++) step(p + k);
      } else {
#pragma GCC unroll 1
        for (int k = 0; k < kLineEntries; k++) step(p + k);
      }
    }
    for (; p < depth; p++) step(p);
    forSums([&](const Vector& sum, Index at) { Simd<Lanes>::store(result + at, sum); });
  }

  [[gnu::always_inline]] void store(Index i, double* __restrict row) const {
    const Index cols = chunk_.c.cols;
    if (!chunk_.add) std::fill_n(row, 2 * cols, 0.0);
    for (Index j = 0; j < cols; j++) {
      row[2 * j] -= negatedReal_[i * kChunkWidth + j];
      row[2 * j + 1] += imaginaryResult_[i * kChunkWidth + j];
    }
  }

  alignas(64) Plane real_{};
  Plane imaginary_{};
  Plane sum_{};
  Rows negatedReal_{};
  Rows imaginaryResult_{};
  Index fetched_ = 0;  // the row of c that the next product prefetches, with that of `a` one tile further
  const Chunk& chunk_;
};

struct ChunkKernel {
  template <int Lanes>
  static void run(const Chunk& chunk) {
    packRight<Lanes>(chunk);
    if (transposes(chunk.a.op)) return sweep<Tile<Lanes, true>>(chunk);
    sweep<Tile<Lanes, false>>(chunk);
  }

  template <class Rows>
  [[gnu::always_inline]] static void sweep(const Chunk& chunk) {
    Rows tile(chunk);
    for (Index top = 0; top < chunk.a.rows(); top += Rows::kHeight) tile.compute(top);
  }
};

}  // namespace

bool suitsGaussGemm(const Operand& a, const Operand& b, const Block& c) {
  return a.block.isComplex && b.block.isComplex && a.rows() >= 48 && a.cols() >= 24 && c.cols >= 24;
}

void gaussGemm(Complex alpha, const Operand& a, const Operand& b, Into into, const Block& c,
               const std::int32_t* scatter) {
  thread_local Buffer<double> scratch;
  double* packed = scratch.reserve(3 * kChunkDepth * kChunkWidth);
  const Index passes = ceilDiv(a.cols(), kChunkDepth);
  for (Index left = 0; left < c.cols; left += kChunkWidth) {
    const Index right = std::min(c.cols, left + kChunkWidth);
    for (Index pass = 0; pass < passes; pass++) {
      const Index begin = a.cols() * pass / passes;
      const Index end = a.cols() * (pass + 1) / passes;
      runSimd<ChunkKernel>(Chunk{alpha, a.columnRange(begin, end), b.rowRange(begin, end).columnRange(left, right),
                                 c.columnRange(left, right), scatter, into == Into::Add || pass > 0, packed});
    }
  }
}

}  // namespace resolvent
