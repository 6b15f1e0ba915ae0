#pragma once

#include <cholmod.h>

#include <memory>
#include <string>

#include "runtime/error.h"
#include "runtime/pool.h"
#include "runtime/types.h"

namespace resolvent {

// A cholmod_common for one call on one thread; it cannot be shared.
class CholmodSession {
 public:
  CholmodSession() {
    cholmod_l_start(&common_);
    common_.print = 0;
  }
  CholmodSession(const CholmodSession&) = delete;
  CholmodSession& operator=(const CholmodSession&) = delete;
  ~CholmodSession() { cholmod_l_finish(&common_); }

  cholmod_common* operator->() { return &common_; }
  cholmod_common* get() { return &common_; }

  // Throws if the last call failed; warnings pass.
  void check() const {
    if (common_.status >= CHOLMOD_OK) return;
    throwIfCancelled();
    if (common_.status == CHOLMOD_OUT_OF_MEMORY || common_.status == CHOLMOD_TOO_LARGE) {
      throw Error("OUT_OF_MEMORY", "CHOLMOD ran out of memory.");
    }
    throw Error("INTERNAL", "CHOLMOD failed with status " + std::to_string(common_.status));
  }

 private:
  cholmod_common common_{};
};

struct CholmodFactorDeleter {
  void operator()(cholmod_factor* factor) const { cholmod_l_free_factor(&factor, CholmodSession().get()); }
};

using CholmodFactorPtr = std::unique_ptr<cholmod_factor, CholmodFactorDeleter>;

// The upper triangle of a symmetric matrix, over the caller's arrays; a pattern if `values` is null.
inline cholmod_sparse upperTriangleView(Index n, const Index* starts, const Index* rows, const double* values = nullptr,
                                        bool isComplex = false) {
  cholmod_sparse a{};
  a.nrow = a.ncol = n;
  a.nzmax = starts[n];
  a.p = const_cast<Index*>(starts);
  a.i = const_cast<Index*>(rows);
  a.x = const_cast<double*>(values);
  a.stype = 1;
  a.itype = CHOLMOD_LONG;
  a.xtype = isComplex ? CHOLMOD_COMPLEX : CHOLMOD_REAL;
  if (values == nullptr) a.xtype = CHOLMOD_PATTERN;
  a.dtype = CHOLMOD_DOUBLE;
  a.packed = 1;
  return a;
}

}  // namespace resolvent
