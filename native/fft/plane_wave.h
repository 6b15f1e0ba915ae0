#pragma once

#include <array>
#include <vector>

#include "dense/block.h"

struct fftw_plan_s;  // NOLINT(readability-identifier-naming)

namespace resolvent {

// −½Δ + V on a periodic grid, in which the last index runs fastest. Any number of products may run on it at once.
class PlaneWave {
 public:
  // `metric` holds the nine inner products of the reciprocal lattice vectors.
  PlaneWave(std::array<int, 3> grid, const std::vector<double>& metric, std::vector<double> potential);
  PlaneWave(const PlaneWave&) = delete;
  PlaneWave& operator=(const PlaneWave&) = delete;
  ~PlaneWave();

  // y = or += alpha · (−½Δ + V) x.
  void apply(Complex alpha, const Block& x, Into into, const Block& y) const;

  // y = (−½Δ − shift)⁻¹ x. A complex shift needs complex blocks.
  void precondition(Complex shift, const Block& x, const Block& y) const;

  [[nodiscard]] Index size() const { return std::ssize(potential_); }
  [[nodiscard]] double largestKinetic() const;

 private:
  // Hands F⁻¹ · multiplier(kinetic) · F · x to `finish`, a complex column at a time.
  template <class Multiplier, class Finish>
  void transform(const Block& x, const Multiplier& multiplier, const Finish& finish) const;

  std::vector<double> potential_;
  std::vector<double> kinetic_;
  fftw_plan_s* forward_ = nullptr;
  fftw_plan_s* backward_ = nullptr;
};

}  // namespace resolvent
