#include "factor/panels/assembly.h"

#include <algorithm>

#include "dense/gauss_gemm.h"
#include "dense/gemm.h"
#include "dense/tile.h"

namespace resolvent {

template <class T>
struct PanelAssembly<T>::Space {
  Buffer<std::int32_t> localRows;   // for a row of L, its place in this panel
  Buffer<std::int32_t> targetRows;  // the same for the rows of the current source
  Buffer<T> sums;
  Buffer<T> packed;
  Buffer<Index> indices;

  static Space& ofThread() {
    thread_local Space space;
    return space;
  }
};

namespace {

constexpr Index kColumnsAhead = 8;  // the matrix's rows come in no order, and each is found in two steps
// A few missing columns cost less as zeros in Gauss's product than a fourth real product does.
constexpr double kWidestSpread = 1.25;

// target[targetRows[i], columns[k]] −= Σⱼ tall[i, j] · (wide · D)[k, j], with the second factor conjugated or not.
template <class T>
struct Product {
  Block tall;
  Block wide;
  const BlockDiagonal<T>* pivots;
  Index firstPivot;
  bool conjugated;
  bool isLower;  // whether entries with i < k may be left out
  const std::int32_t* targetRows;
  const std::int32_t* columns;
  Block target;
  T* packed;
  Index* indices;  // room for one for each pivot, and three for each column
};

// Calls put(k)(j, entry) for wide · D. Entries in the columns of a pair are put twice, and the second is right.
template <class T, class Put>
[[gnu::always_inline]] inline void forScaledEntries(const Product<T>& job, const Put& put) {
  const Index width = job.wide.cols;
  const T* diagonal = &job.pivots->diagonal[job.firstPivot];
  const T* below = &job.pivots->below[job.firstPivot];
  const T* above = &job.pivots->above[job.firstPivot];
  Index* pairs = job.indices;
  Index count = 0;
  for (Index j = 0; j + 1 < width; j++) {
    pairs[count] = j;
    count += below[j] != T{} ? 1 : 0;
  }
  for (Index k = 0; k < job.wide.rows; k++) {
    const T* x = job.wide.template row<T>(k);
    const auto putInRow = put(k);
    for (Index j = 0; j < width; j++) putInRow(j, x[j] * diagonal[j]);
    for (const Index j : std::span(pairs, count)) {
      putInRow(j, x[j] * diagonal[j] + x[j + 1] * below[j]);
      putInRow(j + 1, x[j + 1] * diagonal[j + 1] + x[j] * above[j]);
    }
  }
}

// wide · D by rows, each at its column's distance from the first.
struct SpreadKernel {
  template <int Lanes, class T>
  static void run(const Product<T>& job) {
    forScaledEntries(job, [&](Index k) {
      return
          [row = job.packed + (job.columns[k] - job.columns[0]) * job.wide.cols](Index j, T entry) { row[j] = entry; };
    });
  }
};

// Only those vectors of a target row are computed that hold one of the columns, so nothing is left to scatter.
struct ProductKernel {
  template <int Lanes, class T>
  static void run(const Product<T>& job) {
    using Vector = typename Simd<Lanes>::Vector;
    constexpr Index kParts = kIsComplex<T> ? 2 : 1;
    constexpr Index kStrip = Index{kTileVectors} * Lanes;
    const Index depth = job.wide.cols * kParts;
    const Index count = job.wide.rows;
    auto* packed = reinterpret_cast<double*>(job.packed);
    const auto packedAt = [&](Index vector) {
      return vector / kTileVectors * depth * kStrip + vector % kTileVectors * Lanes;
    };
    Index* places = job.indices + job.wide.cols;  // of each column among the packed doubles
    Index* offsets = places + count;              // of each vector in a target row
    Index* firstColumns = offsets + count;
    Index vectors = 0;
    for (Index k = 0; k < count; k++) {
      const Index lane = job.columns[k] * kParts & (Lanes - 1);
      const Index offset = job.columns[k] * kParts - lane;
      if (k == 0 || offset != offsets[vectors - 1]) {
        offsets[vectors] = offset;
        firstColumns[vectors] = k;
        for (Index p = 0; p < depth; p++) Simd<Lanes>::store(packed + packedAt(vectors) + p * kStrip, Vector{});
        vectors++;
      }
      places[k] = packedAt(vectors - 1) + lane;
    }
    const double sign = job.conjugated ? -1 : 1;
    forScaledEntries(job, [&](Index k) {
      return [sign, column = packed + places[k]](Index j, T entry) {
        double* at = column + j * kParts * kStrip;
        at[0] = std::real(entry);
        if constexpr (kIsComplex<T>) {
          at[1] = sign * entry.imag();
          at[kStrip] = -sign * entry.imag();
          at[kStrip + 1] = entry.real();
        }
      };
    });
    const double* tall = job.tall.data;
    double* target = job.target.data;
    const Index stride = job.target.stride * kParts;
    const std::int32_t* targetRows = job.targetRows;
    for (Index begin = 0; begin < job.tall.rows; begin += kTileSweep) {
      const Index end = std::min(job.tall.rows, begin + kTileSweep);
      forTileStrips(vectors, [&]<int Vectors>(Index strip) {
        std::array<double*, Vectors> columns{};
        for (int v = 0; v < Vectors; v++) columns[v] = target + offsets[strip + v];
        const Index first = job.isLower ? std::max(begin, firstColumns[strip]) : begin;
        forTiles<Lanes, Vectors>(first, end, [&]<int Height>(Index top) {
          Tile<Lanes, Height, Vectors> tile;
          if (depth >= 32) {
            tile.drain(end - top, [&](Index i, Index v, const Vector& /*sum*/) {
              __builtin_prefetch(columns[v] + targetRows[top + i] * stride, 1);
            });
          }
          addStreamedRows(tile, tall, depth, top, end, depth, packed + packedAt(strip), kStrip);
          tile.drain(end - top, [&](Index i, Index v, const Vector& sum) {
            subtractLanes<Lanes>(columns[v] + targetRows[top + i] * stride, sum);
          });
        });
      });
    }
  }
};

// False if the product is too small or too scattered for Gauss's three real products.
bool subtractByGauss(const Product<Complex>& job) {
  const Index count = job.wide.rows;
  const Index span = job.columns[count - 1] - job.columns[0] + 1;
  const Operand wide{Block::of(job.packed, span, job.wide.cols), job.conjugated ? Op::Adjoint : Op::Transpose};
  const Block target = job.target.columnRange(job.columns[0], job.columns[0] + span);
  if (!suitsGaussGemm(job.tall, wide, target) ||
      static_cast<double>(span) > kWidestSpread * static_cast<double>(count)) {
    return false;
  }
  if (span > count) std::fill_n(job.packed, span * job.wide.cols, Complex{});
  runSimd<SpreadKernel>(job);
  gemm(-1, job.tall, wide, Into::Add, target, job.targetRows);
  return true;
}

}  // namespace

template <class T>
PanelAssembly<T>::PanelAssembly(const SupernodalFactor<T>& factor) : factor_(factor), space_(Space::ofThread()) {
  space_.localRows.reserve(factor.size());
}

template <class T>
void PanelAssembly<T>::start(const Panel& panel) {
  panel_ = &panel;
  for (std::int32_t i = 0; i < panel.height; i++) space_.localRows[panel.rows[i]] = i;
  const bool general = factor_.symmetry == Symmetry::General;
  const Index parts = kIsComplex<T> ? 2 : 1;
  const Index stride = roundUp(panel.width * parts, simdLanes()) / parts;
  const Index size = panel.height * stride;
  T* sums = space_.sums.reserve(general ? 2 * size : size);
  std::fill_n(reinterpret_cast<double*>(sums), (general ? 2 * size : size) * parts, 0.0);
  space_.targetRows.reserve(panel.height);
  left_ = Block::of(sums, panel.height, stride).columnRange(0, panel.width);
  addEntries(left_, factor_.symmetry != Symmetry::Symmetric);
  if (!general) return;
  right_ = Block::of(sums + size, panel.height, stride).columnRange(0, panel.width);
  addEntries(right_, false);
}

template <class T>
void PanelAssembly<T>::addEntries(const Block& target, bool conjugated) const {
  const Symbolic& symbolic = *factor_.symbolic;
  const std::int32_t* localRows = space_.localRows.data();
  const auto rowAt = [&](Index j) { return symbolic.order[std::min(panel_->first + j, symbolic.size() - 1)]; };
  for (Index j = 0; j < panel_->width; j++) {
    const Index near = rowAt(j + kColumnsAhead);
    __builtin_prefetch(&symbolic.position[near]);
    __builtin_prefetch(&factor_.scales()[near]);
    for (const Term& term : factor_.matrix()) {
      const Sparse& a = *term.matrix;
      __builtin_prefetch(&a.starts[rowAt(j + 2 * kColumnsAhead)]);
      __builtin_prefetch(a.columns.data() + a.starts[near]);
      __builtin_prefetch(a.storage.data() + a.starts[near] * (a.isComplex ? 2 : 1));
    }
    forScaledColumn<T>(factor_.matrix(), factor_.scales(), symbolic, panel_->first + j, panel_->first, conjugated,
                       [&](std::int32_t i, T entry) { target.row<T>(localRows[i])[j] += entry; });
  }
}

template <class T>
void PanelAssembly<T>::subtract(const Update& update) {
  const Panel& source = factor_.symbolic->panels[update.source];
  for (Index i = update.begin; i < source.height; i++) {
    space_.targetRows[i - update.begin] = space_.localRows[source.rows[i]];
  }
  subtract(update, factor_.left, factor_.right(), update.begin, left_);
  if (factor_.symmetry == Symmetry::General) subtract(update, factor_.ownRight, factor_.left, update.end, right_);
}

// target −= side(source) · D · other(source)ᵀ, from source row `top` down.
template <class T>
void PanelAssembly<T>::subtract(const Update& update, const Side& side, const Side& other, Index top,
                                const Block& target) const {
  const Panel& source = factor_.symbolic->panels[update.source];
  if (top == source.height) return;
  constexpr Index kWidestStrip = Index{kTileVectors} * 8;
  const Product<T> job{.tall = side.of(source).rowRange(top, source.height),
                       .wide = other.of(source).rowRange(update.begin, update.end),
                       .pivots = &factor_.pivots,
                       .firstPivot = source.first,
                       .conjugated = conjugates(factor_.rightOp()),
                       .isLower = factor_.symmetry != Symmetry::General,
                       .targetRows = &space_.targetRows[top - update.begin],
                       .columns = space_.targetRows.data(),  // a panel's first rows are its columns
                       .target = target,
                       .packed = space_.packed.reserve(source.width * (target.stride * target.parts() + kWidestStrip)),
                       .indices = space_.indices.reserve(source.width + 3 * target.cols)};
  if constexpr (kIsComplex<T>) {
    if (subtractByGauss(job)) return;
  }
  runSimd<ProductKernel>(job);
}

template class PanelAssembly<double>;
template class PanelAssembly<Complex>;

}  // namespace resolvent
