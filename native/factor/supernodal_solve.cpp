// Triangular solves. Threads share the segments of the tree, and strips of columns where the tree is too narrow for
// them. Neither changes the bits of a column.
#include <algorithm>
#include <cmath>

#include "dense/elementwise.h"
#include "dense/narrow_gemm.h"
#include "factor/panels/completion.h"
#include "factor/panels/segments.h"
#include "factor/panels/sweeps.h"
#include "factor/supernodal.h"
#include "runtime/pool.h"
#include "runtime/simd.h"

namespace resolvent {
namespace {

constexpr Index kWidestStrip = 80;  // doubles; each strip reads the whole factor
constexpr Index kBusyStrip = 32;    // doubles from which arithmetic takes longer than that reading

template <class T>
const double* doublesOf(const Buffer<T>& values) {
  return reinterpret_cast<const double*>(values.data());
}

// x = A⁻¹b or A⁻ᵀb for one strip of columns.
template <class T>
class Substitution {
 public:
  Substitution(const SupernodalFactor<T>& factor, const Block& b, const Block& x, bool transposed)
      : factor_(factor),
        panels_(factor.symbolic->panels),
        segments_(factor.segments()),
        exchanged_(transposed && factor.symmetry == Symmetry::General),
        // For a Hermitian matrix, A⁻ᵀx = conj(A⁻¹ conj x).
        source_{b.asReal(), factor.scales().data(), transposed && factor.symmetry == Symmetry::Hermitian},
        target_{x.asReal(), source_.scales, source_.conjugated},
        work_(segments_.rows, sweepWidth(x.cols * x.parts()) / x.parts(), x.isComplex) {}

  [[nodiscard]] const Block& work() const { return work_; }

  void forward(const Segment& segment) const {
    const Sweep sweep = sweepOver(segment);
    loadRows(sweep, source_, segment.firstRow, segment.endRow);
    collectInflows(segment);
    const Index n = factor_.size();
    thread_local Buffer<std::int32_t> rowMap;
    std::int32_t* places = rowMap.reserve(2 * n);
    std::int32_t* below = places + n;
    for (Index k = 0; k < std::ssize(segment.boundary); k++) {
      places[segment.boundary[k]] = static_cast<std::int32_t>(segment.offset + k);
    }
    std::fill_n(work_.row<T>(segment.offset), std::ssize(segment.boundary) * work_.cols, T{});
    const BlockDiagonal<T>& d = factor_.inversePivots;
    const InversePivots pivots{doublesOf(d.diagonal), doublesOf(exchanged_ ? d.above : d.below),
                               doublesOf(exchanged_ ? d.below : d.above)};
    const Triangle side = triangleOf(exchanged_ ? factor_.right() : factor_.left);
    auto rotation = factor_.rotations.begin();
    for (Index index = segment.firstPanel; index < segment.endPanel; index++) {
      for (; rotation != factor_.rotations.end() && rotation->before == index; ++rotation) {
        rotate(*rotation, exchanged_ ? Op::Conjugate : Op::None);
      }
      const Panel& panel = panels_[index];
      const std::int32_t* rows = panel.rows + panel.width;
      if (panel.rows[panel.height - 1] >= segment.endRow) {
        std::transform(rows, panel.rows + panel.height, below,
                       [&](std::int32_t row) { return row < segment.endRow ? row : places[row]; });
        rows = below;
      }
      sweepForward(sweep, panel, side, pivots, rows);
    }
  }

  void backward(const Segment& segment) const {
    const Sweep sweep = sweepOver(segment);
    const Triangle side = triangleOf(exchanged_ ? factor_.left : factor_.right());
    const bool isRotated = !factor_.rotations.empty();
    auto rotation = factor_.rotations.rbegin();
    for (Index index = segment.endPanel - 1; index >= segment.firstPanel; index--) {
      const Panel& panel = panels_[index];
      sweepBackward(sweep, panel, side, conjugates(factor_.rightOp()));
      if (!isRotated) storeRows(sweep, target_, panel.first, panel.first + panel.width);
      for (; rotation != factor_.rotations.rend() && rotation->before == index; ++rotation) {
        rotate(*rotation, exchanged_ ? Op::Transpose : factor_.rotationOp());
      }
    }
    if (isRotated) storeRows(sweep, target_, segment.firstRow, segment.endRow);
  }

 private:
  static Triangle triangleOf(const typename SupernodalFactor<T>::Side& side) {
    return {doublesOf(side.values), side.pivotRows.data()};
  }

  [[nodiscard]] Sweep sweepOver(const Segment& segment) const {
    const Block work = work_.asReal();
    thread_local Buffer<double> scratch;
    return {factor_.symbolic.get(), work_.parts(), work,
            scratch.reserve(kSweepScratch * segment.widestPanel * work_.parts() * work.cols)};
  }

  void collectInflows(const Segment& segment) const {
    for (const Update& inflow : segment.inflows) {
      const Segment& source = segments_.list[inflow.source];
      for (Index k = inflow.begin; k < inflow.end; k++) {
        const T* sum = work_.row<T>(source.offset + k);
        T* row = work_.row<T>(source.boundary[k]);
        for (Index j = 0; j < work_.cols; j++) row[j] += sum[j];
      }
    }
  }

  // Its rows of the workspace ← op(left) · those rows.
  void rotate(const Rotation& rotation, Op op) const {
    thread_local Buffer<T> scratch;
    const Block y = Block::of(scratch.reserve(rotation.left.rows * work_.cols), rotation.left.rows, work_.cols);
    narrowGemm(1, {rotation.left, op}, work_, Into::Replace, y, {rotation.rows.data()});
    for (Index i = 0; i < y.rows; i++) std::copy_n(y.row<T>(i), y.cols, work_.row<T>(rotation.rows[i]));
  }

  const SupernodalFactor<T>& factor_;
  const std::vector<Panel>& panels_;
  const Segments& segments_;
  bool exchanged_;
  Outside source_;
  Outside target_;
  Matrix work_;  // rows in the analysis's order, then the segments' boundaries
};

// One loop goes up the tree and down again, with the strips side by side.
template <class T>
void substituteTogether(const Segments& segments, const std::vector<Substitution<T>>& strips, bool goesForward) {
  const Index count = std::ssize(segments.list);
  const Index across = std::ssize(strips);
  Completion completion(2 * count * across);
  const auto run = [&](Index item) {
    const Index step = item / across;
    const Substitution<T>& strip = strips[item % across];
    const auto up = [&](Index index) { return index * across + item % across; };
    const auto down = [&](Index index) { return up(count + index); };
    const Index index = segments.order[step < count ? step : 2 * count - 1 - step];
    const Segment& segment = segments.list[index];
    if (step < count) {
      for (const Update& inflow : segment.inflows) {
        if (!completion.await(up(inflow.source))) return;
      }
      if (goesForward) strip.forward(segment);
      return completion.finish(up(index));
    }
    if (!completion.await(up(index))) return;
    for (const Index owner : segment.outflows) {
      if (!completion.await(down(owner))) return;
    }
    strip.backward(segment);
    completion.finish(down(index));
  };
  if (count * across == 1) {
    run(0);
    throwIfCancelled();
    return run(1);
  }
  parallelFor(2 * count * across, [&](Index item) { completion.guard([&] { run(item); }); });
}

}  // namespace

// Rotations mix the rows of distant panels, so a factor that has any is one segment.
template <class T>
const Segments& SupernodalFactor<T>::segments() const {
  const std::lock_guard lock(cutting_);
  if (!segments_) segments_ = std::make_shared<Segments>(*symbolic, rotations.empty());
  return *segments_;
}

template <class T>
void SupernodalFactor<T>::substitute(const Block& b, const Block& x, bool transposed) const {
  const Index doubles = x.cols * x.parts();
  const Index vectors = ceilDiv(doubles, simdLanes());
  const Index threads = symbolic->entries > 100000 ? availableThreads() : 1;
  const bool isWide = doubles >= kBusyStrip * threads;
  const Index fewest = ceilDiv(doubles, kWidestStrip);
  const auto forThreads = static_cast<Index>(std::ceil(static_cast<double>(threads) / segments().parallelism));
  const Index count = std::min(vectors, isWide ? roundUp(fewest, threads) : std::max(fewest, forThreads));
  const auto boundary = [&](Index strip) {
    return std::min(x.cols, vectors * strip / count * simdLanes() / x.parts());
  };
  const auto solve = [&](Index begin, Index end) {
    std::vector<Substitution<T>> strips;
    for (Index strip = begin; strip < end; strip++) {
      const Index left = boundary(strip);
      const Index right = boundary(strip + 1);
      strips.emplace_back(*this, b.columnRange(left, right), x.columnRange(left, right), transposed);
    }
    substituteTogether(segments(), strips, true);
  };
  if (!isWide) return solve(0, count);
  parallelFor(count, [&](Index strip) { solve(strip, strip + 1); });
}

template <class T>
void SupernodalFactor<T>::whiten(const Block& x) const {
  require(x.rows == size() && x.isComplex == kIsComplex<T>, "the block fits the factor");
  if (x.cols == 0) return;
  std::vector<Substitution<T>> strips;
  const Block& work = strips.emplace_back(*this, x, x, false).work();
  fillZero(work);
  for (Index i = 0; i < size(); i++) {
    const double scale = std::sqrt(std::abs(inversePivots.diagonal[i]));
    for (Index j = 0; j < x.cols; j++) work.row<T>(i)[j] = scale * x.row<T>(i)[j];
  }
  substituteTogether(segments(), strips, false);
}

template const Segments& SupernodalFactor<double>::segments() const;
template const Segments& SupernodalFactor<Complex>::segments() const;
template void SupernodalFactor<double>::substitute(const Block&, const Block&, bool) const;
template void SupernodalFactor<Complex>::substitute(const Block&, const Block&, bool) const;
template void SupernodalFactor<double>::whiten(const Block&) const;
template void SupernodalFactor<Complex>::whiten(const Block&) const;

}  // namespace resolvent
