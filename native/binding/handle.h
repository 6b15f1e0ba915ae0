#pragma once

#include <napi.h>

#include <memory>
#include <typeindex>

namespace resolvent {

// A native object as JavaScript holds it. Jobs take their own references, so releasing a handle in use is safe.
struct Handle {
  std::shared_ptr<const void> object;
  std::type_index type;
  std::int64_t bytes;
};

// `bytes` is reported to the collector, which cannot see native memory.
Napi::Value wrapHandle(Napi::Env env, Handle handle);
std::shared_ptr<const void> unwrapHandle(const Napi::Value& value, std::type_index type);
void releaseHandle(const Napi::Value& value);

template <class T>
Napi::Value wrap(Napi::Env env, std::shared_ptr<T> object, std::size_t bytes) {
  return wrapHandle(env, {std::move(object), typeid(T), static_cast<std::int64_t>(bytes)});
}

template <class T>
std::shared_ptr<T> unwrap(const Napi::Value& value) {
  return std::const_pointer_cast<T>(std::static_pointer_cast<const T>(unwrapHandle(value, typeid(T))));
}

}  // namespace resolvent
