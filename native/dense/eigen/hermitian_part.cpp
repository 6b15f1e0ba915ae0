#include "dense/eigen/hermitian_part.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "runtime/error.h"

namespace resolvent {
namespace {

constexpr Index kTile = 32;  // a tile and its mirror image stay in the first cache

template <class T>
Asymmetry average(const Block& columns, const Block& target) {
  const Index n = target.rows;
  std::vector<double> maxima(n, 0.0);
  double defect = 0;
  Index entries = 0;
  for (Index top = 0; top < n; top += kTile) {
    for (Index left = 0; left <= top; left += kTile) {
      for (Index i = top; i < std::min(n, top + kTile); i++) {
        double largest = 0;
        for (Index j = left; j < std::min(i + 1, left + kTile); j++) {
          T entry = columns.row<T>(j)[i];
          const T difference = conjugate(columns.row<T>(i)[j]) - entry;
          if (difference != T{}) {  // as it is if either is not finite
            defect = std::isfinite(magnitude(difference)) ? std::max(defect, magnitude(difference)) : HUGE_VAL;
            entry += difference / 2.0;
          }
          target.row<T>(j)[i] = conjugate(entry);
          target.row<T>(i)[j] = entry;
          largest = std::max(largest, magnitude(entry));
          maxima[j] = std::max(maxima[j], magnitude(entry));
          entries += entry == T{} ? 0 : 2;
        }
        maxima[i] = std::max(maxima[i], largest);
      }
    }
  }
  double smallest = HUGE_VAL;
  for (Index i = 0; i < n; i++) {
    smallest = std::min(smallest, std::real(target.row<T>(i)[i]));
    entries -= target.row<T>(i)[i] == T{} ? 0 : 1;
  }
  const auto [lightest, largest] = std::minmax_element(maxima.begin(), maxima.end());
  return {defect, *largest, *lightest, smallest, entries};
}

}  // namespace

Asymmetry hermitianPart(const Block& columns, const Block& target) {
  require(target.rows > 0 && target.rows == target.cols && columns.rows == target.rows && columns.cols == target.cols &&
              columns.isComplex == target.isComplex,
          "two squares of one order");
  return withScalar(target.isComplex, [&]<class T>(T) { return average<T>(columns, target); });
}

}  // namespace resolvent
