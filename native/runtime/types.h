#pragma once

#include <complex>
#include <cstdint>
#include <type_traits>

namespace resolvent {

using Index = std::int64_t;
using Complex = std::complex<double>;

template <class T>
inline constexpr bool kIsComplex = std::is_same_v<T, Complex>;

inline double conjugate(double x) { return x; }
inline Complex conjugate(Complex x) { return std::conj(x); }

// Within a factor √2 of |x|, and without the square root.
inline double magnitude(double x) { return std::abs(x); }
inline double magnitude(Complex x) { return std::abs(x.real()) + std::abs(x.imag()); }

// |x|², where std::norm would go through a square root.
inline double squared(double x) { return x * x; }
inline double squared(Complex x) { return x.real() * x.real() + x.imag() * x.imag(); }

// Converts between scalars; a real target keeps the real part.
template <class T, class U>
T scalarCast(U x) {
  if constexpr (kIsComplex<T>) {
    return x;
  } else {
    return std::real(x);
  }
}

// Calls `body` with a value of the scalar type that `isComplex` selects.
template <class Body>
auto withScalar(bool isComplex, const Body& body) {
  return isComplex ? body(Complex{}) : body(double{});
}

constexpr Index ceilDiv(Index a, Index b) { return (a + b - 1) / b; }
constexpr Index roundUp(Index a, Index b) { return ceilDiv(a, b) * b; }

}  // namespace resolvent
