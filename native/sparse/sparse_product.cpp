#include "sparse/sparse_product.h"

#include <algorithm>

#include "dense/elementwise.h"
#include "runtime/error.h"
#include "runtime/pool.h"
#include "sparse/sparse_groups.h"
#include "sparse/sparse_rows.h"

namespace resolvent {
namespace {

constexpr Index kGrainEntries = 60000;
// In doubles. Narrower products wait for memory either way, and wider ones would push rows of x out of the cache.
constexpr Index kNarrowestGrouped = 4;
constexpr Index kWidestGrouped = 96;

struct Store {
  Block y;  // as real
  bool add;

  template <int Lanes, int Vectors>
  [[gnu::always_inline]] void take(Index i, const typename Simd<Lanes>::Vector* sums) const {
    storeLanes<Lanes, Vectors>(sums, y.row(i), y.cols, add);
  }
};

}  // namespace

void multiply(Complex alpha, const Sparse& a, const Block& x, Into into, const Block& y) {
  require(a.cols == x.rows && a.rows == y.rows && x.cols == y.cols, "the shapes of a sparse product agree");
  require(y.isComplex || !(a.isComplex || x.isComplex), "a complex product has a complex target");
  const RowGroups* groups = y.cols * y.parts() >= kNarrowestGrouped ? a.groups() : nullptr;
  const StripLayout layout(y.cols * y.parts(), groups != nullptr ? kWidestGrouped / simdLanes() : kStripVectors);
  const Index grain = std::max<Index>(1, kGrainEntries * a.rows / (a.entries() + a.rows + 1));
  Buffer<double> packed;
  for (Index s = 0; s < layout.strips; s++) {
    const Index width = layout.boundary(s + 1) - layout.boundary(s);
    const Index left = layout.boundary(s) / y.parts();
    const Index padded = width / y.parts();
    const Index right = std::min(y.cols, left + padded);
    Block source = x.columnRange(left, right);
    // Lanes past the end of a row are read, which an allocation's padding allows, but never stored.
    if (alpha != 1.0 || x.isComplex != y.isComplex || x.stride != padded || x.data == y.data) {
      const Block copy{packed.reserve(x.rows * width), x.rows, padded, padded, y.isComplex};
      if (source.cols < padded) fillZero(copy.columnRange(source.cols, padded));
      addScaled(alpha, source, Into::Replace, copy.columnRange(0, source.cols));
      source = copy;
    }
    const Strip<double> strip{&a, a.storage.data(), source.data, layout.lanes, width / layout.lanes};
    const Store store{y.columnRange(left, right).asReal(), into == Into::Add};
    if (groups != nullptr) {
      source.cols = padded;
      groups->multiply(source.asReal(), into, store.y);
    } else {
      parallelRanges(a.rows, grain, [&](Index begin, Index end) { runSimd<StripKernel>(strip, begin, end, store); });
    }
  }
}

}  // namespace resolvent
