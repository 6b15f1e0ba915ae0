#include "dense/elementwise.h"

#include <algorithm>
#include <cmath>

#include "runtime/error.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

constexpr Index kGrainEntries = 65536;
constexpr Index kTransposeTile = 32;

void forRowRanges(const Block& x, const std::function<void(Index, Index)>& body) {
  parallelRanges(x.rows, ceilDiv(kGrainEntries, std::max<Index>(x.cols, 1)), body);
}

template <class Source, class Target, class Scale>
void addScaledRows(const Scale& scale, const Operand& x, bool add, const Block& y, Index begin, Index end) {
  const bool conjugated = conjugates(x.op);
  const auto combine = [&](const Source* source, Index step, Target* target, Index count) {
    for (Index j = 0; j < count; j++) {
      const auto term = scalarCast<Target>(scale * (conjugated ? conjugate(source[j * step]) : source[j * step]));
      target[j] = add ? target[j] + term : term;
    }
  };
  if (!transposes(x.op)) {
    if (x.block.stride == y.cols && y.stride == y.cols) {
      return combine(x.block.row<Source>(begin), 1, y.row<Target>(begin), (end - begin) * y.cols);
    }
    for (Index i = begin; i < end; i++) combine(x.block.row<Source>(i), 1, y.row<Target>(i), y.cols);
    return;
  }
  for (Index left = 0; left < y.cols; left += kTransposeTile) {
    for (Index i = begin; i < end; i++) {
      combine(x.block.row<Source>(left) + i, x.block.stride, y.row<Target>(i) + left,
              std::min(kTransposeTile, y.cols - left));
    }
  }
}

// Σᵢ term(xᵢⱼ, i, j) for each column, added in an order that does not depend on the threads.
template <class Term>
std::vector<double> sumDownColumns(const Block& x, const Term& term) {
  const Index parts = std::clamp<Index>(x.rows * x.cols / kGrainEntries, 1, 16);
  std::vector<std::vector<double>> sums(parts);
  parallelFor(parts, [&](Index part) {
    std::vector<double> own(x.cols + 8, 0.0);  // a cache line apart from the next thread's
    withScalar(x.isComplex, [&]<class T>(T) {
      for (Index i = x.rows * part / parts, end = x.rows * (part + 1) / parts; i < end; i++) {
        const T* row = x.row<T>(i);
        for (Index j = 0; j < x.cols; j++) own[j] += term(row[j], i, j);
      }
    });
    sums[part] = std::move(own);
  });
  for (Index part = 1; part < parts; part++) {
    for (Index j = 0; j < x.cols; j++) sums[0][j] += sums[part][j];
  }
  sums[0].resize(x.cols);
  return sums[0];
}

// SplitMix64's output function.
std::uint64_t scramble(std::uint64_t x) {
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9U;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111ebU;
  return x ^ (x >> 31U);
}

}  // namespace

void addScaled(Complex alpha, const Operand& x, Into into, const Block& y) {
  require(x.rows() == y.rows && x.cols() == y.cols, "the shapes of a sum agree");
  forRowRanges(y, [&](Index begin, Index end) {
    withScalar(x.block.isComplex, [&]<class Source>(Source) {
      withScalar(y.isComplex, [&]<class Target>(Target) {
        if (alpha.imag() == 0) return addScaledRows<Source, Target>(alpha.real(), x, into == Into::Add, y, begin, end);
        addScaledRows<Source, Target>(alpha, x, into == Into::Add, y, begin, end);
      });
    });
  });
}

void addScaledColumns(const std::vector<double>& weights, const Block& x, Into into, const Block& y) {
  require(x.rows == y.rows && x.cols == y.cols && x.isComplex == y.isComplex && std::ssize(weights) == x.cols,
          "a weight for each column");
  forRowRanges(y, [&](Index begin, Index end) {
    withScalar(y.isComplex, [&]<class T>(T) {
      for (Index i = begin; i < end; i++) {
        const T* source = x.row<T>(i);
        T* target = y.row<T>(i);
        for (Index j = 0; j < y.cols; j++) target[j] = (into == Into::Add ? target[j] : T{}) + weights[j] * source[j];
      }
    });
  });
}

void selectColumns(const std::vector<Index>& chosen, const Block& x, const Block& y) {
  require(x.rows == y.rows && x.isComplex == y.isComplex && std::ssize(chosen) == y.cols, "a source for each column");
  for (const Index column : chosen) require(column >= 0 && column < x.cols, "chosen columns exist");
  forRowRanges(y, [&](Index begin, Index end) {
    withScalar(y.isComplex, [&]<class T>(T) {
      for (Index i = begin; i < end; i++) {
        for (Index j = 0; j < y.cols; j++) y.row<T>(i)[j] = x.row<T>(i)[chosen[j]];
      }
    });
  });
}

void fillZero(const Block& x) {
  if (x.stride == x.cols) {
    std::fill_n(x.data, x.rows * x.cols * x.parts(), 0.0);
    return;
  }
  for (Index i = 0; i < x.rows; i++) std::fill_n(x.row(i), x.cols * x.parts(), 0.0);
}

void fillRandom(std::uint64_t seed, const Block& x) {
  const Block real = x.asReal();
  const std::uint64_t start = scramble(seed + 1);
  forRowRanges(real, [&](Index begin, Index end) {
    for (Index i = begin; i < end; i++) {
      for (Index j = 0; j < real.cols; j++) {
        const std::uint64_t bits = scramble(start + 0x9e3779b97f4a7c15U * (i * real.cols + j));
        real.row(i)[j] = (static_cast<double>(bits >> 12U) + 0.5) * 0x1p-51 - 1;
      }
    }
  });
}

std::vector<double> columnMaxima(const Block& x) {
  std::vector<double> maxima(x.cols, 0.0);
  std::vector<double> poison(x.cols, 0.0);  // 0 · x is NaN exactly when x is not finite
  withScalar(x.isComplex, [&]<class T>(T) {
    for (Index i = 0; i < x.rows; i++) {
      for (Index j = 0; j < x.cols; j++) {
        const double size = magnitude(x.row<T>(i)[j]);
        maxima[j] = size > maxima[j] ? size : maxima[j];
        poison[j] += 0 * size;
      }
    }
  });
  for (Index j = 0; j < x.cols; j++) maxima[j] += poison[j];
  return maxima;
}

std::vector<double> columnNorms(const Block& x) {
  std::vector<double> scales(x.cols, 1.0);
  const auto scaledNorms = [&] {
    std::vector<double> sums =
        sumDownColumns(x, [&](auto entry, Index /*row*/, Index j) { return squared(scales[j] * entry); });
    for (Index j = 0; j < x.cols; j++) sums[j] = std::sqrt(sums[j]) / scales[j];
    return sums;
  };
  std::vector<double> norms = scaledNorms();
  if (std::all_of(norms.begin(), norms.end(), [](double norm) { return norm > 1e-140 && norm < 1e140; })) return norms;
  const std::vector<double> maxima = columnMaxima(x);
  for (Index j = 0; j < x.cols; j++) scales[j] = 1 / std::max(maxima[j], 1e-300);
  return scaledNorms();
}

std::vector<double> weightedNorms(const Block& x, const Block& weights, const std::vector<double>& shares,
                                  bool inverse) {
  require(weights.rows == x.rows && weights.cols == 2 && !weights.isComplex && std::ssize(shares) == x.cols,
          "two weights for each row, and a share for each column");
  const auto weight = [&](Index i, Index j) { return weights.row(i)[0] + shares[j] * weights.row(i)[1]; };
  // The weight comes between the two factors, whose product alone could overflow.
  const auto product = [](auto a, auto b) { return std::real(a) * std::real(b) + std::imag(a) * std::imag(b); };
  std::vector<double> norms =
      inverse ? sumDownColumns(x, [&](auto entry, Index i, Index j) { return product(entry, entry / weight(i, j)); })
              : sumDownColumns(x, [&](auto entry, Index i, Index j) { return product(entry, entry * weight(i, j)); });
  for (double& norm : norms) norm = std::sqrt(norm);
  return norms;
}

std::vector<double> columnSums(const Block& x) {
  return sumDownColumns(x, [](auto entry, Index /*row*/, Index /*column*/) { return std::abs(entry); });
}

std::vector<double> rowSquares(const Block& x) {
  std::vector<double> sums(x.rows, 0.0);
  forRowRanges(x, [&](Index begin, Index end) {
    for (Index i = begin; i < end; i++) {
      for (Index j = 0; j < x.cols * x.parts(); j++) sums[i] += squared(x.row(i)[j]);
    }
  });
  return sums;
}

Index firstNonFinite(const double* values, Index count) {
  const double* found = std::find_if(values, values + count, [](double x) { return !std::isfinite(x); });
  return found == values + count ? -1 : found - values;
}

}  // namespace resolvent
