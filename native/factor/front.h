#pragma once

#include <array>
#include <span>
#include <vector>

#include "factor/supernodal.h"

namespace resolvent {

// What the fronts of a supernode have added to the factors. Rows are named by their positions in the analysis's order.
template <class T>
struct Eliminated {
  struct Pivots {
    std::vector<std::int32_t> rows;   // the pivots first
    std::array<Buffer<T>, 2> values;  // of L and of a General R, laid out like a Panel's
    std::vector<PivotEntries<T>> blocks;
    Index width = 0;
  };

  std::vector<Pivots> panels;
  std::vector<Rotation> rotations;  // each `before` counts these panels
  double growth = 0;
  std::size_t bytes = 0;
};

// A dense part of the Schur complement. Its first rows are candidates: they have received all their updates, and may
// become pivots. The others are the boundary.
template <class T>
class Front {
 public:
  // All zeros.
  Front(std::vector<std::int32_t> rows, Index candidates, Symmetry symmetry);

  static std::size_t bytesFor(Index size, Symmetry symmetry) {
    return (symmetry == Symmetry::General ? 2 : 1) * size * size * sizeof(T);
  }

  [[nodiscard]] Index size() const { return std::ssize(rows_); }

  // Column j of the matrix on side 0, and of its transpose on the side 1 of a General one. To be filled from the
  // diagonal down.
  [[nodiscard]] T* column(int side, Index j) const { return &values_.at(side)[j * size()]; }

  // Adds what `child` has left. `places` gives, for each position, its row here; the order of the rows is kept.
  void absorb(const Front& child, const std::int32_t* places);

  // Takes every pivot that is stable, trying the candidates from `first` on before the others.
  void eliminate(Index first, Eliminated<T>& result);

  // The candidates that have not become pivots, and wait for the parent.
  [[nodiscard]] std::span<const std::int32_t> waiting() const {
    return std::span(rows_).subspan(done_, candidates_ - done_);
  }

 private:
  class PanelSearch;

  [[nodiscard]] int sides() const { return symmetry_ == Symmetry::General ? 2 : 1; }
  [[nodiscard]] int opposite(int side) const { return sides() - 1 - side; }
  [[nodiscard]] Block block(int side) const { return Block::of(column(side, 0), size(), size()); }
  [[nodiscard]] T mirror(T x) const { return symmetry_ == Symmetry::Hermitian ? conjugate(x) : x; }

  void completeCandidates();
  void takePivots(Index first, double bound, Eliminated<T>& result);
  void rotateWaiting(Eliminated<T>& result);

  std::vector<std::int32_t> rows_;
  Index candidates_;
  Index done_ = 0;  // pivots, which have been moved to the first rows
  Symmetry symmetry_;
  std::array<Buffer<T>, 2> values_;
};

}  // namespace resolvent
