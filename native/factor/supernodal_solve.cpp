#include <algorithm>

#include "factor/supernodal.h"
#include "kernels/elementwise.h"
#include "kernels/narrow_gemm.h"
#include "kernels/simd.h"

namespace resolvent {
namespace {

constexpr Index kWidestStrip = 80;  // doubles; each strip reads the whole factor

}  // namespace

// Strips of columns are independent, and narrowGemm gives each column the same bits however they are cut.
template <class T>
void SupernodalFactor<T>::substitute(const Block& x, bool transposed) const {
  const Index vectors = ceilDiv(x.cols * x.parts(), simdLanes());
  const Index threads = symbolic->entries > 100000 ? availableThreads() : 1;
  const Index strips = std::min(vectors, roundUp(ceilDiv(x.cols * x.parts(), kWidestStrip), threads));
  const auto boundary = [&](Index strip) {
    return std::min(x.cols, vectors * strip / strips * simdLanes() / x.parts());
  };
  parallelFor(strips,
              [&](Index strip) { substituteStrip(x.columnRange(boundary(strip), boundary(strip + 1)), transposed); });
}

// Rows in the analysis's order, padded to whole vectors, and below them room for one panel's.
template <class T>
Matrix SupernodalFactor<T>::workspace(const Block& x) const {
  Index widest = 0;
  for (const Panel& panel : symbolic->panels) widest = std::max(widest, panel.width);
  return {size() + widest, roundUp(x.cols * x.parts(), simdLanes()) / x.parts(), x.isComplex};
}

template <class T>
void SupernodalFactor<T>::substituteBackward(const Side& side, const Block& work) const {
  for (Index index = std::ssize(symbolic->panels) - 1; index >= 0; index--) {
    const Panel& panel = symbolic->panels[index];
    const Block values = side.of(panel);
    const Block y = work.rowRange(size(), size() + panel.width);
    std::copy_n(work.row<T>(panel.first), panel.width * work.cols, y.row<T>(0));
    narrowGemm(-1, {values.rowRange(panel.width, panel.height), rightOp()}, work, Into::Add, y,
               {panel.rows + panel.width});
    narrowGemm(1, {values.rowRange(0, panel.width), rightOp()}, y, Into::Replace, work,
               {nullptr, &side.pivotRows[panel.first]});
  }
}

template <class T>
void SupernodalFactor<T>::whiten(const Block& x) const {
  require(x.rows == size() && x.isComplex == kIsComplex<T>, "the block fits the factor");
  if (x.cols == 0) return;
  const Matrix work = workspace(x);
  fillZero(work);
  for (Index i = 0; i < size(); i++) {
    const double scale = std::sqrt(std::abs(inversePivots.diagonal[i]));
    for (Index j = 0; j < x.cols; j++) work.row<T>(i)[j] = scale * x.row<T>(i)[j];
  }
  substituteBackward(left, work);
  for (Index i = 0; i < size(); i++) std::copy_n(work.row<T>(i), x.cols, x.row<T>(symbolic->order[i]));
}

template <class T>
void SupernodalFactor<T>::substituteStrip(const Block& x, bool transposed) const {
  const Side& forward = transposed ? right() : left;
  const Side& backward = transposed ? left : right();
  // For a Hermitian matrix, A⁻ᵀx = conj(A⁻¹ conj x).
  const bool conjugated = transposed && symmetry == Symmetry::Hermitian;
  const auto copyRow = [&](const T* source, T* target) {
    for (Index j = 0; j < x.cols; j++) target[j] = conjugated ? conjugate(source[j]) : source[j];
  };
  const Matrix work = workspace(x);
  for (Index i = 0; i < size(); i++) {
    copyRow(x.row<T>(symbolic->order[i]), work.row<T>(i));
    std::fill(work.row<T>(i) + x.cols, work.row<T>(i) + work.cols, T{});
  }
  for (const Panel& panel : symbolic->panels) {
    const Block values = forward.of(panel);
    const Block y = work.rowRange(size(), size() + panel.width);
    narrowGemm(1, values.rowRange(0, panel.width), work, Into::Replace, y, {&forward.pivotRows[panel.first]});
    narrowGemm(-1, values.rowRange(panel.width, panel.height), y, Into::Add, work, {nullptr, panel.rows + panel.width});
    multiplyByPivots(inversePivots, panel.first, y, work.rowRange(panel.first, panel.first + panel.width));
  }
  throwIfCancelled();
  substituteBackward(backward, work);
  for (Index i = 0; i < size(); i++) copyRow(work.row<T>(i), x.row<T>(symbolic->order[i]));
}

template void SupernodalFactor<double>::substitute(const Block&, bool) const;
template void SupernodalFactor<Complex>::substitute(const Block&, bool) const;
template void SupernodalFactor<double>::whiten(const Block&) const;
template void SupernodalFactor<Complex>::whiten(const Block&) const;

}  // namespace resolvent
