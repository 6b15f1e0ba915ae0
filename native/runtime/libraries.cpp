#include "runtime/libraries.h"

#include <SuiteSparse_config.h>
#include <cblas.h>

#include <cmath>
#include <cstdlib>
#include <mutex>

#include "runtime/memory.h"
#include "runtime/pool.h"

#ifdef RESOLVENT_STATIC
#include "runtime/static_link.h"
#else
#include <dlfcn.h>
#endif

namespace resolvent {
namespace {

thread_local double allocationCap = INFINITY;

// A refused allocation is also the only way to stop UMFPACK or CHOLMOD early.
bool refuses(double bytes) { return bytes > allocationCap || isCancelled(); }

// OpenBLAS may read one column past a frontal matrix, and a column is at most about √size long.
std::size_t padded(std::size_t bytes) {
  return bytes + kOverreadPadding + 8 * static_cast<std::size_t>(std::sqrt(static_cast<double>(bytes)));
}

void* paddedMalloc(std::size_t bytes) {
  return refuses(static_cast<double>(bytes)) ? nullptr : std::malloc(padded(bytes));
}

void* paddedCalloc(std::size_t count, std::size_t size) {
  return refuses(static_cast<double>(count) * static_cast<double>(size)) ? nullptr
                                                                         : std::calloc(padded(count * size), 1);
}

void* paddedRealloc(void* memory, std::size_t bytes) {
  return refuses(static_cast<double>(bytes)) ? nullptr : std::realloc(memory, padded(bytes));
}

}  // namespace

void configureLibraries() {
  static std::once_flag once;
  std::call_once(once, [] {
#ifdef RESOLVENT_STATIC
    chooseBlasKernel();
#endif
    // Threaded BLAS calls queue on one mutex and hang fork(); the pool supplies the parallelism.
    openblas_set_num_threads(1);
#if SUITESPARSE_MAIN_VERSION >= 7
    SuiteSparse_config_malloc_func_set(paddedMalloc);
    SuiteSparse_config_calloc_func_set(paddedCalloc);
    SuiteSparse_config_realloc_func_set(paddedRealloc);
    SuiteSparse_config_printf_func_set(nullptr);
#else
    SuiteSparse_config.malloc_func = paddedMalloc;
    SuiteSparse_config.calloc_func = paddedCalloc;
    SuiteSparse_config.realloc_func = paddedRealloc;
    SuiteSparse_config.printf_func = nullptr;
#endif
  });
}

void prepareThread() {
#ifdef RESOLVENT_STATIC
  reserveBlasWorkspace();
#else
  // CHOLMOD would start four OpenMP threads whatever the machine.
  static const auto limitOpenMp = reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "omp_set_max_active_levels"));
  if (limitOpenMp != nullptr) limitOpenMp(0);
#endif
}

AllocationCap::AllocationCap(double bytes) { allocationCap = bytes; }
AllocationCap::~AllocationCap() { allocationCap = INFINITY; }

LibraryVersions libraryVersions() {
  return {openblas_get_config(), openblas_get_corename(),
          std::to_string(SUITESPARSE_MAIN_VERSION) + "." + std::to_string(SUITESPARSE_SUB_VERSION) + "." +
              std::to_string(SUITESPARSE_SUBSUB_VERSION)};
}

}  // namespace resolvent
