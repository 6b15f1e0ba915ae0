// What the static archives of OpenBLAS, LAPACK and SuiteSparse need in order to live inside a Node addon.
// The linker sends calls to `f` to `__wrap_f` (see scripts/addon-settings.mjs).
#ifdef RESOLVENT_STATIC

#include "runtime/static_link.h"

#include <cblas.h>
#include <metis.h>
#include <pthread.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <memory>
#include <string>

#include "runtime/error.h"

// Absent from an OpenBLAS that was built for a single processor.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" [[gnu::weak]] void gotoblas_dynamic_init();
extern "C" [[gnu::weak]] void __real_gotoblas_dynamic_quit();
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

namespace resolvent {
namespace {

constexpr const char* kKernelSetting = "OPENBLAS_CORETYPE";
const char* chosenKernel = nullptr;

// OpenBLAS's BUFFER_SIZE and a margin. Only the pages that a kernel touches become resident.
constexpr std::size_t kWorkspaceBytes = std::size_t{129} << 20;

struct Unmap {
  void operator()(void* address) const { munmap(address, kWorkspaceBytes); }
};

// A LAPACK driver may hold one workspace while a BLAS call takes the next; they are freed in reverse. A Worker's go
// when it ends.
thread_local std::array<std::unique_ptr<void, Unmap>, 4> workspaces;
thread_local std::size_t workspacesInUse = 0;

void* workspace(std::size_t depth) {
  auto& slot = workspaces.at(depth);
  if (slot != nullptr) return slot.get();
  void* address =
      mmap(nullptr, kWorkspaceBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (address == MAP_FAILED) {
    throw Error("OUT_OF_MEMORY", "BLAS needs 129 MiB of address space for each thread. Raise ulimit -v.");
  }
  slot.reset(address);
  return address;
}

}  // namespace

void chooseBlasKernel() {
#ifdef __x86_64__
  if (gotoblas_dynamic_init == nullptr || std::strcmp(openblas_get_corename(), "Prescott") != 0) return;
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return;
  const bool wide = __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq");
  chosenKernel = wide ? "SkylakeX" : "Haswell";
  __real_gotoblas_dynamic_quit();
  gotoblas_dynamic_init();
#endif
}

void reserveBlasWorkspace() {
  workspacesInUse = 0;
  workspace(0);
}

}  // namespace resolvent

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" {

// OpenBLAS's own allocator takes a global lock, spins when refused, and unmaps at exit under running threads.
void* __wrap_blas_memory_alloc(int /*position*/) { return resolvent::workspace(resolvent::workspacesInUse++); }
void __wrap_blas_memory_free(void* /*workspace*/) { resolvent::workspacesInUse--; }

// No BLAS threads, so no fork handler; and the kernel table stays valid while the process exits.
int __wrap_openblas_num_threads_env() { return 1; }
int __wrap_pthread_atfork(void (* /*prepare*/)(), void (* /*parent*/)(), void (* /*child*/)()) { return 0; }
void __wrap_gotoblas_dynamic_quit() {}

// A default for OpenBLAS's setting. setenv() would reach child processes, and is not safe beside other threads.
const char* __wrap_getenv(const char* name) {
  const char* value = secure_getenv(name);
  return value == nullptr && std::strcmp(name, resolvent::kKernelSetting) == 0 ? resolvent::chosenKernel : value;
}

// The archives address these as their own data, which a shared object cannot do with libc's.
FILE* __wrap_stdout = fdopen(1, "w");
FILE* __wrap_stderr = fdopen(2, "w");

// BLAS would print and carry on with a wrong result.
int xerbla_(const char* routine, const int* argument, int length) {
  throw resolvent::Error("INTERNAL", std::string(routine, strnlen(routine, std::min(length, 12))) +
                                         " rejected argument " + std::to_string(*argument));
}

// CHOLMOD's OpenMP regions, run on the calling thread.
void GOMP_parallel(void (*body)(void*), void* data, unsigned /*threads*/, unsigned /*flags*/) { body(data); }
int omp_get_num_threads() { return 1; }
int omp_get_thread_num() { return 0; }
int omp_get_max_threads() { return 1; }
double omp_get_wtime() { return 0; }  // for statistics that nothing reads

// These keep the METIS inside SuiteSparse 7's CHOLMOD out of the link: it has no hooks, and Debian compiles it for
// programs only. Nothing calls them, since CHOLMOD and UMFPACK are given their orders.
int SuiteSparse_metis_METIS_NodeND() { return METIS_ERROR; }
int SuiteSparse_metis_METIS_ComputeVertexSeparator() { return METIS_ERROR; }

// The C++ library uses these two, which glibc 2.28 lacks.
char __wrap___libc_single_threaded = 0;

int __wrap_pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
                                  const timespec* deadline) {
  constexpr long long kNanoseconds = 1'000'000'000;
  const auto count = [](const timespec& time) { return time.tv_sec * kNanoseconds + time.tv_nsec; };
  timespec given{};
  timespec wall{};
  clock_gettime(clock, &given);
  clock_gettime(CLOCK_REALTIME, &wall);
  const long long end = count(wall) + (count(*deadline) - count(given));
  const timespec onWall{end / kNanoseconds, end % kNanoseconds};
  return pthread_cond_timedwait(condition, mutex, &onWall);
}

// Fortran's a // b: the result is cut or blank-padded to its length.
void _gfortran_concat_string(std::size_t length, char* result, std::size_t firstLength, const char* first,
                             std::size_t secondLength, const char* second) {
  std::string joined = std::string(first, firstLength).append(second, secondLength);
  joined.resize(length, ' ');
  joined.copy(result, length);
}
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

#endif
