#include <algorithm>

#include "binding/define.h"
#include "dense/elementwise.h"
#include "runtime/error.h"
#include "sparse/chebyshev.h"
#include "sparse/density.h"
#include "sparse/populations.h"
#include "sparse/recursion.h"
#include "sparse/scaling.h"
#include "sparse/sparse_product.h"
#include "sparse/sparse_profile.h"
#include "sparse/triangle.h"

namespace resolvent {

Result resultOf(const SparsePtr& a) {
  const SparseProfile facts = profile(*a);
  return handleResult(a, a->bytes(),
                      {{"rows", a->rows},
                       {"cols", a->cols},
                       {"entries", a->entries()},
                       {"complex", a->isComplex},
                       {"norm", facts.norm},
                       {"largestEntry", facts.largestEntry},
                       {"hermitianDefect", facts.hermitianDefect.size},
                       {"defectRow", facts.hermitianDefect.row},
                       {"defectColumn", facts.hermitianDefect.column},
                       {"symmetricDefect", facts.symmetricDefect.size},
                       {"balancedHermitianDefect", facts.balancedHermitianDefect},
                       {"balancedSymmetricDefect", facts.balancedSymmetricDefect},
                       {"symmetricPattern", facts.symmetricPattern},
                       {"hasLower", facts.hasLower},
                       {"hasUpper", facts.hasUpper},
                       {"smallestDiagonal", facts.smallestDiagonal},
                       {"smallestDiagonalRow", facts.smallestDiagonalRow},
                       {"gershgorinLow", facts.gershgorinLow},
                       {"gershgorinHigh", facts.gershgorinHigh}});
}

namespace {

// A copy of checked indices: shared memory could change between the check and the use.
std::vector<std::int32_t> copyIndices(Call& call, Index limit) {
  const auto array = call.borrowedArray<std::int32_t>();
  std::vector<std::int32_t> indices(array.Data(), array.Data() + array.ElementLength());
  require(std::all_of(indices.begin(), indices.end(), [&](Index i) { return i >= 0 && i < limit; }),
          "indices lie inside the matrix");
  return indices;
}

SparsePtr fromTriplets(Shape shape, Call& call) {
  const std::vector<std::int32_t> rows = copyIndices(call, shape.rows);
  const std::vector<std::int32_t> columns = copyIndices(call, shape.cols);
  const auto values = call.borrowedArray<double>();
  require(rows.size() == columns.size() && values.ElementLength() == rows.size() * (shape.isComplex ? 2 : 1),
          "each entry has a row, a column and a value");
  const Triplets triplets{rows.data(), columns.data(), values.Data(), std::ssize(rows)};
  return sparseFromTriplets(shape, {triplets}, Mirror::None);
}

SparsePtr fromColumns(const Block& columns) { return sparseFromDense({columns, Op::Transpose}); }

// The compressed rows of the matrix, or of its transpose.
void exportRows(const SparsePtr& given, bool transposed, Call& call) {
  const SparsePtr a = transposed ? transpose(*given, false) : given;
  auto starts = call.borrowedArray<double>();
  auto indices = call.borrowedArray<std::int32_t>();
  auto values = call.borrowedArray<double>();
  const auto entries = static_cast<std::size_t>(a->entries());
  require(static_cast<Index>(starts.ElementLength()) == a->rows + 1 && indices.ElementLength() == entries &&
              values.ElementLength() == entries * (a->isComplex ? 2 : 1),
          "the arrays fit the matrix");
  std::copy_n(a->starts.data(), a->rows + 1, starts.Data());
  std::copy_n(a->columns.data(), entries, indices.Data());
  std::copy_n(a->storage.data(), values.ElementLength(), values.Data());
}

}  // namespace

void defineSparse(Napi::Object exports) {
  define(exports, "fromTriplets", fromTriplets);
  define(exports, "fromColumns", fromColumns);
  defineJob(exports, "compress", fromColumns);
  defineJob(exports, "expand", sparseToDense);
  define(exports, "exportRows", exportRows);
  defineJob(exports, "transpose", transpose);
  defineJob(exports, "copyValues",
            [](const Sparse& a, const Block& values) { addScaled(1, valuesOf(a), Into::Replace, values); });
  defineJob(exports, "withValues", withValues);
  defineJob(exports, "foldToTriangle", foldToTriangle);
  defineJob(exports, "spreadTriangle", spreadTriangle);
  defineJob(exports, "embed", embed);
  defineJob(exports, "assemble", assemble);
  defineJob(exports, "samePattern", samePattern);
  defineJob(exports, "scaleBothSides", scaleBothSides);
  defineJob(exports, "applySeries",
            [](const std::vector<double>& coefficients, double centre, double radius, const Sparse& a, const Block& x,
               const Block& y) {
              applySeries({coefficients, centre, radius}, a, x, y);
            });
  defineJob(exports, "addRoughSeries",
            [](const std::vector<double>& coefficients, double centre, double radius, const Sparse& a, const Block& x,
               const Block& y) {
              addRoughSeries({coefficients, centre, radius}, a, x, y);
            });
  defineJob(exports, "sampleProduct", sampleProduct);
  defineJob(exports, "diagonalOfProduct", diagonalOfProduct);
  defineJob(exports, "worstImbalance", worstImbalance);
  defineJob(exports, "largestPart", largestPart);
  defineJob(exports, "mullikenDiagonal", mullikenDiagonal);
  defineJob(exports, "realProducts", realProducts);
  defineJob(exports, "moduli", moduli);
  defineJob(exports, "sliceMatrix", [](const Sparse& a) {
    const auto slices = sliceMatrix(a);
    return handleResult(slices, slices->bytes(), {});
  });
  defineJob(exports, "renumberedRows", renumberedRows);
  defineJob(exports, "startRecursion",
            [](const std::shared_ptr<const Slices>& matrix, const SparsePtr& left, const Block& b, double length) {
              const auto recursion = std::make_shared<Recursion>(matrix, left, b, length);
              return handleResult(recursion, recursion->bytes(), {});
            });
  defineJob(exports, "advanceRecursion", [](Recursion& recursion, Index steps) { return recursion.advance(steps); });
  define(exports, "multiply",
         [](Call& call, Complex alpha, const SparsePtr& a, const HeldBlock& x, Into into, const HeldBlock& y) {
           const Index work = x.doubles() + y.doubles() + a->entries() * (1 + y.cols / 4);
           return queueSized(call, work, [=] { multiply(alpha, *a, x, into, y); });
         });
  define(exports, "rowWeights", [](Call& call, const SparsePtr& a) {
    return queueSized(call, 4 * a->entries(), [=] { return rowWeights(a); });
  });
  define(exports, "diagonal",
         [](Call& call, const SparsePtr& a) { return queueSized(call, 8 * a->rows, [=] { return diagonalOf(*a); }); });
}

}  // namespace resolvent
