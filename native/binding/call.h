#pragma once

#include <napi.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "binding/handle.h"
#include "sparse/sparse.h"

namespace resolvent {

using Storage = Buffer<double>;

// A view that keeps its memory alive.
struct HeldBlock : Block {
  std::shared_ptr<Storage> storage;
};

// Turns a job's outcome into a JavaScript value, back on the JavaScript thread. Empty means undefined.
using Result = std::function<Napi::Value(Napi::Env)>;

// The arguments of one call from lib/native/addon.ts, read in order. Nothing that is read points into JavaScript's
// memory unless its name says so, because an ArrayBuffer can be transferred while a job runs.
class Call {
 public:
  explicit Call(const Napi::CallbackInfo& info) : info_(info) {}

  [[nodiscard]] Napi::Env env() const { return info_.Env(); }
  Napi::Value value() { return info_[next_++]; }
  [[nodiscard]] bool nextIsMissing() const { return info_[next_].IsUndefined(); }

  double number() { return value().As<Napi::Number>().DoubleValue(); }
  Index index() { return value().As<Napi::Number>().Int64Value(); }
  bool flag() { return value().As<Napi::Boolean>().Value(); }
  Complex complex();
  HeldBlock block();
  Shape shape();
  Combination combination();
  std::vector<double> numbers();

  template <class T>
  std::shared_ptr<T> handle() {
    return unwrap<T>(value());
  }

  template <class T>
  Napi::TypedArrayOf<T> borrowedArray() {
    return value().As<Napi::TypedArrayOf<T>>();
  }

  // Reads a team, runs `job` on the pool, and returns the promise of its result.
  Napi::Value queue(std::function<Result()> job);

  // The same for a job that touches about `doubles` numbers. If that takes less than the trip to another thread, it
  // runs at once, so it must prepare its thread if it calls a library.
  Napi::Value queue(Index doubles, std::function<Result()> job);

 private:
  const Napi::CallbackInfo& info_;
  std::size_t next_ = 0;
};

// Exports `function`, turning what it throws into an Error with a `code`.
void defineRaw(Napi::Object exports, const char* name, std::function<Napi::Value(Call&)> function);

// The exception being handled, as a JavaScript Error with a `code`.
Napi::Error currentError(Napi::Env env);

Result resultOf(double value);
inline Result resultOf(Index value) { return resultOf(static_cast<double>(value)); }
inline Result resultOf(bool value) { return resultOf(value ? 1.0 : 0.0); }
Result resultOf(std::vector<double> values);
Result resultOf(std::string text);
// With its profile.
Result resultOf(const SparsePtr& a);
inline Result resultOf(Result result) { return result; }

// An object of numbers.
using Fields = std::vector<std::pair<const char*, double>>;
Napi::Object toObject(Napi::Env env, const Fields& fields);
Result resultOf(Fields fields);

// { handle, ...fields, bytes }
template <class T>
Result handleResult(std::shared_ptr<T> object, std::size_t bytes, Fields fields) {
  fields.emplace_back("bytes", bytes);
  return [=](Napi::Env env) {
    Napi::Object result = toObject(env, fields);
    result.Set("handle", wrap(env, object, bytes));
    return result;
  };
}

void defineDense(Napi::Object exports);
void defineSparse(Napi::Object exports);
void defineText(Napi::Object exports);
void defineFactors(Napi::Object exports);

}  // namespace resolvent
