#include "fft/plane_wave.h"

#include "binding/call.h"

namespace resolvent {
namespace {

Napi::Value createPlaneWave(Call& call) {
  const std::array grid{static_cast<int>(call.index()), static_cast<int>(call.index()), static_cast<int>(call.index())};
  const std::vector<double> metric = call.numbers();
  const auto wave = std::make_shared<const PlaneWave>(grid, metric, call.numbers());
  return handleResult(wave, 16 * wave->size(), {{"largestKinetic", wave->largestKinetic()}})(call.env());
}

Napi::Value applyPlaneWave(Call& call) {
  const Complex alpha = call.complex();
  const auto wave = call.handle<const PlaneWave>();
  const HeldBlock x = call.block();
  const auto into = call.choice<Into>();
  const HeldBlock y = call.block();
  return queueAction(call, [=] { wave->apply(alpha, x, into, y); });
}

Napi::Value invertKinetic(Call& call) {
  const auto wave = call.handle<const PlaneWave>();
  const Complex shift = call.complex();
  const HeldBlock x = call.block();
  const HeldBlock y = call.block();
  return queueAction(call, [=] { wave->precondition(shift, x, y); });
}

}  // namespace

void definePlaneWave(Napi::Object exports) {
  define(exports, "createPlaneWave", createPlaneWave);
  define(exports, "applyPlaneWave", applyPlaneWave);
  define(exports, "invertKinetic", invertKinetic);
}

}  // namespace resolvent
