// Exports C++ functions. The types of a function's parameters say how the arguments from JavaScript are read, and its
// result goes through `resultOf`.
#pragma once

#include <concepts>
#include <tuple>

#include "binding/call.h"

namespace resolvent {

// Stands for a reference to a native object, and keeps it alive.
template <class T>
struct Held {
  std::shared_ptr<T> object;
  operator T&() const { return *object; }  // NOLINT(google-explicit-constructor)
};

// The next argument, for a parameter of type T. A `Call&` takes none, and leaves the rest to the function.
template <class T>
auto readArgument(Call& call) {
  if constexpr (std::same_as<T, Call>) {
    return std::ref(call);
  } else if constexpr (std::same_as<T, bool>) {
    return call.flag();
  } else if constexpr (std::same_as<T, double>) {
    return call.number();
  } else if constexpr (std::integral<T> || std::is_enum_v<T>) {
    return static_cast<T>(call.index());
  } else if constexpr (std::same_as<T, Complex>) {
    return call.complex();
  } else if constexpr (std::derived_from<T, Block>) {
    return call.block();
  } else if constexpr (std::same_as<T, Shape>) {
    return call.shape();
  } else if constexpr (std::same_as<T, Combination>) {
    return call.combination();
  } else if constexpr (std::same_as<T, std::vector<double>>) {
    return call.numbers();
  } else if constexpr (requires { typename T::element_type; }) {
    return call.handle<typename T::element_type>();
  } else {
    return Held<T>{call.handle<T>()};
  }
}

// The braces make the order that of the parameters.
template <class Returned, class... Parameters>
auto readArguments(Call& call, Returned (* /*function*/)(Parameters...)) {
  return std::tuple<decltype(readArgument<std::remove_cvref_t<Parameters>>(call))...>{
      readArgument<std::remove_cvref_t<Parameters>>(call)...};
}

template <class Job>
Result resultOfRunning(const Job& job) {
  if constexpr (std::is_void_v<decltype(job())>) {
    job();
    return {};
  } else {
    return resultOf(job());
  }
}

// For a function that runs at once. One that queues a job must capture blocks and objects by what holds them.
template <class Function>
void define(Napi::Object exports, const char* name, Function function) {
  defineRaw(exports, name, [function](Call& call) -> Napi::Value {
    const auto run = [&] { return std::apply(function, readArguments(call, +function)); };
    if constexpr (std::derived_from<decltype(run()), Napi::Value>) {
      return run();
    } else {
      const Result result = resultOfRunning(run);
      return result ? result(call.env()) : call.env().Undefined();
    }
  });
}

// For a kernel that runs on the pool. A team follows its arguments, and JavaScript gets a promise.
template <class Kernel>
void defineJob(Napi::Object exports, const char* name, Kernel kernel) {
  defineRaw(exports, name, [kernel](Call& call) {
    return call.queue([kernel, arguments = readArguments(call, +kernel)] {
      return resultOfRunning([&] { return std::apply(kernel, arguments); });
    });
  });
}

// Queues a job that may be light enough to run at once. See Call::queue.
template <class Job>
Napi::Value queueSized(Call& call, Index doubles, Job job) {
  return call.queue(doubles, [job = std::move(job)] { return resultOfRunning(job); });
}

}  // namespace resolvent
