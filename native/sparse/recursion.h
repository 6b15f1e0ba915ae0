// Lanczos's three-term recurrence in two vectors, with one pass over memory a step.
//
// A step leaves w = (H − s)v − βv₋, where s is the last α, and the sums v*v, v*w and w*w. They give both α and the
// next β, so the next vector (w − (α − s)v)/β can be finished in the next pass, just ahead of the rows that read it.
// Sums are taken tile by tile and added in order, so the bits do not depend on the threads.
#pragma once

#include "sparse/slices.h"

namespace resolvent {

class Recursion {
 public:
  // Starts from b / length. `left` comes from renumberedRows.
  Recursion(std::shared_ptr<const Slices> matrix, SparsePtr left, const Block& b, double length);

  // For each step: α, the next β, and the real and imaginary part of each entry of conj(left) · v. It ends early, with
  // β = 0, if the space is invariant.
  std::vector<double> advance(Index steps);

  [[nodiscard]] std::size_t bytes() const { return newer_.bytes() + older_.bytes(); }

 private:
  // Returns α, and sets β.
  double step(Index parts, const std::vector<Index>& shared);
  void appendDots(std::vector<double>& results) const;

  std::shared_ptr<const Slices> matrix_;
  SparsePtr left_;
  bool isComplex_;
  // The real parts, then any imaginary ones. The next vector is (newer − along · older) / β.
  Buffer<double> newer_;
  Buffer<double> older_;
  double along_ = 0;
  double beta_ = 0;  // the start is of unit length already
  double shift_ = 0;
  bool hasEnded_ = false;
};

}  // namespace resolvent
