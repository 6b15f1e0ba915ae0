#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "dense/decompositions.h"
#include "dense/eigen/tridiagonal_form.h"

namespace resolvent {

// The dense eigenproblem of a Hermitian matrix, alone or paired with a positive definite one. A solver keeps its large
// arrays from one problem to the next, and serves one thread at a time:
//
//     HermitianSolver solver(n, true);
//     if (solver.reduce(h, &s)) energies = solver.values();  // or solver.pairs(vectors)
//
// Called from a job it shares its work with the pool, and from inside a parallel loop it is serial. The results are the
// same either way. As with LAPACK, errors go by the largest eigenvalue and grow with the condition of b.
class HermitianSolver {
 public:
  HermitianSolver(Index order, bool isComplex);

  // Both triangles must be filled in, and neither matrix is changed. A complex solver also takes real ones. False if b
  // is not positive definite.
  [[nodiscard]] bool reduce(const Block& a, const Block* b, Pairing pairing = Pairing::Pencil);

  // Every eigenvalue, ascending.
  [[nodiscard]] std::vector<double> values() const;

  // Those at the positions [from, to), and how many lie below x. For a few, these take far less than finding all.
  [[nodiscard]] std::vector<double> values(Index from, Index to) const;
  [[nodiscard]] Index countBelow(double x) const;

  // No eigenvalue is larger in magnitude.
  [[nodiscard]] double spectralBound() const;

  // Every eigenvalue, with the eigenvectors as the rows of `vectors`. They are orthonormal under b.
  std::vector<double> pairs(const Block& vectors);

  // The eigenvectors of the eigenvalues from position `first` on, which are `values`, as the rows of `vectors`.
  void someVectors(const std::vector<double>& values, Index first, const Block& vectors);

  // The lower triangle of L⁻¹, where b = LL*.
  [[nodiscard]] const Block& inverseFactor() const { return *factor_; }

 private:
  std::vector<double> diagonalize();
  void expand(const Block& z, const Block& vectors);

  Index order_;
  TridiagonalForm form_;
  std::optional<Matrix> factor_;
  Buffer<double> rotation_;  // the eigenvectors of the tridiagonal matrix, and LAPACK's work space
};

// How many of `count` vectors to give a thread: at least what matrix products need for their full rate.
inline Index vectorsAtOnce(Index count) { return std::clamp<Index>(count / 8, 48, 192); }

}  // namespace resolvent
