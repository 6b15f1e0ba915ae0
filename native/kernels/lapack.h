// The LAPACK routines in use, overloaded on the scalar. Matrices are stored by columns; each returns LAPACK's `info`.
#pragma once

#include "runtime/types.h"

namespace resolvent::lapack {

// P L D Lᵀ Pᵀ, or P L D L* Pᵀ if `hermitian`, with bounded Bunch-Kaufman (rook) pivoting; `below` is D's subdiagonal.
int factorSymmetric(int n, double* a, double* below, int* pivots, bool hermitian);
int factorSymmetric(int n, Complex* a, Complex* below, int* pivots, bool hermitian);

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

// Eigenvalues, ascending, from the lower triangle; `a` becomes the eigenvectors. With `b`, those of the pencil (a, b).
int hermitianEigen(int n, double* a, double* b, double* values);
int hermitianEigen(int n, Complex* a, Complex* b, double* values);

}  // namespace resolvent::lapack
