#include "dense/stack.h"

#include <algorithm>

#include "dense/elementwise.h"
#include "runtime/error.h"
#include "runtime/pool.h"
#include "runtime/simd.h"

namespace resolvent {
namespace {

constexpr Index kShortestLine = 64;  // doubles
constexpr Index kTileDoubles = 2048;
constexpr Index kGrainDoubles = 100000;
constexpr Index kUnstackedRows = 256;
constexpr Index kUnstackedBlocks = 8;  // a cache line of the target, and few enough streams for the prefetcher

// Narrow rows that lie end to end are taken `fold` at a time, as one line long enough for vector instructions.
struct Layout {
  Layout(const Block& blocks, const Block& block, const Block& small, Index targetCount)
      : stack(blocks),
        x(block),
        targets(std::max<Index>(targetCount, 1)),
        height(x.rows / targets),
        count(small.rows / targets),
        width(block.cols * block.parts()) {
    require(stack.rows == count * height && x.rows == targets * height && small.rows == targets * count &&
                stack.cols == x.cols && small.cols == x.cols && stack.isComplex == x.isComplex &&
                small.isComplex == x.isComplex,
            "a stack fits its block");
    if (stack.stride == x.cols && x.stride == x.cols && width > 0) fold = ceilDiv(kShortestLine, width);
  }

  [[nodiscard]] Index line() const { return fold * width; }
  [[nodiscard]] Index parts() const { return std::clamp<Index>(stack.rows * width / kGrainDoubles, 1, 16); }

  // Calls body(row of the small matrix, line of its block, line of x, doubles), a tile of x at a time so that it stays
  // in cache.
  template <class Body>
  [[gnu::always_inline]] void forLines(Index part, const Body& body) const {
    const Index tile = fold * ceilDiv(kTileDoubles, line());
    const Index end = height * (part + 1) / parts();
    for (Index top = height * part / parts(); top < end; top += tile) {
      const Index bottom = std::min(end, top + tile);
      for (Index p = 0; p < count; p++) {
        for (Index i = top; i < bottom; i += fold) {
          const double* line = stack.row(p * height + i);
          for (Index t = 0; t < targets; t++)
            body(t * count + p, line, x.row(t * height + i), std::min(fold, bottom - i) * width);
        }
      }
    }
  }

  Block stack;
  Block x;
  Index targets;
  Index height;
  Index count;
  Index width;
  Index fold = 1;
};

struct DotKernel {
  template <int Lanes>
  static void run(const Layout& layout, Index part, const Block& sums) {
    layout.forLines(part, [&](Index p, const double* a, const double* b, Index length) {
      double* __restrict sum = sums.row(p);
      if (!layout.x.isComplex) {
        for (Index j = 0; j < length; j++) sum[j] += a[j] * b[j];
        return;
      }
      for (Index j = 0; j < length; j += 2) {
        sum[j] += a[j] * b[j] + a[j + 1] * b[j + 1];
        sum[j + 1] += a[j] * b[j + 1] - a[j + 1] * b[j];
      }
    });
  }
};

struct CombineKernel {
  template <int Lanes>
  static void run(const Layout& layout, Index part, const Block& weights, Into into) {
    layout.forLines(part, [&](Index p, const double* a, double* y, Index length) {
      const double* __restrict w = weights.row(p);
      const bool add = into == Into::Add || p % layout.count > 0;
      if (!layout.x.isComplex) {
        for (Index j = 0; j < length; j++) y[j] = (add ? y[j] : 0) + w[j] * a[j];
        return;
      }
      for (Index j = 0; j < length; j += 2) {
        const double re = w[j] * a[j] - w[j + 1] * a[j + 1];
        const double im = w[j] * a[j + 1] + w[j + 1] * a[j];
        y[j] = (add ? y[j] : 0) + re;
        y[j + 1] = (add ? y[j + 1] : 0) + im;
      }
    });
  }
};

}  // namespace

void stackDots(const Block& stack, const Block& x, const Block& dots, Index targets) {
  const Layout layout(stack, x, dots, targets);
  if (layout.width == 0) return;
  const Matrix sums(layout.parts() * dots.rows, layout.line(), false);
  fillZero(sums);
  parallelFor(layout.parts(), [&](Index part) {
    runSimd<DotKernel>(layout, part, sums.rowRange(part * dots.rows, (part + 1) * dots.rows));
  });
  fillZero(dots);
  for (Index row = 0; row < sums.rows; row++) {
    for (Index j = 0; j < sums.cols; j++) dots.row(row % dots.rows)[j % layout.width] += sums.row(row)[j];
  }
}

void stackCombine(const Block& stack, const Block& weights, Into into, const Block& y, Index targets) {
  const Layout layout(stack, y, weights, targets);
  if (layout.count == 0 && into == Into::Replace) fillZero(y);
  if (layout.width == 0) return;
  const Matrix repeated(weights.rows, layout.line(), false);
  for (Index p = 0; p < weights.rows; p++) {
    for (Index j = 0; j < layout.line(); j++) repeated.row(p)[j] = weights.row(p)[j % layout.width];
  }
  const Block& lines = repeated;
  parallelFor(layout.parts(), [&](Index part) { runSimd<CombineKernel>(layout, part, lines, into); });
}

void unstack(const Block& stack, const Block& spaces) {
  if (stack.cols == 0 || spaces.rows == 0) return;
  const Index height = spaces.rows / stack.cols;
  require(height > 0 && spaces.rows == height * stack.cols && stack.rows % height == 0 &&
              stack.rows / height <= spaces.cols && stack.isComplex == spaces.isComplex,
          "a stack fits its spaces");
  const Index count = stack.rows / height;
  withScalar(stack.isComplex, [&]<class T>(T) {
    parallelRanges(height, kUnstackedRows, [&](Index begin, Index end) {
      for (Index first = 0; first < spaces.cols; first += kUnstackedBlocks) {
        const Index last = std::min(spaces.cols, first + kUnstackedBlocks);
        for (Index i = begin; i < end; i++) {
          for (Index j = 0; j < stack.cols; j++) {
            T* target = spaces.row<T>(j * height + i);
            for (Index p = first; p < last; p++) target[p] = p < count ? stack.row<T>(p * height + i)[j] : T{};
          }
        }
      }
    });
  });
}

}  // namespace resolvent
