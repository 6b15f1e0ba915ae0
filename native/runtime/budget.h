#pragma once

#include <cstdint>

namespace resolvent {

// Memory that a running job is about to fill. The system's figure for free memory does not show it yet, so the claims
// of all calls, in all Workers, are added up here.
class Claim {
 public:
  // Granted if it fits into `available` beside the other claims, or if there are none.
  Claim(std::int64_t bytes, double available);
  Claim(const Claim&) = delete;
  Claim& operator=(const Claim&) = delete;
  ~Claim();

  [[nodiscard]] bool granted() const { return granted_; }

 private:
  std::int64_t bytes_;
  bool granted_ = false;
};

}  // namespace resolvent
