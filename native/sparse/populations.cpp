#include "sparse/populations.h"

#include "dense/elementwise.h"
#include "runtime/error.h"

namespace resolvent {
namespace {

// target(i, j) = valueAt(T{}, i, j), for the scalar type T of x.
template <class Value>
void fillLike(const Block& x, const Block& target, const Value& valueAt) {
  require(target.rows == x.rows && target.cols == x.cols && !target.isComplex, "a real number for each entry");
  withScalar(x.isComplex, [&](auto scalar) {
    for (Index i = 0; i < x.rows; i++) {
      for (Index j = 0; j < x.cols; j++) target.row(i)[j] = valueAt(scalar, i, j);
    }
  });
}

}  // namespace

void mullikenDiagonal(const Sparse& s, const Sparse& pattern, const Block& entries, const Block& diagonal) {
  require(s.rows == s.cols && pattern.rows == s.rows && entries.rows == pattern.entries() && entries.cols == 1 &&
              entries.isComplex && diagonal.rows == s.rows && diagonal.cols == 1 && diagonal.isComplex,
          "complex entries that fit the pattern");
  fillZero(diagonal);
  for (Index i = 0; i < s.rows; i++) {
    for (Index k = s.starts[i], at = pattern.starts[i]; k < s.starts[i + 1]; k++) {
      while (at < pattern.starts[i + 1] && pattern.columns[at] < s.columns[k]) at++;
      require(at < pattern.starts[i + 1] && pattern.columns[at] == s.columns[k], "a pattern with every entry of S");
      const Complex overlap = s.isComplex ? s.values<Complex>()[k] : s.values<double>()[k];
      const Complex half = 0.5 * *entries.row<Complex>(at) * std::conj(overlap);
      *diagonal.row<Complex>(i) += half;
      *diagonal.row<Complex>(s.columns[k]) += half;
    }
  }
}

void realProducts(const Block& x, const Block& y, const Block& products) {
  require(x.rows == y.rows && x.cols == y.cols && x.isComplex == y.isComplex, "two blocks alike");
  fillLike(x, products,
           [&]<class T>(T, Index i, Index j) { return std::real(x.row<T>(i)[j] * conjugate(y.row<T>(i)[j])); });
}

void moduli(const Block& x, const Block& sizes) {
  fillLike(x, sizes, [&]<class T>(T, Index i, Index j) { return magnitude(x.row<T>(i)[j]); });
}

}  // namespace resolvent
