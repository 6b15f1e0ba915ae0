#include "factor/factor.h"

#include <cmath>
#include <numbers>

namespace resolvent {

Factor::Factor(Combination matrix, ScalesPtr scales) : matrix_(std::move(matrix)), scales_(std::move(scales)) {}

void Factor::scaleRows(const Block& x) const {
  for (Index i = 0; i < x.rows; i++) {
    for (Index j = 0; j < x.cols * x.parts(); j++) x.row(i)[j] *= scales()[i];
  }
}

const std::vector<double>& Factor::scaledRowSums() const {
  const std::lock_guard lock(summing_);
  if (!scaledRowSums_.empty()) return scaledRowSums_;
  std::vector<double> sums(size(), 0.0);
  for (const Term& term : matrix_) {
    const Sparse& a = *term.matrix;
    const double weight = std::abs(term.weight);
    withScalar(a.isComplex, [&]<class T>(T) {
      for (Index i = 0; i < a.rows; i++) {
        for (Index k = a.starts[i]; k < a.starts[i + 1]; k++) {
          sums[i] += weight * magnitude(a.values<T>()[k]) * scales()[a.columns[k]];
        }
      }
    });
  }
  return scaledRowSums_ = std::move(sums);
}

double Factor::logScaling() const {
  Index exponent = 0;
  for (const double scale : scales()) exponent += std::ilogb(scale);
  return 2 * std::numbers::ln2 * static_cast<double>(exponent);
}

}  // namespace resolvent
