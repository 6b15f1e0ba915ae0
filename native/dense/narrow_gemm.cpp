// One real kernel serves every type: with a = x + iy, the product a·b is x·b + y·(ib), so the packed right factor holds
// the rows b and ib, and the kernel walks `a` as an array of doubles.
#include "dense/narrow_gemm.h"

#include <algorithm>
#include <array>

#include "runtime/simd.h"

namespace resolvent {
namespace {

constexpr Index kChunkWidth = 256;      // doubles of c in one pass
constexpr Index kDepthAlongRows = 256;  // doubles of a row of `a` in one pass
constexpr Index kDepthAcrossRows = 48;  // rows of a transposed `a` in one pass
constexpr Index kRowsPerSweep = 120;    // a multiple of every tile height
constexpr Index kLine = 8;              // doubles in a cache line
constexpr Index kRowsAhead = 32;        // short rows that cover the latency of memory

// The columns of a pass are cut into strips of a few vectors, each packed on its own so that it stays in cache.
constexpr int usualStrip(int lanes) { return lanes == 8 ? 4 : 3; }
constexpr int widestStrip(int lanes) { return lanes == 8 ? 5 : 3; }

// Calls body(left, vectors) for each strip.
template <int Lanes, class Body>
[[gnu::always_inline]] inline void forStrips(Index width, const Body& body) {
  for (Index left = 0, remaining = ceilDiv(width, Lanes); remaining > 0;) {
    Index vectors = std::min<Index>(remaining, usualStrip(Lanes));
    if (remaining == usualStrip(Lanes) + 1) vectors = remaining <= widestStrip(Lanes) ? remaining : remaining / 2;
    body(left, vectors);
    left += vectors * Lanes;
    remaining -= vectors;
  }
}

struct Pass {
  const double* a;
  Index rowStep;    // doubles from one row of op(a) to the next
  Index depthStep;  // and from one column to the next
  Index parts;
  Index rows;
  Index depth;
  const double* packed;  // strip after strip, each of depth · parts rows
  double* c;
  Index cStride;
  Index width;
  const std::int32_t* scatter;
  bool add;
};

// Walks, a step for each of a tile's, over what a later tile (along rows) or the next pass (across rows) will read.
struct Lookahead {
  const double* at;
  Index step;
  Index turn = 0;  // is added after each round of the tile's rows
  int row = 0;

  [[gnu::always_inline]] void advance(int height) {
    at += step;
    if (++row < height) return;
    row = 0;
    at += turn;
  }
};

template <int Height, int Parts>
[[gnu::always_inline]] inline Lookahead lookahead(const Pass& pass, Index top, const double* a) {
  constexpr Index kStep = Index{Height} * Parts;
  if (pass.depthStep != Parts) {
    const double* next = a + pass.depth * pass.depthStep;
    if (pass.depthStep == pass.rows * Parts) return {next + top * Parts * (pass.depth - 1), kStep};
    return {next, pass.depthStep};
  }
  const double* later = a + (pass.depth * Parts < 8 * kLine ? kRowsAhead : Index{2} * Height) * pass.rowStep;
  if (pass.rowStep == pass.depth * Parts) return {later, kStep};
  return {later, pass.rowStep, kLine * Parts - Height * pass.rowStep};
}

template <int Lanes, int Height, int Vectors, int Parts>
[[gnu::always_inline]] inline void tile(const Pass& pass, Index top, Index left) {
  using Vector = typename Simd<Lanes>::Vector;
  const Index height = std::min<Index>(Height, pass.rows - top);
  std::array<const double*, Height> a{};
  Vector sums[Height][Vectors];  // NOLINT(modernize-avoid-c-arrays): std::array drops the vector's attributes
#pragma GCC unroll 8
  for (int i = 0; i < Height; i++) {
    a[i] = pass.a + (top + std::min<Index>(i, height - 1)) * pass.rowStep;
#pragma GCC unroll 8
    for (int v = 0; v < Vectors; v++) sums[i][v] = Vector{};
  }
  Lookahead ahead = lookahead<Height, Parts>(pass, top, a[0]);
  if (pass.scatter == nullptr && pass.cStride > pass.width) {
    for (Index i = top + kRowsAhead; i < top + kRowsAhead + Height; i++) {
      for (Index j = 0; j < Index{Vectors} * Lanes; j += kLine)
        __builtin_prefetch(pass.c + i * pass.cStride + left + j);
    }
  }
  const double* b = pass.packed + left * pass.depth * Parts;
  const Index end = pass.depth * pass.depthStep;
  for (Index p = 0; p < end; p += pass.depthStep, ahead.advance(Height)) {
#pragma GCC unroll 2
    for (int part = 0; part < Parts; part++, b += Index{Vectors} * Lanes) {
      __builtin_prefetch(ahead.at + kLine * part, 0, 2);
      Vector row[Vectors];  // NOLINT(modernize-avoid-c-arrays)
#pragma GCC unroll 8
      for (int v = 0; v < Vectors; v++) Simd<Lanes>::loadToRegister(row[v], b + Index{v} * Lanes);
#pragma GCC unroll 8
      for (int i = 0; i < Height; i++) {
        const double entry = a[i][p + part];
#pragma GCC unroll 8
        for (int v = 0; v < Vectors; v++) sums[i][v] += entry * row[v];
      }
    }
  }
#pragma GCC unroll 8
  for (int i = 0; i < Height; i++) {
    if (i >= height) break;
    const Index row = pass.scatter == nullptr ? top + i : pass.scatter[top + i];
    storeLanes<Lanes, Vectors>(sums[i], pass.c + row * pass.cStride + left, pass.width - left, pass.add);
  }
}

// Rows [top, bottom) of a strip `vectors` wide, in the tallest tiles that the registers hold.
template <int Lanes, int Vectors>
[[gnu::always_inline]] inline void strip(const Pass& pass, Index top, Index bottom, Index left, Index vectors) {
  if constexpr (Vectors > 1) {
    if (vectors < Vectors) return strip<Lanes, Vectors - 1>(pass, top, bottom, left, vectors);
  }
  constexpr int kHeight = std::min(8, (Lanes == 8 ? 25 : 12) / Vectors);
  for (Index i = top; i < bottom; i += kHeight) {
    if (pass.parts == 1) {
      tile<Lanes, kHeight, Vectors, 1>(pass, i, left);
    } else {
      tile<Lanes, kHeight, Vectors, 2>(pass, i, left);
    }
  }
}

struct PassKernel {
  template <int Lanes>
  static void run(const Pass& pass) {
    for (Index top = 0; top < pass.rows; top += kRowsPerSweep) {
      forStrips<Lanes>(pass.width, [&](Index left, Index vectors) {
        strip<Lanes, widestStrip(Lanes)>(pass, top, std::min(pass.rows, top + kRowsPerSweep), left, vectors);
      });
    }
  }
};

struct Packing {
  Operand b;
  const std::int32_t* gather;
  Index depth;
  Complex alpha;
  Index parts;
  double imaginarySign;  // −1 where `a` is conjugated
  double* packed;
};

template <class Source, class Target>
struct PackKernel {
  static constexpr Index kParts = kIsComplex<Target> ? 2 : 1;

  template <int Lanes>
  static void run(const Packing& job) {
    forStrips<Lanes>(job.b.cols() * kParts, [&](Index left, Index vectors) {
      const Index width = vectors * Lanes;
      const Operand columns = job.b.columnRange(left / kParts, std::min(job.b.cols(), (left + width) / kParts));
      for (Index p = 0; p < job.depth; p++) {
        double* packed = job.packed + (left * job.depth + p * width) * job.parts;
        std::fill_n(packed + width - Lanes, Lanes, 0.0);
        packRow(job, columns, p, reinterpret_cast<Target*>(packed));
        for (Index j = 0; job.parts == 2 && j < width; j += 2) {
          packed[width + j] = -job.imaginarySign * packed[j + 1];
          packed[width + j + 1] = job.imaginarySign * packed[j];
        }
      }
    });
  }

  static void packRow(const Packing& job, const Operand& columns, Index p, Target* __restrict target) {
    const auto alpha = scalarCast<Target>(job.alpha);
    const bool conjugated = conjugates(columns.op);
    const Index count = columns.cols();
    const auto fill = [&](const Source* source, Index step) {
      for (Index j = 0; j < count; j++) {
        target[j] = alpha * scalarCast<Target>(conjugated ? conjugate(source[j * step]) : source[j * step]);
      }
    };
    if (transposes(columns.op)) return fill(columns.block.row<Source>(0) + p, columns.block.stride);
    fill(columns.block.row<Source>(job.gather == nullptr ? p : job.gather[p]), 1);
  }
};

void pack(const Packing& job, bool complexResult) {
  if (!complexResult) return runSimd<PackKernel<double, double>>(job);
  if (job.b.block.isComplex) return runSimd<PackKernel<Complex, Complex>>(job);
  runSimd<PackKernel<double, Complex>>(job);
}

}  // namespace

void narrowGemm(Complex alpha, const Operand& a, const Operand& b, Into into, const Block& c, RowMaps maps) {
  thread_local Buffer<double> scratch;
  double* packed = scratch.reserve(kDepthAlongRows * kChunkWidth);
  const Index parts = a.block.parts();
  const Index depth = a.cols();
  const bool across = transposes(a.op);
  const Index passes = std::max<Index>(1, ceilDiv(depth, across ? kDepthAcrossRows : kDepthAlongRows / parts));
  const Index chunk = kChunkWidth / c.parts();
  for (Index left = 0; left < c.cols; left += chunk) {
    const Index right = std::min(c.cols, left + chunk);
    const Index width = (right - left) * c.parts();
    for (Index pass = 0; pass < passes; pass++) {
      const Index begin = depth * pass / passes;
      const Index end = depth * (pass + 1) / passes;
      const Operand columns = b.columnRange(left, right);
      const bool gathers = maps.gather != nullptr;
      pack({gathers ? columns : columns.rowRange(begin, end), gathers ? maps.gather + begin : nullptr, end - begin,
            alpha, parts, conjugates(a.op) ? -1.0 : 1.0, packed},
           c.isComplex);
      const Index stride = a.block.stride * parts;
      runSimd<PassKernel>(Pass{a.columnRange(begin, end).block.data, across ? parts : stride, across ? stride : parts,
                               parts, a.rows(), end - begin, packed, c.columnRange(left, right).data,
                               c.stride * c.parts(), width, maps.scatter, into == Into::Add || pass > 0});
    }
  }
}

}  // namespace resolvent
