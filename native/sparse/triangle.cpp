#include "sparse/triangle.h"

#include "dense/elementwise.h"
#include "runtime/error.h"

namespace resolvent {
namespace {

// Calls body(value in whole, value in lower, whether it is on the diagonal).
template <class Body>
void forTriangle(const Sparse& pattern, const Block& whole, const Block& lower, const Body& body) {
  require(whole.rows == pattern.entries() && whole.cols == 1 && lower.cols == 1 && whole.isComplex == lower.isComplex,
          "a value for each entry");
  withScalar(whole.isComplex, [&]<class T>(T) {
    Index at = 0;
    for (Index i = 0; i < pattern.rows; i++) {
      for (Index k = pattern.starts[i]; k < pattern.starts[i + 1] && pattern.columns[k] <= i; k++, at++) {
        if (at < lower.rows) body(*whole.row<T>(k), *lower.row<T>(at), pattern.columns[k] == i);
      }
    }
    require(at == lower.rows, "a value for each entry of the triangle");
  });
}

}  // namespace

void foldToTriangle(const Sparse& pattern, const Block& whole, const Block& lower) {
  forTriangle(pattern, whole, lower,
              [](const auto& entry, auto& folded, bool isDiagonal) { folded = isDiagonal ? entry : 2.0 * entry; });
}

void spreadTriangle(const Sparse& pattern, const Block& lower, const Block& whole) {
  fillZero(whole);
  forTriangle(pattern, whole, lower, [](auto& entry, const auto& folded, bool /*isDiagonal*/) { entry = folded; });
}

}  // namespace resolvent
