// mumps-inertia FILE SHIFT prints, as JSON, the negative pivots of A − SHIFT·I by sequential MUMPS on a METIS ordering,
// and the seconds for ordering, analysis and factorization. FILE holds the order and the number of entries, then a line
// "row column value" for each entry below the diagonal of the real symmetric A, counting from 0. Its diagonal is zero.
#include <dmumps_c.h>
#include <metis.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { kInitialize = -1, kAnalyze = 1, kFactor = 2, kWorkspaceTooSmall = -9, kDefaultCommunicator = -987654 };

static void check(int holds, const char* problem) {
  if (holds) return;
  fprintf(stderr, "mumps-inertia: %s\n", problem);
  exit(1);
}

static void* zeros(size_t count, size_t size) {
  void* memory = calloc(count, size);
  check(memory != NULL, "out of memory");
  return memory;
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static int run(DMUMPS_STRUC_C* mumps, int job) {
  mumps->job = job;
  dmumps_c(mumps);
  return mumps->infog[0];
}

// The place of each row under nested dissection. Rows and places count from 1, as MUMPS has them.
static int* dissect(int n, int bonds, const int* rows, const int* columns) {
  idx_t* starts = zeros(n + 2, sizeof(idx_t));
  idx_t* neighbours = zeros(2 * (size_t)bonds, sizeof(idx_t));
  for (int k = 0; k < bonds; k++) {
    starts[rows[k] + 1]++;
    starts[columns[k] + 1]++;
  }
  for (int i = 0; i <= n; i++) starts[i + 1] += starts[i];
  for (int k = 0; k < bonds; k++) {
    neighbours[starts[rows[k]]++] = columns[k] - 1;
    neighbours[starts[columns[k]]++] = rows[k] - 1;
  }
  idx_t size = n;
  idx_t* inverse = zeros(n, sizeof(idx_t));
  check(METIS_NodeND(&size, starts, neighbours, NULL, NULL, zeros(n, sizeof(idx_t)), inverse) == METIS_OK,
        "METIS failed");
  int* places = zeros(n, sizeof(int));
  for (int i = 0; i < n; i++) places[i] = (int)inverse[i] + 1;
  return places;
}

int main(int count, char** arguments) {
  check(count == 3, "expected a file and a shift");
  FILE* file = fopen(arguments[1], "r");
  int n = 0;
  int bonds = 0;
  check(file != NULL && fscanf(file, "%d %d", &n, &bonds) == 2, "cannot read the sizes");
  int* rows = zeros(bonds + n, sizeof(int));
  int* columns = zeros(bonds + n, sizeof(int));
  double* values = zeros(bonds + n, sizeof(double));
  for (int k = 0; k < bonds; k++) {
    check(fscanf(file, "%d %d %lf", &rows[k], &columns[k], &values[k]) == 3, "cannot read an entry");
    rows[k]++;
    columns[k]++;
  }
  for (int i = 0; i < n; i++) {
    rows[bonds + i] = columns[bonds + i] = i + 1;
    values[bonds + i] = -atof(arguments[2]);
  }

  const double start = now();
  DMUMPS_STRUC_C mumps = {.sym = 2, .par = 1, .comm_fortran = kDefaultCommunicator};
  check(run(&mumps, kInitialize) >= 0, "MUMPS did not start");
  for (int stream = 0; stream < 3; stream++) mumps.icntl[stream] = -1;
  mumps.icntl[6] = 1;    // the ordering is given
  mumps.icntl[13] = 60;  // per cent of extra room for pivots that wait
  mumps.perm_in = dissect(n, bonds, rows, columns);
  mumps.n = n;
  mumps.nnz = bonds + n;
  mumps.irn = rows;
  mumps.jcn = columns;
  mumps.a = values;
  check(run(&mumps, kAnalyze) >= 0, "the analysis failed");
  while (run(&mumps, kFactor) == kWorkspaceTooSmall) mumps.icntl[13] *= 2;
  check(mumps.infog[0] >= 0, "the factorization failed");
  printf("{\"negative\": %d, \"time\": %g}\n", mumps.infog[11], now() - start);
  return 0;
}
