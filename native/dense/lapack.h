// The LAPACK routines in use, overloaded on the scalar. Matrices are stored by columns; an int is LAPACK's `info`.
#pragma once

#include "runtime/types.h"

namespace resolvent::lapack {

// P L U with partial pivoting.
int factorGeneral(int n, double* a, int* pivots);
int factorGeneral(int n, Complex* a, int* pivots);

enum class Triangle : std::uint8_t { UnitLower, Upper };
int invertTriangle(Triangle triangle, int n, double* a);
int invertTriangle(Triangle triangle, int n, Complex* a);

// A = U* U, in the upper triangle.
int cholesky(int n, double* a);
int cholesky(int n, Complex* a);

// r becomes the triangular factor of [r; b], where b is m × n.
int appendToQr(int m, int n, double* r, double* b);
int appendToQr(int m, int n, Complex* r, Complex* b);

// The square `a`, of order m, becomes the whole Q of the QR factorization of its first n columns. Returns arg det Q.
double unitaryFactor(int m, int n, double* a);
double unitaryFactor(int m, int n, Complex* a);

// Eigenvalues, ascending, from the lower triangle; `a` becomes the eigenvectors. With `b`, those of the pencil (a, b)
// for `kind` 1, and of the product a b for `kind` 2.
int hermitianEigen(int kind, int n, double* a, double* b, double* values);
int hermitianEigen(int kind, int n, Complex* a, Complex* b, double* values);

// Of a real symmetric tridiagonal matrix: `diagonal` becomes its eigenvalues, ascending, and `below` is destroyed.
int tridiagonalValues(int n, double* diagonal, double* below);
int tridiagonalPairs(int n, double* diagonal, double* below, double* vectors, double* work);  // of n² + 5n + 1

// The eigenvectors of `count` of its eigenvalues, ascending, by inverse iteration.
int tridiagonalVectors(int n, const double* diagonal, const double* below, int count, const double* values,
                       double* vectors);

// max |xᵢ|, for n > 0.
double largestMagnitude(int n, const double* x);

// Eigenvalues, ascending, of a Hermitian matrix whose diagonal and `width` subdiagonals are the rows of `band`.
int bandValues(int n, int width, double* band, double* values);
int bandValues(int n, int width, Complex* band, double* values);

// Right eigenvectors of a general pencil, and the moduli of its eigenvalues. A real one has the real and imaginary
// parts of a conjugate pair in two columns.
int generalEigen(int n, double* a, double* b, double* vectors, double* moduli);
int generalEigen(int n, Complex* a, Complex* b, Complex* vectors, double* moduli);

}  // namespace resolvent::lapack
