#pragma once

#include <memory>

#include "kernels/sparse.h"
#include "runtime/error.h"

namespace resolvent {

// A factorization of a square matrix. Immutable, so any number of solves may run on it at once.
class Factor {
 public:
  explicit Factor(Combination matrix) : matrix_(std::move(matrix)) {}
  Factor(const Factor&) = delete;
  Factor& operator=(const Factor&) = delete;
  virtual ~Factor() = default;

  [[nodiscard]] const Combination& matrix() const { return matrix_; }
  [[nodiscard]] Index size() const { return matrix_.front().matrix->rows; }

  // x ← A⁻¹x or A⁻ᵀx, unchecked. x has the factor's scalar type.
  virtual void substitute(const Block& x, bool transposed) const = 0;

  // x ← R⁻¹x for a positive definite A = R* R, where the factors give such an R.
  virtual void whiten(const Block& /*x*/) const { require(false, "the factors are symmetric"); }

  // log det A, on any branch.
  [[nodiscard]] virtual Complex logDeterminant() const = 0;

  // The negative eigenvalues of a Hermitian matrix, or −1 if this factorization does not show them.
  [[nodiscard]] virtual Index negativeEigenvalues() const { return -1; }

  [[nodiscard]] virtual std::size_t bytes() const = 0;

 private:
  Combination matrix_;
};

using FactorPtr = std::shared_ptr<const Factor>;

}  // namespace resolvent
