#include "fft/plane_wave.h"

#include "binding/define.h"

namespace resolvent {
namespace {

Result createPlaneWave(int nx, int ny, int nz, const std::vector<double>& metric,
                       const std::vector<double>& potential) {
  const auto wave = std::make_shared<const PlaneWave>(std::array{nx, ny, nz}, metric, potential);
  return handleResult(wave, 16 * wave->size(), {{"largestKinetic", wave->largestKinetic()}});
}

}  // namespace

void definePlaneWave(Napi::Object exports) {
  define(exports, "createPlaneWave", createPlaneWave);
  defineJob(exports, "applyPlaneWave",
            [](Complex alpha, const PlaneWave& wave, const Block& x, Into into, const Block& y) {
              wave.apply(alpha, x, into, y);
            });
  defineJob(exports, "invertKinetic", [](const PlaneWave& wave, Complex shift, const Block& x, const Block& y) {
    wave.precondition(shift, x, y);
  });
}

}  // namespace resolvent
