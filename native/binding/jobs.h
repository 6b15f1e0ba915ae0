#pragma once

#include "binding/call.h"
#include "runtime/pool.h"

namespace resolvent {

// Connects the pool to this environment: the main thread, or a Worker.
void startJobs(Napi::Env env);

Napi::Value queueJob(Napi::Env env, std::shared_ptr<Team> team, std::function<Result()> job);

}  // namespace resolvent
