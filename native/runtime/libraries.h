#pragma once

#include <cstddef>
#include <string>

namespace resolvent {

// Sets up OpenBLAS and SuiteSparse for use under the addon's own threads. Safe to call again.
void configureLibraries();

// Prepares the calling thread for BLAS and SuiteSparse. Throws OUT_OF_MEMORY where OpenBLAS would spin for ever.
void prepareThread();

// While it lives, SuiteSparse's allocations on this thread fail above `bytes`.
class AllocationCap {
 public:
  explicit AllocationCap(double bytes);
  AllocationCap(const AllocationCap&) = delete;
  AllocationCap& operator=(const AllocationCap&) = delete;
  ~AllocationCap();
};

struct LibraryVersions {
  std::string blas;
  std::string blasKernel;
  std::string suiteSparse;
};

LibraryVersions libraryVersions();

}  // namespace resolvent
