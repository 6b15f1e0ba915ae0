#include "binding/define.h"
#include "binding/dense_eigen.h"
#include "binding/jobs.h"
#include "binding/periodic.h"
#include "runtime/budget.h"
#include "runtime/libraries.h"
#include "runtime/simd.h"

namespace resolvent {
namespace {

Napi::Value createTeam(Call& call, Index threads, double spareBytes) {
  return wrap(call.env(), std::make_shared<Team>(static_cast<int>(threads), spareBytes), sizeof(Team));
}

Napi::Value claimMemory(Call& call, Index bytes, double available) {
  auto claim = std::make_shared<Claim>(bytes, available);
  return claim->granted() ? wrap(call.env(), std::move(claim), 0) : call.env().Undefined();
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
  define(exports, "cancelTeam", [](Team& team) { team.cancelled = true; });
  define(exports, "spentBytes",
         [](Call& call, Team& team) -> Napi::Value { return Napi::Number::New(call.env(), team.spentBytes); });
  define(exports, "release", [](Call& call) { releaseHandle(call.value()); });
  define(exports, "describeBuild", describeBuild);
  define(exports, "claimMemory", claimMemory);
  define(exports, "trimMemory", trimFreedMemory);
  defineDense(exports);
  defineDenseEigen(exports);
  defineSparse(exports);
  definePeriodic(exports);
  defineText(exports);
  defineFactors(exports);
  return exports;
}

}  // namespace
}  // namespace resolvent

using resolvent::initialize;
NODE_API_MODULE(resolvent, initialize)
