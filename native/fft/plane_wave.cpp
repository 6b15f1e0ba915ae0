#include "fft/plane_wave.h"

#include <fftw3.h>

#include <algorithm>

#include "dense/elementwise.h"
#include "fft/fourier.h"
#include "runtime/error.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

fftw_complex* asFftw(const Block& x) { return reinterpret_cast<fftw_complex*>(x.data); }

// |k|²/2. The middle frequency of an even side has no sign, so its cross terms vanish and the operator stays real.
double kineticEnergy(std::array<int, 3> grid, std::array<int, 3> point, const std::vector<double>& metric) {
  double sum = 0;
  for (int a = 0; a < 3; a++) {
    for (int b = 0; b < 3; b++) {
      const auto frequency = [&](int axis) -> double {
        const int twice = 2 * point.at(axis);
        if (twice == grid.at(axis) && a != b) return 0;
        return point.at(axis) - (twice > grid.at(axis) ? grid.at(axis) : 0);
      };
      sum += metric[3 * a + b] * frequency(a) * frequency(b);
    }
  }
  return sum / 2;
}

}  // namespace

PlaneWave::PlaneWave(std::array<int, 3> grid, const std::vector<double>& metric, std::vector<double> potential)
    : potential_(std::move(potential)) {
  require(metric.size() == 9 && size() > 0 && size() == Index{grid[0]} * grid[1] * grid[2], "a value for each point");
  kinetic_.reserve(size());
  for (int i = 0; i < grid[0]; i++) {
    for (int j = 0; j < grid[1]; j++) {
      for (int k = 0; k < grid[2]; k++) kinetic_.push_back(kineticEnergy(grid, {i, j, k}, metric));
    }
  }
  const Matrix work(size(), 1, true);
  const std::lock_guard lock(plannerMutex());
  // A measured plan would differ from run to run, and so would the bits.
  forward_ = fftw_plan_dft(3, grid.data(), asFftw(work), asFftw(work), FFTW_FORWARD, FFTW_ESTIMATE);
  backward_ = fftw_plan_dft(3, grid.data(), asFftw(work), asFftw(work), FFTW_BACKWARD, FFTW_ESTIMATE);
  require(forward_ != nullptr && backward_ != nullptr, "FFTW plans the transform");
}

PlaneWave::~PlaneWave() {
  const std::lock_guard lock(plannerMutex());
  fftw_destroy_plan(forward_);
  fftw_destroy_plan(backward_);
}

double PlaneWave::largestKinetic() const { return *std::max_element(kinetic_.begin(), kinetic_.end()); }

// Two real columns travel as one complex column, each at unit size so that neither drowns the other.
template <class Multiplier, class Finish>
void PlaneWave::transform(const Block& x, const Multiplier& multiplier, const Finish& finish) const {
  require(x.rows == size(), "the block fits the grid");
  const Block real = x.asReal();
  std::vector<double> sizes = x.isComplex ? std::vector<double>(real.cols, 1.0) : columnNorms(x);
  parallelFor(ceilDiv(real.cols, 2), [&](Index pair) {
    const Block columns = real.columnRange(2 * pair, std::min(real.cols, 2 * pair + 2));
    const Matrix work(size(), 1, true);
    const std::array scales{sizes[2 * pair], columns.cols == 2 ? sizes[2 * pair + 1] : 0.0};
    const std::array inverses{scales[0] > 0 ? 1 / scales[0] : 0, scales[1] > 0 ? 1 / scales[1] : 0};
    auto* values = work.row<Complex>(0);
    for (Index i = 0; i < size(); i++) {
      values[i] = {columns.row(i)[0] * inverses[0], columns.row(i)[columns.cols - 1] * inverses[1]};
    }
    fftw_execute_dft(forward_, asFftw(work), asFftw(work));
    const double normalization = 1 / static_cast<double>(size());
    for (Index i = 0; i < size(); i++) values[i] *= multiplier(kinetic_[i]) * normalization;
    fftw_execute_dft(backward_, asFftw(work), asFftw(work));
    for (Index i = 0; i < size(); i++) {
      values[i] = {finish(i, columns.row(i)[0], scales[0] * values[i].real()),
                   finish(i, columns.row(i)[columns.cols - 1], scales[1] * values[i].imag())};
    }
    finish.store(x.isComplex ? Block(work) : work.asReal().columnRange(0, columns.cols), 2 * pair / x.parts());
  });
}

namespace {

// Adds potential · x to the transformed entries, if there is a potential, and writes them to their columns of y.
struct Finish {
  const double* potential;
  Complex alpha;
  Into into;
  Block y;

  double operator()(Index i, double entry, double transformed) const {
    return potential == nullptr ? transformed : transformed + potential[i] * entry;
  }

  void store(const Block& columns, Index first) const {
    addScaled(alpha, columns, into, y.columnRange(first, first + columns.cols));
  }
};

}  // namespace

void PlaneWave::apply(Complex alpha, const Block& x, Into into, const Block& y) const {
  require(x.cols == y.cols, "the shapes of a product agree");
  transform(
      x, [](double kinetic) { return kinetic; }, Finish{potential_.data(), alpha, into, y});
}

void PlaneWave::precondition(Complex shift, const Block& x, const Block& y) const {
  require(x.cols == y.cols && (x.isComplex || shift.imag() == 0), "a complex shift has a complex block");
  const auto inverse = [&](double kinetic) { return conjugate(kinetic - shift) / squared(kinetic - shift); };
  transform(x, inverse, Finish{nullptr, 1, Into::Replace, y});
}

}  // namespace resolvent
