#include <algorithm>

#include "dense/elementwise.h"
#include "dense/narrow_gemm.h"
#include "factor/supernodal.h"
#include "runtime/simd.h"

namespace resolvent {
namespace {

constexpr Index kWidestStrip = 80;  // doubles; each strip reads the whole factor

// Its rows of `work` ← op(left) · those rows, by way of the spare rows from `spare` on.
void rotate(const Rotation& rotation, Op op, const Block& work, Index spare) {
  const Block y = work.rowRange(spare, spare + rotation.left.rows);
  narrowGemm(1, {rotation.left, op}, work, Into::Replace, y, {rotation.rows.data()});
  for (Index i = 0; i < y.rows; i++) std::copy_n(y.row(i), y.cols * y.parts(), work.row(rotation.rows[i]));
}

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

// Rows in the analysis's order, padded to whole vectors, and below them room for one panel's or rotation's.
template <class T>
Matrix SupernodalFactor<T>::workspace(const Block& x) const {
  Index widest = 0;
  for (const Panel& panel : symbolic->panels) widest = std::max(widest, panel.width);
  for (const Rotation& rotation : rotations) widest = std::max(widest, rotation.left.rows);
  return {size() + widest, roundUp(x.cols * x.parts(), simdLanes()) / x.parts(), x.isComplex};
}

template <class T>
void SupernodalFactor<T>::substituteBackward(const Side& side, Op toRotation, const Block& work) const {
  auto rotation = rotations.rbegin();
  for (Index index = std::ssize(symbolic->panels) - 1; index >= 0; index--) {
    const Panel& panel = symbolic->panels[index];
    const Block values = side.of(panel);
    const Block y = work.rowRange(size(), size() + panel.width);
    std::copy_n(work.row<T>(panel.first), panel.width * work.cols, y.row<T>(0));
    narrowGemm(-1, {values.rowRange(panel.width, panel.height), rightOp()}, work, Into::Add, y,
               {panel.rows + panel.width});
    narrowGemm(1, {values.rowRange(0, panel.width), rightOp()}, y, Into::Replace, work,
               {nullptr, &side.pivotRows[panel.first]});
    for (; rotation != rotations.rend() && rotation->before == index; ++rotation) {
      rotate(*rotation, toRotation, work, size());
    }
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
  substituteBackward(left, rotationOp(), work);
  for (Index i = 0; i < size(); i++) std::copy_n(work.row<T>(i), x.cols, x.row<T>(symbolic->order[i]));
  scaleRows(x);
}

template <class T>
void SupernodalFactor<T>::substituteStrip(const Block& x, bool transposed) const {
  const Side& forward = transposed ? right() : left;
  const Side& backward = transposed ? left : right();
  // For a Hermitian matrix, A⁻ᵀx = conj(A⁻¹ conj x).
  const bool conjugated = transposed && symmetry == Symmetry::Hermitian;
  const bool exchanged = transposed && symmetry == Symmetry::General;
  const auto copyRow = [&](Index i, const T* source, T* target) {
    const double scale = scales()[symbolic->order[i]];
    for (Index j = 0; j < x.cols; j++) target[j] = scale * (conjugated ? conjugate(source[j]) : source[j]);
  };
  const Matrix work = workspace(x);
  for (Index i = 0; i < size(); i++) {
    copyRow(i, x.row<T>(symbolic->order[i]), work.row<T>(i));
    std::fill(work.row<T>(i) + x.cols, work.row<T>(i) + work.cols, T{});
  }
  auto rotation = rotations.begin();
  for (const Panel& panel : symbolic->panels) {
    for (; rotation != rotations.end() && &symbolic->panels[rotation->before] == &panel; ++rotation) {
      rotate(*rotation, exchanged ? Op::Conjugate : Op::None, work, size());
    }
    const Block values = forward.of(panel);
    const Block y = work.rowRange(size(), size() + panel.width);
    narrowGemm(1, values.rowRange(0, panel.width), work, Into::Replace, y, {&forward.pivotRows[panel.first]});
    narrowGemm(-1, values.rowRange(panel.width, panel.height), y, Into::Add, work, {nullptr, panel.rows + panel.width});
    multiplyByPivots(inversePivots, panel.first, y, work.rowRange(panel.first, panel.first + panel.width), exchanged);
  }
  throwIfCancelled();
  substituteBackward(backward, exchanged ? Op::Transpose : rotationOp(), work);
  for (Index i = 0; i < size(); i++) copyRow(i, work.row<T>(i), x.row<T>(symbolic->order[i]));
}

template void SupernodalFactor<double>::substitute(const Block&, bool) const;
template void SupernodalFactor<Complex>::substitute(const Block&, bool) const;
template void SupernodalFactor<double>::whiten(const Block&) const;
template void SupernodalFactor<Complex>::whiten(const Block&) const;

}  // namespace resolvent
