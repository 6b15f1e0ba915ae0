#include "binding/handle.h"

#include <algorithm>
#include <utility>

#include "runtime/error.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

// V8 marks its whole heap each time external memory grows by 64 MB, which is wasted on handles that get disposed. So
// it is not told of their bytes at once: they are a credit for the next ones.
constexpr std::int64_t kMostCredit = std::int64_t{256} << 20;
thread_local std::int64_t credit = 0;

void report(napi_env env, std::int64_t bytes) {
  std::int64_t total = 0;
  if (bytes != 0) napi_adjust_external_memory(env, bytes, &total);
}

void drop(napi_env env, Handle& handle, bool isDisposed) {
  if (!handle.object) return;
  handle.object.reset();
  const std::int64_t kept = isDisposed ? std::min<std::int64_t>(handle.bytes, kMostCredit - credit) : 0;
  credit += kept;
  report(env, kept - handle.bytes);
  if (handle.bytes > 100000) scheduleTrim();
}

Handle& handleOf(const Napi::Value& value) {
  require(value.IsExternal(), "the argument is a native handle");
  return *value.As<Napi::External<Handle>>().Data();
}

}  // namespace

Napi::Value wrapHandle(Napi::Env env, Handle handle) {
  const std::int64_t spent = std::min<std::int64_t>(handle.bytes, credit);
  credit -= spent;
  report(env, handle.bytes - spent);
  return Napi::External<Handle>::New(env, new Handle(std::move(handle)), [](Napi::Env owner, Handle* collected) {
    drop(owner, *collected, false);
    delete collected;
  });
}

std::shared_ptr<const void> unwrapHandle(const Napi::Value& value, std::type_index type) {
  const Handle& handle = handleOf(value);
  require(handle.type == type, "the handle has the expected type");
  if (!handle.object) throw Error("DISPOSED", "A handle was disposed while a call was still using it.");
  return handle.object;
}

void releaseHandle(const Napi::Value& value) { drop(value.Env(), handleOf(value), true); }

}  // namespace resolvent
