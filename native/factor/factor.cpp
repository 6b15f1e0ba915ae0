#include "factor/factor.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "kernels/scaling.h"

namespace resolvent {

std::vector<double> binaryScales(const Combination& matrix) {
  std::vector<double> scales = equilibrate(matrix);
  // Rows that are alike share one scale, and the rounding is then done once.
  double given = 1;
  double rounded = 1;
  for (double& scale : scales) {
    if (scale != given) rounded = std::isnormal(scale) ? std::exp2(std::round(std::log2(scale))) : 1;
    given = std::exchange(scale, rounded);
  }
  return scales;
}

Factor::Factor(Combination matrix, std::vector<double> scales)
    : matrix_(std::move(matrix)),
      scales_(std::move(scales)),
      isGraded_(std::adjacent_find(scales_.begin(), scales_.end(), std::not_equal_to()) != scales_.end()) {}

void Factor::scaleRows(const Block& x) const {
  for (Index i = 0; i < x.rows; i++) {
    for (Index j = 0; j < x.cols * x.parts(); j++) x.row(i)[j] *= scales_[i];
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
          sums[i] += weight * magnitude(a.values<T>()[k]) * scales_[a.columns[k]];
        }
      }
    });
  }
  return scaledRowSums_ = std::move(sums);
}

double Factor::logScaling() const {
  Index exponent = 0;
  for (const double scale : scales_) exponent += std::ilogb(scale);
  return 2 * std::numbers::ln2 * static_cast<double>(exponent);
}

}  // namespace resolvent
