#pragma once

#include <SuiteSparse_config.h>

namespace resolvent {

// UMFPACK's `user_ordering`. Left to itself it would call METIS through CHOLMOD, which in SuiteSparse 7 holds a copy
// that our hooks cannot reach. `failure` points to a std::exception_ptr, which takes what must not unwind UMFPACK.
int orderForLu(SuiteSparse_long rows, SuiteSparse_long cols, SuiteSparse_long isSymmetric, SuiteSparse_long* starts,
               SuiteSparse_long* indices, SuiteSparse_long* order, void* failure, double* statistics) noexcept;

}  // namespace resolvent
