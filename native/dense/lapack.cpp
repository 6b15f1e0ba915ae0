#include "dense/lapack.h"

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "runtime/memory.h"

// Fortran passes the length of each string after the other arguments.
// NOLINTBEGIN(readability-identifier-naming,readability-named-parameter)
extern "C" {
using resolvent::Complex;
using Int = const int*;
using Text = const char*;
using Length = std::size_t;
void dgetrf_(Int, Int, double*, Int, int*, int*);
void zgetrf_(Int, Int, Complex*, Int, int*, int*);
void dtrtri_(Text, Text, Int, double*, Int, int*, Length, Length);
void ztrtri_(Text, Text, Int, Complex*, Int, int*, Length, Length);
void dpotrf_(Text, Int, double*, Int, int*, Length);
void zpotrf_(Text, Int, Complex*, Int, int*, Length);
void dtpqrt_(Int, Int, Int, Int, double*, Int, double*, Int, double*, Int, double*, int*);
void ztpqrt_(Int, Int, Int, Int, Complex*, Int, Complex*, Int, Complex*, Int, Complex*, int*);
void dgeqrf_(Int, Int, double*, Int, double*, double*, Int, int*);
void zgeqrf_(Int, Int, Complex*, Int, Complex*, Complex*, Int, int*);
void dorgqr_(Int, Int, Int, double*, Int, const double*, double*, Int, int*);
void zungqr_(Int, Int, Int, Complex*, Int, const Complex*, Complex*, Int, int*);
void dsyevd_(Text, Text, Int, double*, Int, double*, double*, Int, int*, Int, int*, Length, Length);
void zheevd_(Text, Text, Int, Complex*, Int, double*, Complex*, Int, double*, Int, int*, Int, int*, Length, Length);
void dsygvd_(Int, Text, Text, Int, double*, Int, double*, Int, double*, double*, Int, int*, Int, int*, Length, Length);
void zhegvd_(Int, Text, Text, Int, Complex*, Int, Complex*, Int, double*, Complex*, Int, double*, Int, int*, Int, int*,
             Length, Length);
void dsterf_(Int, double*, double*, int*);
void dstedc_(Text, Int, double*, double*, double*, Int, double*, Int, int*, Int, int*, Length);
void dstein_(Int, const double*, const double*, Int, const double*, Int, Int, double*, Int, double*, int*, int*, int*);
int idamax_(Int, const double*, Int);
void dsbev_(Text, Text, Int, Int, double*, Int, double*, double*, Int, double*, int*, Length, Length);
void zhbev_(Text, Text, Int, Int, Complex*, Int, double*, Complex*, Int, Complex*, double*, int*, Length, Length);
void dggev_(Text, Text, Int, double*, Int, double*, Int, double*, double*, double*, double*, Int, double*, Int, double*,
            Int, int*, Length, Length);
void zggev_(Text, Text, Int, Complex*, Int, Complex*, Int, Complex*, Complex*, Complex*, Int, Complex*, Int, Complex*,
            Int, double*, int*, Length, Length);
}
// NOLINTEND(readability-identifier-naming,readability-named-parameter)

namespace resolvent::lapack {
namespace {

template <class T, class Routine>
int callGeneral(Routine routine, int n, T* a, int* pivots) {
  int info = 0;
  routine(&n, &n, a, &n, pivots, &info);
  return info;
}

template <class T, class Routine>
int callInvert(Routine routine, Triangle triangle, int n, T* a) {
  const bool upper = triangle == Triangle::Upper;
  int info = 0;
  routine(upper ? "U" : "L", upper ? "N" : "U", &n, a, &n, &info, 1, 1);
  return info;
}

template <class T, class Routine>
int callCholesky(Routine routine, int n, T* a) {
  int info = 0;
  routine("U", &n, a, &n, &info, 1);
  return info;
}

template <class T, class Routine>
int callAppend(Routine routine, int m, int n, T* r, T* b) {
  const int block = std::min(n, 8);
  const int trapezoid = 0;
  const Buffer<T> reflectors(Index{block + 1} * n);
  const Buffer<T> work(Index{block + 1} * n);
  int info = 0;
  routine(&m, &n, &trapezoid, &block, r, &n, b, &m, reflectors.data(), &block, work.data(), &info);
  return info;
}

template <class T, class Factor, class Expand>
double callUnitary(Factor factor, Expand expand, int m, int n, T* a) {
  const int workSize = 64 * m;
  const Buffer<T> work(workSize + m);
  const Buffer<T> tau(n);
  int info = 0;
  factor(&m, &n, a, &m, tau.data(), work.data(), &workSize, &info);
  expand(&m, &m, &n, a, &m, tau.data(), work.data(), &workSize, &info);
  double phase = 0;
  // A reflector I − τvv* has the determinant −τ / conj τ.
  for (const T t : tau) phase += t == T{} ? 0 : std::arg(-t * t);
  return phase;
}

}  // namespace

int factorGeneral(int n, double* a, int* pivots) { return callGeneral(dgetrf_, n, a, pivots); }
int factorGeneral(int n, Complex* a, int* pivots) { return callGeneral(zgetrf_, n, a, pivots); }

int invertTriangle(Triangle triangle, int n, double* a) { return callInvert(dtrtri_, triangle, n, a); }
int invertTriangle(Triangle triangle, int n, Complex* a) { return callInvert(ztrtri_, triangle, n, a); }

int cholesky(int n, double* a) { return callCholesky(dpotrf_, n, a); }
int cholesky(int n, Complex* a) { return callCholesky(zpotrf_, n, a); }

int appendToQr(int m, int n, double* r, double* b) { return callAppend(dtpqrt_, m, n, r, b); }
int appendToQr(int m, int n, Complex* r, Complex* b) { return callAppend(ztpqrt_, m, n, r, b); }

double unitaryFactor(int m, int n, double* a) { return callUnitary(dgeqrf_, dorgqr_, m, n, a); }
double unitaryFactor(int m, int n, Complex* a) { return callUnitary(zgeqrf_, zungqr_, m, n, a); }

int hermitianEigen(int kind, int n, double* a, double* b, double* values) {
  const int workSize = 1 + 70 * n + 2 * n * n;
  const int indexSize = 3 + 5 * n;
  const Buffer<double> work(workSize + n);
  const Buffer<int> indices(indexSize);
  int info = 0;
  if (b == nullptr) {
    dsyevd_("V", "L", &n, a, &n, values, work.data(), &workSize, indices.data(), &indexSize, &info, 1, 1);
  } else {
    dsygvd_(&kind, "V", "L", &n, a, &n, b, &n, values, work.data(), &workSize, indices.data(), &indexSize, &info, 1, 1);
  }
  return info;
}

int hermitianEigen(int kind, int n, Complex* a, Complex* b, double* values) {
  const int workSize = 70 * n + n * n + 4160;
  const int realSize = 1 + 5 * n + 2 * n * n;
  const int indexSize = 3 + 5 * n;
  const Buffer<Complex> work(workSize + n);
  const Buffer<double> reals(realSize);
  const Buffer<int> indices(indexSize);
  int info = 0;
  if (b == nullptr) {
    zheevd_("V", "L", &n, a, &n, values, work.data(), &workSize, reals.data(), &realSize, indices.data(), &indexSize,
            &info, 1, 1);
  } else {
    zhegvd_(&kind, "V", "L", &n, a, &n, b, &n, values, work.data(), &workSize, reals.data(), &realSize, indices.data(),
            &indexSize, &info, 1, 1);
  }
  return info;
}

int tridiagonalValues(int n, double* diagonal, double* below) {
  int info = 0;
  dsterf_(&n, diagonal, below, &info);
  return info;
}

int tridiagonalPairs(int n, double* diagonal, double* below, double* vectors, double* work) {
  const int workSize = 1 + 4 * n + n * n;
  const int indexSize = 3 + 5 * n;
  const Buffer<int> indices(indexSize);
  int info = 0;
  dstedc_("I", &n, diagonal, below, vectors, &n, work, &workSize, indices.data(), &indexSize, &info, 1);
  return info;
}

int tridiagonalVectors(int n, const double* diagonal, const double* below, int count, const double* values,
                       double* vectors) {
  const Buffer<int> blocks(n, 1);
  const Buffer<int> ends(n, n);
  const Buffer<double> work(Index{5} * n);
  const Buffer<int> indices(Index{2} * n);
  int info = 0;
  dstein_(&n, diagonal, below, &count, values, blocks.data(), ends.data(), vectors, &n, work.data(), indices.data(),
          indices.data() + n, &info);
  return info;
}

double largestMagnitude(int n, const double* x) {
  const int step = 1;
  return std::abs(x[idamax_(&n, x, &step) - 1]);
}

int bandValues(int n, int width, double* band, double* values) {
  const int rows = width + 1;
  const Buffer<double> work(Index{4} * n);
  int info = 0;
  dsbev_("N", "L", &n, &width, band, &rows, values, work.data(), &n, work.data(), &info, 1, 1);
  return info;
}

int bandValues(int n, int width, Complex* band, double* values) {
  const int rows = width + 1;
  const Buffer<Complex> work(Index{2} * n);
  const Buffer<double> reals(Index{4} * n);
  int info = 0;
  zhbev_("N", "L", &n, &width, band, &rows, values, work.data(), &n, work.data(), reals.data(), &info, 1, 1);
  return info;
}

int generalEigen(int n, double* a, double* b, double* vectors, double* moduli) {
  const int workSize = 80 * n;
  const Buffer<double> work(workSize + n);
  const Buffer<double> re(n);
  const Buffer<double> im(n);
  const Buffer<double> beta(n);
  int info = 0;
  dggev_("N", "V", &n, a, &n, b, &n, re.data(), im.data(), beta.data(), vectors, &n, vectors, &n, work.data(),
         &workSize, &info, 1, 1);
  for (int j = 0; j < n && info == 0; j++) moduli[j] = std::hypot(re[j], im[j]) / std::abs(beta[j]);
  return info;
}

int generalEigen(int n, Complex* a, Complex* b, Complex* vectors, double* moduli) {
  const int workSize = 80 * n;
  const Buffer<Complex> work(workSize + n);
  const Buffer<double> reals(Index{8} * n);
  const Buffer<Complex> alpha(n);
  const Buffer<Complex> beta(n);
  int info = 0;
  zggev_("N", "V", &n, a, &n, b, &n, alpha.data(), beta.data(), vectors, &n, vectors, &n, work.data(), &workSize,
         reals.data(), &info, 1, 1);
  for (int j = 0; j < n && info == 0; j++) moduli[j] = std::abs(alpha[j]) / std::abs(beta[j]);
  return info;
}

}  // namespace resolvent::lapack
