#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "factor/scales.h"
#include "runtime/error.h"
#include "sparse/sparse.h"

namespace resolvent {

// A factorization of a square matrix. Immutable, so any number of solves may run on it at once.
class Factor {
 public:
  Factor(Combination matrix, ScalesPtr scales);
  Factor(const Factor&) = delete;
  Factor& operator=(const Factor&) = delete;
  virtual ~Factor() = default;

  [[nodiscard]] const Combination& matrix() const { return matrix_; }
  [[nodiscard]] Index size() const { return matrix_.front().matrix->rows; }

  [[nodiscard]] const std::vector<double>& scales() const { return scales_->values; }
  [[nodiscard]] bool isGraded() const { return scales_->isGraded; }

  // x ← e·x.
  void scaleRows(const Block& x) const;

  // Σⱼ |aᵢⱼ| eⱼ, computed on first use.
  [[nodiscard]] const std::vector<double>& scaledRowSums() const;

  // x = A⁻¹b or A⁻ᵀb, unchecked. Both have the factor's scalar type; they are the same block or do not overlap.
  virtual void substitute(const Block& b, const Block& x, bool transposed) const = 0;

  // x ← R⁻¹x for a positive definite A = R* R, where the factors give such an R.
  virtual void whiten(const Block& /*x*/) const { require(false, "the factors are symmetric"); }

  // log det A, on any branch.
  [[nodiscard]] virtual Complex logDeterminant() const = 0;

  // The negative eigenvalues of a Hermitian matrix, or −1 if this factorization does not show them.
  [[nodiscard]] virtual Index negativeEigenvalues() const { return -1; }

  // The largest term that a pivot added to the equilibrated matrix, or 0 where it is not measured.
  [[nodiscard]] virtual double growth() const { return 0; }

  [[nodiscard]] virtual std::size_t bytes() const = 0;

 protected:
  // log det(e·A·e) − log det A.
  [[nodiscard]] double logScaling() const;

 private:
  Combination matrix_;
  ScalesPtr scales_;
  mutable std::mutex summing_;
  mutable std::vector<double> scaledRowSums_;
};

using FactorPtr = std::shared_ptr<const Factor>;

}  // namespace resolvent
