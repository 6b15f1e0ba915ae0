#pragma once

#include "binding/call.h"
#include "runtime/pool.h"

namespace resolvent {

// Connects the pool to this environment: the main thread, or a Worker.
void startJobs(Napi::Env env);

// Exports what calls need in order to share the memory of the process.
void defineBudget(Napi::Object exports);

Napi::Value queueJob(Napi::Env env, std::shared_ptr<Team> team, std::function<Result()> job);

}  // namespace resolvent
