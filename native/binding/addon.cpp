#include "binding/call.h"
#include "binding/jobs.h"
#include "runtime/libraries.h"
#include "runtime/simd.h"

namespace resolvent {
namespace {

Napi::Value createTeam(Call& call) {
  return wrap(call.env(), std::make_shared<Team>(static_cast<int>(call.index())), sizeof(Team));
}

Napi::Value cancelTeam(Call& call) {
  call.handle<Team>()->cancelled = true;
  return call.env().Undefined();
}

Napi::Value releaseObject(Call& call) {
  releaseHandle(call.value());
  return call.env().Undefined();
}

Napi::Value describeBuild(Call& call) {
  const LibraryVersions versions = libraryVersions();
  Napi::Object result = toObject(call.env(), {{"simdLanes", simdLanes()}});
  result.Set("blas", versions.blas);
  result.Set("blasKernel", versions.blasKernel);
  result.Set("suiteSparse", versions.suiteSparse);
  return result;
}

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  configureLibraries();
  startJobs(env);
  define(exports, "createTeam", createTeam);
  define(exports, "cancelTeam", cancelTeam);
  define(exports, "release", releaseObject);
  define(exports, "describeBuild", describeBuild);
  defineDense(exports);
  defineDensity(exports);
  defineSparse(exports);
  defineText(exports);
  defineBudget(exports);
  definePlaneWave(exports);
  defineScaling(exports);
  defineFactors(exports);
  return exports;
}

}  // namespace
}  // namespace resolvent

using resolvent::initialize;
NODE_API_MODULE(resolvent, initialize)
