#pragma once

#include <vector>

#include "dense/block.h"

namespace resolvent {

// A = Q T Q* for a Hermitian A, with T real and tridiagonal, by Householder's reflections.
class TridiagonalForm {
 public:
  TridiagonalForm(Index order, bool isComplex);

  // Where A goes. Only its lower triangle is read.
  [[nodiscard]] Block matrix() const { return padded_.rowRange(0, order_).columnRange(0, order_); }

  // Overwrites the matrix. Throws NOT_CONVERGED if an entry is not finite.
  void reduce();

  // T over `unit`, a power of two that brings the entries near 1.
  [[nodiscard]] const std::vector<double>& diagonal() const { return diagonal_; }
  [[nodiscard]] const std::vector<double>& subdiagonal() const { return subdiagonal_; }
  [[nodiscard]] double unit() const { return unit_; }

  // Joins the reflections into blocks, as `expand` needs them.
  void joinReflections();

  // Row j of x = Q · row j of the real z, on the calling thread.
  void expand(const Block& z, const Block& x) const;

 private:
  template <class T>
  void normalize();
  template <class T>
  void reflect();
  [[nodiscard]] Block reflections(Index first) const;

  Index order_;
  Matrix padded_;     // in the end, row k holds the v of the reflection I − vv* that cleared it
  Matrix vectors_;    // of one step
  Matrix couplings_;  // a triangle for each block of reflections
  std::vector<double> diagonal_;
  std::vector<double> subdiagonal_;
  std::vector<Complex> phases_;  // the diagonal matrix that makes T real
  double unit_ = 1;
};

}  // namespace resolvent
