// Sequential MUMPS and METIS behind a C interface, which mumps.py compiles and calls.
#include <dmumps_c.h>
#include <metis.h>
#include <zmumps_c.h>

#include <cstdint>
#include <type_traits>
#include <variant>
#include <vector>

namespace {

enum Job : std::int8_t { kEnd = -2, kStart = -1, kAnalyze = 1, kFactor = 2, kSolve = 3 };
constexpr int kDefaultCommunicator = -987654;
constexpr int kIntegersTooFew = -8;
constexpr int kScalarsTooFew = -9;

using Instance = std::variant<DMUMPS_STRUC_C, ZMUMPS_STRUC_C>;

// ICNTL(k) and INFOG(k), numbered as in the manual.
template <class Mumps>
MUMPS_INT& control(Mumps& mumps, int k) {
  return mumps.icntl[k - 1];
}

template <class Mumps>
int info(const Mumps& mumps, int k) {
  return mumps.infog[k - 1];
}

// Negative on failure.
template <class Mumps>
int perform(Mumps& mumps, Job job) {
  mumps.job = job;
  if constexpr (std::is_same_v<Mumps, DMUMPS_STRUC_C>) {
    dmumps_c(&mumps);
  } else {
    zmumps_c(&mumps);
  }
  return info(mumps, 1);
}

}  // namespace

extern "C" {

// The place of each vertex under nested dissection, counting from 0.
int dissect(idx_t n, idx_t* starts, idx_t* neighbours, idx_t* places) {
  std::vector<idx_t> vertices(n);
  return METIS_NodeND(&n, starts, neighbours, nullptr, nullptr, vertices.data(), places) == METIS_OK ? 0 : -1;
}

Instance* create(int isComplex) {
  return isComplex != 0 ? new Instance(ZMUMPS_STRUC_C{}) : new Instance(DMUMPS_STRUC_C{});
}

// Indices count from 1, and the arrays must outlive the instance. A symmetric matrix is given by one triangle.
// NOLINTBEGIN(readability-non-const-parameter): MUMPS keeps them as pointers to mutable data
int analyze(Instance* instance, int isSymmetric, int n, std::int64_t count, int* rows, int* columns, void* values,
            int* places) {
  // NOLINTEND(readability-non-const-parameter)
  return std::visit(
      [&](auto& mumps) {
        mumps.comm_fortran = kDefaultCommunicator;
        mumps.par = 1;
        mumps.sym = isSymmetric ? 2 : 0;
        if (perform(mumps, kStart) < 0) return info(mumps, 1);
        control(mumps, 4) = 0;  // print nothing
        for (const int stream : {1, 2, 3}) control(mumps, stream) = 0;
        control(mumps, 7) = 1;    // the ordering is given: Debian builds MUMPS without METIS
        control(mumps, 14) = 60;  // per cent of extra room for pivots that wait, so that few factorizations start over
        mumps.n = n;
        mumps.nnz = count;
        mumps.irn = rows;
        mumps.jcn = columns;
        mumps.a = static_cast<decltype(mumps.a)>(values);
        mumps.perm_in = places;
        return perform(mumps, kAnalyze);
      },
      *instance);
}

// Factors what `values` holds. Returns the negative pivots of a real symmetric matrix.
int factor(Instance* instance) {
  return std::visit(
      [](auto& mumps) {
        for (;; control(mumps, 14) *= 2) {
          const int status = perform(mumps, kFactor);
          if (status != kIntegersTooFew && status != kScalarsTooFew) return status < 0 ? status : info(mumps, 12);
        }
      },
      *instance);
}

// In place, on a block stored by columns.
int solve(Instance* instance, void* block, int columns) {
  return std::visit(
      [&](auto& mumps) {
        mumps.rhs = static_cast<decltype(mumps.rhs)>(block);
        mumps.nrhs = columns;
        mumps.lrhs = mumps.n;
        return perform(mumps, kSolve);
      },
      *instance);
}

void destroy(Instance* instance) {
  std::visit([](auto& mumps) { perform(mumps, kEnd); }, *instance);
  delete instance;
}
}
