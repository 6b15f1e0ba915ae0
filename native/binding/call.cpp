#include "binding/call.h"

#include <algorithm>

#include "binding/jobs.h"
#include "runtime/error.h"

namespace resolvent {
namespace {

constexpr Index kLightJob = 30000;
constexpr int kLightJobsInARow = 32;

Index indexField(const Napi::Object& object, const char* name) {
  return object.Get(name).As<Napi::Number>().Int64Value();
}

Complex toComplex(const Napi::Value& value) {
  if (value.IsNumber()) return value.As<Napi::Number>().DoubleValue();
  const auto object = value.As<Napi::Object>();
  return {object.Get("re").As<Napi::Number>().DoubleValue(), object.Get("im").As<Napi::Number>().DoubleValue()};
}

Shape toShape(const Napi::Object& object) {
  const Shape shape{indexField(object, "rows"), indexField(object, "cols"),
                    object.Get("isComplex").As<Napi::Boolean>().Value()};
  require(shape.rows >= 0 && shape.cols >= 0, "sizes are not negative");
  return shape;
}

Napi::Error codedError(Napi::Env env, const char* code, const char* message) {
  Napi::Error error = Napi::Error::New(env, message);
  error.Set("code", code);
  return error;
}

}  // namespace

Complex Call::complex() { return toComplex(value()); }
Shape Call::shape() { return toShape(value().As<Napi::Object>()); }

HeldBlock Call::block() {
  const auto object = value().As<Napi::Object>();
  const Shape shape = toShape(object);
  const Index offset = indexField(object, "offset");
  HeldBlock block{{nullptr, shape.rows, shape.cols, indexField(object, "stride"), shape.isComplex},
                  unwrap<Storage>(object.Get("storage"))};
  const bool empty = block.rows == 0 || block.cols == 0;
  require(empty || (offset >= 0 && block.stride >= block.cols &&
                    offset + ((block.rows - 1) * block.stride + block.cols) * block.parts() <= block.storage->size()),
          "a view lies inside its storage");
  block.data = block.storage->data() + (empty ? 0 : offset);
  if (empty) block.stride = 0;
  return block;
}

Combination Call::combination() {
  const auto list = value().As<Napi::Array>();
  Combination terms;
  for (std::uint32_t k = 0; k < list.Length(); k++) {
    const auto term = list.Get(k).As<Napi::Object>();
    terms.push_back({toComplex(term.Get("weight")), unwrap<const Sparse>(term.Get("handle"))});
    require(terms[k].matrix->rows == terms[0].matrix->rows && terms[k].matrix->cols == terms[0].matrix->cols,
            "the terms of a sum have one shape");
  }
  require(!terms.empty(), "a sum has terms");
  return terms;
}

std::vector<double> Call::numbers() {
  const auto array = borrowedArray<double>();
  return {array.Data(), array.Data() + array.ElementLength()};
}

Napi::Value Call::queue(std::function<Result()> job) { return queueJob(env(), handle<Team>(), std::move(job)); }

Napi::Value Call::queue(Index doubles, std::function<Result()> job) {
  thread_local int runInARow = 0;
  // Promises that are settled already would never let the event loop turn.
  if (doubles > kLightJob || ++runInARow % kLightJobsInARow == 0) return queue(std::move(job));
  const Result result = job();
  const auto promise = Napi::Promise::Deferred::New(env());
  promise.Resolve(result ? result(env()) : env().Undefined());
  return promise.Promise();
}

Napi::Error currentError(Napi::Env env) {
  try {
    throw;
  } catch (const Napi::Error& error) {
    return error;
  } catch (const Error& error) {
    return codedError(env, error.code(), error.what());
  } catch (const std::bad_alloc&) {
    return codedError(env, "OUT_OF_MEMORY", "The system refused more memory. Free some, or raise the process's limit.");
  } catch (const std::exception& error) {
    return codedError(env, "INTERNAL", error.what());
  }
}

void defineRaw(Napi::Object exports, const char* name, std::function<Napi::Value(Call&)> function) {
  const auto guarded = [function = std::move(function)](const Napi::CallbackInfo& info) {
    try {
      Call call(info);
      return function(call);
    } catch (...) {
      throw currentError(info.Env());
    }
  };
  exports.Set(name, Napi::Function::New(exports.Env(), guarded, name));
}

Result resultOf(double value) {
  return [value](Napi::Env env) { return Napi::Number::New(env, value); };
}

Result resultOf(std::vector<double> values) {
  return [values = std::move(values)](Napi::Env env) {
    auto array = Napi::Float64Array::New(env, values.size());
    std::copy(values.begin(), values.end(), array.Data());
    return array;
  };
}

Result resultOf(std::string text) {
  return [text = std::move(text)](Napi::Env env) { return Napi::Buffer<char>::Copy(env, text.data(), text.size()); };
}

Result resultOf(Fields fields) {
  return [fields = std::move(fields)](Napi::Env env) { return toObject(env, fields); };
}

Napi::Object toObject(Napi::Env env, const Fields& fields) {
  auto object = Napi::Object::New(env);
  for (const auto& [name, value] : fields) object.Set(name, value);
  return object;
}

}  // namespace resolvent
