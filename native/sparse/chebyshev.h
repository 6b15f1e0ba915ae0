#pragma once

#include <vector>

#include "sparse/sparse.h"

namespace resolvent {

// Σ coefficients[k] · Tₖ((t − centre) / radius).
struct ChebyshevSeries {
  std::vector<double> coefficients;
  double centre;
  double radius;
};

// y = series(a) · x by Clenshaw's recurrence, with one pass over the vectors for each degree.
void applySeries(const ChebyshevSeries& series, const Sparse& a, const Block& x, const Block& y);

// yⱼ += seriesⱼ(a) · xⱼ in single precision, which takes half the time and is enough for a small correction.
// Coefficient k of column j is at k · x.cols + j.
void addRoughSeries(const ChebyshevSeries& series, const Sparse& a, const Block& x, const Block& y);

}  // namespace resolvent
