#include "fft/fourier.h"

#include <fftw3.h>

#include "runtime/error.h"

namespace resolvent {

std::mutex& plannerMutex() {
  static auto* mutex = new std::mutex;
  return *mutex;
}

std::vector<double> cosineTransform(std::vector<double> x) {
  require(x.size() >= 2, "a cosine transform has two ends");
  const std::lock_guard lock(plannerMutex());
  fftw_plan plan =
      fftw_plan_r2r_1d(static_cast<int>(x.size()), x.data(), x.data(), FFTW_REDFT00, FFTW_ESTIMATE | FFTW_UNALIGNED);
  require(plan != nullptr, "FFTW plans the transform");
  fftw_execute(plan);
  fftw_destroy_plan(plan);
  return x;
}

}  // namespace resolvent
