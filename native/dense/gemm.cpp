#include "dense/gemm.h"

#include <cblas.h>

#include <algorithm>
#include <array>
#include <climits>

#include "dense/elementwise.h"
#include "dense/gauss_gemm.h"
#include "dense/narrow_gemm.h"
#include "runtime/error.h"
#include "runtime/pool.h"
#include "runtime/simd.h"

namespace resolvent {
namespace {

constexpr Index kWidestNarrow = 16;  // vectors in a row of c; BLAS is as fast beyond
constexpr Index kGrainFlops = 4000000;

CBLAS_TRANSPOSE blasOp(const Operand& x) {
  constexpr std::array kComplexOps{CblasNoTrans, CblasTrans, CblasConjNoTrans, CblasConjTrans};
  return kComplexOps.at(x.block.isComplex ? static_cast<int>(x.op) : static_cast<int>(transposes(x.op)));
}

bool suitsBlas(const Operand& a, const Operand& b, const Block& c) {
  const Index largest = std::max({a.block.stride, b.block.stride, c.stride, c.rows, a.cols()});
  return a.block.isComplex == c.isComplex && b.block.isComplex == c.isComplex && !isNarrow(c) && a.cols() > 0 &&
         largest <= INT_MAX;
}

// A long inner dimension and a small result: partial products, added in a fixed order.
void splitInnerGemm(Complex alpha, const Operand& a, const Operand& b, Into into, const Block& c, Index parts) {
  const Matrix partial(parts * c.rows, c.cols, c.isComplex);
  const auto share = [&](Index part) { return partial.rowRange(part * c.rows, (part + 1) * c.rows); };
  parallelFor(parts, [&](Index part) {
    const Index begin = a.cols() * part / parts;
    const Index end = a.cols() * (part + 1) / parts;
    gemm(alpha, a.columnRange(begin, end), b.rowRange(begin, end), Into::Replace, share(part));
  });
  for (Index part = 0; part < parts; part++) addScaled(1, share(part), part == 0 ? into : Into::Add, c);
}

}  // namespace

bool isNarrow(const Block& c) { return c.cols * c.parts() <= kWidestNarrow * simdLanes(); }

void gemm(Complex alpha, const Operand& a, const Operand& b, Into into, const Block& c, const std::int32_t* scatter) {
  if (a.rows() == 0 || c.cols == 0) return;
  if (scatter != nullptr && scatter[a.rows() - 1] - scatter[0] + 1 == a.rows()) {
    return gemm(alpha, a, b, into, c.rowRange(scatter[0], scatter[0] + a.rows()));
  }
  if (suitsGaussGemm(a, b, c)) return gaussGemm(alpha, a, b, into, c, scatter);
  if (scatter != nullptr || !suitsBlas(a, b, c)) return narrowGemm(alpha, a, b, into, c, {nullptr, scatter});
  const Complex beta = into == Into::Add ? 1 : 0;
  const auto m = static_cast<int>(c.rows);
  const auto n = static_cast<int>(c.cols);
  const auto k = static_cast<int>(a.cols());
  const auto lda = static_cast<int>(a.block.stride);
  const auto ldb = static_cast<int>(b.block.stride);
  const auto ldc = static_cast<int>(c.stride);
  if (c.isComplex) {
    cblas_zgemm(CblasRowMajor, blasOp(a), blasOp(b), m, n, k, &alpha, a.block.data, lda, b.block.data, ldb, &beta,
                c.data, ldc);
  } else {
    cblas_dgemm(CblasRowMajor, blasOp(a), blasOp(b), m, n, k, alpha.real(), a.block.data, lda, b.block.data, ldb,
                beta.real(), c.data, ldc);
  }
}

void parallelGemm(Complex alpha, const Operand& a, const Operand& b, Into into, const Block& c) {
  require(a.rows() == c.rows && b.cols() == c.cols && a.cols() == b.rows(), "the shapes of a product agree");
  require(c.isComplex || !(a.block.isComplex || b.block.isComplex), "a complex product has a complex target");
  const Index depth = std::max<Index>(a.cols(), 1);
  const Index flopsPerEntry = 2 * depth * a.block.parts() * c.parts();
  if (c.rows * c.cols <= 100000 && depth >= 4 * std::max(c.rows, c.cols)) {
    const Index parts = std::min({Index{8}, depth / 256, c.rows * c.cols * flopsPerEntry / kGrainFlops});
    if (parts > 1) return splitInnerGemm(alpha, a, b, into, c, parts);
  }
  const Index across = std::max<Index>(1, std::min(c.rows, c.cols));
  const Index grain = std::max<Index>(240, kGrainFlops / (flopsPerEntry * across));
  if (c.rows >= c.cols) {
    parallelRanges(c.rows, grain, [&](Index begin, Index end) {
      gemm(alpha, a.rowRange(begin, end), b, into, c.rowRange(begin, end));
    });
  } else {
    parallelRanges(c.cols, grain, [&](Index begin, Index end) {
      gemm(alpha, a, b.columnRange(begin, end), into, c.columnRange(begin, end));
    });
  }
}

}  // namespace resolvent
