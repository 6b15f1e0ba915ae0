// LAPACK's reduction spends its time in products of the matrix with one vector, on one thread. Here the update of one
// step and the product of the next are one pass over the triangle, which the pool shares.
#include "dense/eigen/tridiagonal_form.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "dense/lapack.h"
#include "runtime/error.h"
#include "runtime/pool.h"
#include "runtime/simd.h"

namespace resolvent {
namespace {

constexpr Index kTile = 8;  // tiles on the diagonal hold both triangles, so that rows are whole vectors
constexpr Index kMostShares = 8;
constexpr Index kShareDoubles = 50000;  // some ten microseconds, against one to hand a share over
constexpr Index kJoined = 32;
constexpr double kNegligible = 1e-140;  // beside 1; its square is still a normal number

// A −= vw* + wv*, and then y += Ax, in the rows [begin, end) of the triangle and in their mirror image.
template <class T>
struct Pass {
  Block a;
  const T* v;
  const T* w;
  const T* x;
  T* y;
  Index begin;
  Index end;
};

template <class T>
struct ReflectionKernel {
  static constexpr Index kParts = kIsComplex<T> ? 2 : 1;

  // Sixteen registers hold the complex numbers of only two rows, and of either the update or the product.
  template <int Lanes>
  static void run(const Pass<T>& pass) {
    constexpr bool kIsSplit = kIsComplex<T> && Lanes < 8;
    constexpr int kRows = kIsSplit ? 2 : 4;
    for (Index top = pass.begin; top < pass.end; top += kRows) {
      rows<Lanes, kRows, true, !kIsSplit>(pass, top);
      if constexpr (kIsSplit) rows<Lanes, kRows, false, true>(pass, top);
    }
  }

  // The rows hold conj A, so that nothing in the loop is conjugated: they give y = conj(rows) x and y += rowsᵀ x.
  // A factor i swaps the parts of a number, and its signs are put into the scalars or the sums.
  template <int Lanes, int Rows, bool Updates, bool Multiplies>
  static void rows(const Pass<T>& pass, Index top) {
    using S = Simd<Lanes>;
    using Vector = typename S::Vector;
    const auto* vs = reinterpret_cast<const double*>(pass.v);
    const auto* ws = reinterpret_cast<const double*>(pass.w);
    const auto* xs = reinterpret_cast<const double*>(pass.x);
    auto* ys = reinterpret_cast<double*>(pass.y);
    double* first = pass.a.row(top);
    const Index stride = pass.a.stride * kParts;
    const Index mirrored = top / kTile * kTile * kParts;
    Vector signs{};
    for (int lane = 0; lane < Lanes; lane++) signs[lane] = lane % 2 == 0 ? -1 : 1;
    std::array<T, Rows> vAt{};
    std::array<T, Rows> wAt{};
    std::array<T, Rows> xAt{};
    std::copy_n(pass.v + top, Rows, vAt.begin());
    std::copy_n(pass.w + top, Rows, wAt.begin());
    std::copy_n(pass.x + top, Rows, xAt.begin());
    std::array<Vector, Rows> re{};
    std::array<Vector, Rows> im{};
    for (Index j = 0; j < mirrored + kTile * kParts; j += Lanes) {
      Vector v, w, x, iv, iw, ix, sum, turned;  // NOLINT(readability-isolate-declaration)
      if constexpr (Updates) {
        S::loadToRegister(v, vs + j);
        S::loadToRegister(w, ws + j);
        S::swapParts(iv, v);
        S::swapParts(iw, w);
      }
      if constexpr (Multiplies) {
        S::loadToRegister(x, xs + j);
        S::swapParts(ix, x);
        S::load(sum, ys + j);
      }
#pragma GCC unroll 4
      for (int r = 0; r < Rows; r++) {
        Vector entry;
        S::loadToRegister(entry, first + r * stride + j);
        if constexpr (Updates) {
          entry = entry - std::real(vAt[r]) * w - std::real(wAt[r]) * v;
          if constexpr (kIsComplex<T>) entry = entry + (signs * vAt[r].imag()) * iw + (signs * wAt[r].imag()) * iv;
          S::store(first + r * stride + j, entry);
        }
        if constexpr (Multiplies) {
          re[r] += entry * x;
          sum += std::real(xAt[r]) * entry;
        }
        if constexpr (Multiplies && kIsComplex<T>) {
          im[r] += entry * ix;
          const Vector weight = signs * -xAt[r].imag();
          turned = r == 0 ? weight * entry : turned + weight * entry;
        }
      }
      if constexpr (Multiplies && kIsComplex<T>) {
        S::swapParts(turned, turned);
        sum += turned;
      }
      if constexpr (Multiplies) {
        if (j < mirrored) S::store(ys + j, sum);
      }
    }
    for (int r = 0; Multiplies && r < Rows; r++) {
      pass.y[top + r] += scalarCast<T>(Complex(total<Lanes>(re[r]), -total<Lanes>(signs * im[r])));
    }
  }

  template <int Lanes, class Vector>
  static double total(const Vector& x) {
    if constexpr (Lanes == 2) {
      return x[0] + x[1];
    } else {
      std::array<typename Simd<Lanes / 2>::Vector, 2> halves{};
      std::memcpy(halves.data(), &x, sizeof x);
      return total<Lanes / 2>(halves[0] + halves[1]);
    }
  }
};

// The pass over the leading rows, with the product in the first row of `sums`. The shares depend on the size alone.
template <class T>
void sharedPass(const Pass<T>& whole, const Block& sums) {
  const Index size = whole.end;
  const Index width = roundUp(size, kTile);
  const Index shares = std::clamp<Index>(size * size * sums.parts() / 2 / kShareDoubles, 1, kMostShares);
  const auto edge = [&](Index share) {
    const double fraction = std::sqrt(static_cast<double>(share) / static_cast<double>(shares));
    return std::min(size, roundUp(static_cast<Index>(static_cast<double>(size) * fraction), kTile));
  };
  parallelFor(shares, [&](Index share) {
    Pass<T> own = whole;
    own.y = sums.row<T>(share);
    own.begin = edge(share);
    own.end = edge(share + 1);
    std::fill_n(own.y, width, T{});
    runSimd<ReflectionKernel<T>>(own);
  });
  for (Index share = 1; share < shares; share++) {
    for (Index j = 0, end = edge(share + 1); j < end; j++) sums.row<T>(0)[j] += sums.row<T>(share)[j];
  }
}

}  // namespace

// One more tile in each row keeps the rows of a power of two apart in the cache.
TridiagonalForm::TridiagonalForm(Index order, bool isComplex)
    : order_(order),
      padded_(roundUp(order, kTile), roundUp(order, kTile) | kTile, isComplex),
      vectors_(3 + kMostShares, padded_.cols, isComplex),
      couplings_(roundUp(order, kJoined), kJoined, isComplex),
      diagonal_(order),
      subdiagonal_(order),
      phases_(order) {}

void TridiagonalForm::reduce() {
  withScalar(padded_.isComplex, [&]<class T>(T) {
    normalize<T>();
    reflect<T>();
  });
}

// The triangle becomes conj A / unit, with its tiles on the diagonal completed and its padding zero.
template <class T>
void TridiagonalForm::normalize() {
  double largest = 0;
  for (Index i = 0; i < order_; i++) {
    const Index length = (i + 1) * padded_.parts();
    if (firstNonFinite(padded_.row(i), length) >= 0) {
      throw Error("NOT_CONVERGED", "The numbers overflowed. Scale the matrices closer to 1.");
    }
    largest = std::max(largest, lapack::largestMagnitude(static_cast<int>(length), padded_.row(i)));
  }
  unit_ = std::isnormal(largest) ? std::ldexp(1.0, std::ilogb(largest)) : 1;
  const double scale = 1 / unit_;
  for (Index i = 0; i < padded_.rows; i++) {
    T* row = padded_.row<T>(i);
    std::fill(row + (i < order_ ? i + 1 : 0), row + roundUp(i + 1, kTile), T{});
    if (i >= order_) continue;
    for (Index j = 0; j < i; j++) row[j] = scale * conjugate(row[j]);
    for (Index j = i / kTile * kTile; j < i; j++) padded_.row<T>(j)[i] = conjugate(row[j]);
    row[i] = scale * std::real(row[i]);
  }
}

// From the last row up. With p = Av and w = p − (v*p)v/2, the reflected matrix is A − vw* − wv*.
template <class T>
void TridiagonalForm::reflect() {
  std::fill_n(vectors_.data, vectors_.doubles(), 0.0);
  T* v = vectors_.row<T>(0);
  T* w = vectors_.row<T>(1);
  T* next = vectors_.row<T>(2);
  const Block sums = vectors_.rowRange(3, vectors_.rows);
  Complex phase = 1;
  for (Index k = order_ - 1; k >= 0; k--) {
    T* column = padded_.row<T>(k);
    const T vLast = conjugate(v[k]);
    const T wLast = conjugate(w[k]);
    for (Index j = 0; j <= k; j++) column[j] -= vLast * w[j] + wLast * v[j];
    diagonal_[k] = std::real(column[k]);
    phases_[k] = phase;
    if (k == 0) break;
    double squares = 0;
    for (Index j = 0; j < k; j++) squares += squared(column[j]);
    const double length = std::sqrt(squares);
    const double last = std::sqrt(squared(column[k - 1]));
    const T sign = last > kNegligible * 1e-10 ? column[k - 1] / last : T{1};
    const double scale = length > kNegligible ? 1 / std::sqrt(length * (length + last)) : 0;
    subdiagonal_[k - 1] = length;
    phase *= -sign;
    phase /= std::sqrt(squared(phase));
    column[k - 1] += sign * length;
    for (Index j = 0; j < k; j++) next[j] = column[j] *= scale;
    std::fill(next + k, next + std::min(order_, k + 2), T{});  // what the step before last left
    v[k] = w[k] = T{};
    sharedPass<T>({padded_, v, w, next, nullptr, 0, k}, sums);
    std::swap(v, next);
    const T* p = sums.row<T>(0);
    double along = 0;
    for (Index j = 0; j < k; j++) along += std::real(conjugate(v[j]) * p[j]);
    for (Index j = 0; j < k; j++) w[j] = p[j] - along / 2 * v[j];
  }
}

Block TridiagonalForm::reflections(Index first) const {
  const Index end = std::min(order_, first + kJoined);
  return padded_.rowRange(first, end).columnRange(0, end);
}

// A block of reflections takes a row x to x − xV*CV, where C is the inverse of the unit upper triangle of VV*.
void TridiagonalForm::joinReflections() {
  parallelFor(ceilDiv(order_, kJoined), [&](Index block) {
    const Index first = block * kJoined;
    const Block v = reflections(first);
    withScalar(v.isComplex, [&]<class T>(T) {
      const Block c = Block::of(couplings_.row<T>(first), v.rows, v.rows);
      for (Index r = 0; r < v.rows; r++) std::fill(v.row<T>(r) + first + r, v.row<T>(r) + v.cols, T{});
      gemm(1, v, {v, Op::Adjoint}, Into::Replace, c);
      lapack::invertTriangle(lapack::Triangle::UnitLower, static_cast<int>(c.rows), c.row<T>(0));
      for (Index r = 0; r < c.rows; r++) *std::fill_n(c.row<T>(r), r, T{}) = 1;
    });
  });
}

void TridiagonalForm::expand(const Block& z, const Block& x) const {
  withScalar(x.isComplex, [&]<class T>(T) {
    for (Index i = 0; i < x.rows; i++) {
      for (Index j = 0; j < order_; j++) x.row<T>(i)[j] = scalarCast<T>(phases_[j]) * z.row(i)[j];
    }
  });
  const Matrix scratch(2 * x.rows, kJoined, x.isComplex);
  for (Index first = 0; first < order_; first += kJoined) {
    const Block v = reflections(first);
    const Block c{couplings_.row(first), v.rows, v.rows, v.rows, v.isComplex};
    const Block dots = scratch.rowRange(0, x.rows).columnRange(0, v.rows);
    const Block weights = scratch.rowRange(x.rows, scratch.rows).columnRange(0, v.rows);
    gemm(1, x.columnRange(0, v.cols), {v, Op::Adjoint}, Into::Replace, dots);
    gemm(1, dots, c, Into::Replace, weights);
    gemm(-1, weights, v, Into::Add, x.columnRange(0, v.cols));
    throwIfCancelled();
  }
}

}  // namespace resolvent
