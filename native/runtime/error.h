#pragma once

#include <stdexcept>
#include <string>

namespace resolvent {

// A failure that reaches JavaScript with its code (see lib/native/errors.ts).
class Error : public std::runtime_error {
 public:
  Error(const char* code, const std::string& message) : std::runtime_error(message), code_(code) {}
  [[nodiscard]] const char* code() const { return code_; }

 private:
  const char* code_;
};

// Guards an invariant that the TypeScript layer is meant to uphold.
inline void require(bool holds, const char* what) {
  if (!holds) throw Error("INTERNAL", std::string("internal check failed: ") + what);
}

}  // namespace resolvent
