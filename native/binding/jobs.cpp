#include "binding/jobs.h"

#include <list>
#include <mutex>

#include "runtime/error.h"
#include "runtime/libraries.h"

namespace resolvent {
namespace {

struct Pending {
  std::shared_ptr<Team> team;
  napi_deferred promise = nullptr;
  Result result = nullptr;
  std::exception_ptr failure = nullptr;
};

// Carries finished jobs to one environment. Jobs share ownership, since a Worker may end while they run.
struct Mailbox {
  std::mutex mutex;
  napi_threadsafe_function doorbell = nullptr;  // null once the environment is closing
  std::list<Pending> running;
  std::list<Pending> finished;
};

using MailboxPtr = std::shared_ptr<Mailbox>;

void settle(Napi::Env env, const Pending& job) {
  const Napi::HandleScope scope(env);
  try {
    if (job.failure) std::rethrow_exception(job.failure);
    napi_resolve_deferred(env, job.promise, job.result ? job.result(env) : env.Undefined());
  } catch (...) {
    napi_reject_deferred(env, job.promise, currentError(env).Value());
  }
}

void deliver(napi_env env, napi_value /*callback*/, void* context, void* /*data*/) {
  if (env == nullptr) return;
  Mailbox& mailbox = *static_cast<Mailbox*>(context);
  std::list<Pending> finished;
  {
    const std::lock_guard lock(mailbox.mutex);
    finished.swap(mailbox.finished);
    if (mailbox.running.empty() && mailbox.doorbell != nullptr) napi_unref_threadsafe_function(env, mailbox.doorbell);
  }
  try {
    for (const Pending& job : finished) settle(env, job);
  } catch (const Napi::Error&) {  // NOLINT(bugprone-empty-catch)
    // The Worker is being terminated, and nobody is left to tell.
  }
}

void close(Mailbox& mailbox) {
  const std::lock_guard lock(mailbox.mutex);
  mailbox.doorbell = nullptr;
  for (const Pending& job : mailbox.running) job.team->cancelled = true;
}

}  // namespace

void startJobs(Napi::Env env) {
  const auto mailbox = std::make_shared<Mailbox>();
  const auto finalize = [](napi_env /*env*/, void* data, void* /*hint*/) {
    const std::unique_ptr<MailboxPtr> owner(static_cast<MailboxPtr*>(data));
    close(**owner);
  };
  require(napi_create_threadsafe_function(env, nullptr, nullptr, Napi::String::New(env, "resolvent"), 0, 1,
                                          new MailboxPtr(mailbox), finalize, mailbox.get(), deliver,
                                          &mailbox->doorbell) == napi_ok,
          "Node-API connects the pool");
  napi_unref_threadsafe_function(env, mailbox->doorbell);
  // Hooks run in reverse, so this one runs before Node closes the doorbell.
  env.AddCleanupHook([mailbox] { close(*mailbox); });
  env.SetInstanceData(new MailboxPtr(mailbox));
}

Napi::Value queueJob(Napi::Env env, std::shared_ptr<Team> team, std::function<Result()> job) {
  const MailboxPtr mailbox = *env.GetInstanceData<MailboxPtr>();
  napi_value promise = nullptr;
  std::list<Pending> entry{{team}};
  require(napi_create_promise(env, &entry.front().promise, &promise) == napi_ok, "Node-API makes a promise");
  const auto pending = entry.begin();
  const std::lock_guard lock(mailbox->mutex);
  require(mailbox->doorbell != nullptr, "the environment is running");
  submit(std::move(team), [mailbox, pending, job = std::move(job)]() mutable {
    try {
      throwIfCancelled();
      prepareThread();
      pending->result = job();
    } catch (...) {
      pending->failure = std::current_exception();
    }
    job = nullptr;  // its inputs are free by the time the promise settles
    const std::lock_guard finishing(mailbox->mutex);
    mailbox->finished.splice(mailbox->finished.end(), mailbox->running, pending);
    if (mailbox->doorbell != nullptr) napi_call_threadsafe_function(mailbox->doorbell, nullptr, napi_tsfn_nonblocking);
  });
  mailbox->running.splice(mailbox->running.end(), entry);
  napi_ref_threadsafe_function(env, mailbox->doorbell);
  return {env, promise};
}

}  // namespace resolvent
