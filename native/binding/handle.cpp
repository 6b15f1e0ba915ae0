#include "binding/handle.h"

#include <utility>

#include "runtime/error.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

void drop(napi_env env, Handle& handle) {
  if (!handle.object) return;
  handle.object.reset();
  std::int64_t total = 0;
  napi_adjust_external_memory(env, -handle.bytes, &total);
  if (handle.bytes > 100000) scheduleTrim();
}

Handle& handleOf(const Napi::Value& value) {
  require(value.IsExternal(), "the argument is a native handle");
  return *value.As<Napi::External<Handle>>().Data();
}

}  // namespace

Napi::Value wrapHandle(Napi::Env env, Handle handle) {
  std::int64_t total = 0;
  napi_adjust_external_memory(env, handle.bytes, &total);
  return Napi::External<Handle>::New(env, new Handle(std::move(handle)), [](Napi::Env owner, Handle* collected) {
    drop(owner, *collected);
    delete collected;
  });
}

std::shared_ptr<const void> unwrapHandle(const Napi::Value& value, std::type_index type) {
  const Handle& handle = handleOf(value);
  require(handle.type == type, "the handle has the expected type");
  if (!handle.object) throw Error("DISPOSED", "A handle was disposed while a call was still using it.");
  return handle.object;
}

void releaseHandle(const Napi::Value& value) { drop(value.Env(), handleOf(value)); }

}  // namespace resolvent
