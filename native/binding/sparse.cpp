#include <algorithm>

#include "binding/call.h"
#include "dense/elementwise.h"
#include "runtime/error.h"
#include "sparse/chebyshev.h"
#include "sparse/sparse_product.h"
#include "sparse/sparse_profile.h"
#include "sparse/triangle.h"

namespace resolvent {

Result sparseResult(const SparsePtr& a) {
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

Napi::Value fromTriplets(Call& call) {
  const Shape shape = call.shape();
  const std::vector<std::int32_t> rows = copyIndices(call, shape.rows);
  const std::vector<std::int32_t> columns = copyIndices(call, shape.cols);
  const auto values = call.borrowedArray<double>();
  require(rows.size() == columns.size() && values.ElementLength() == rows.size() * (shape.isComplex ? 2 : 1),
          "each entry has a row, a column and a value");
  const Triplets triplets{rows.data(), columns.data(), values.Data(), std::ssize(rows)};
  return sparseResult(sparseFromTriplets(shape, {triplets}, Mirror::None))(call.env());
}

Napi::Value fromColumns(Call& call) { return sparseResult(sparseFromDense({call.block(), Op::Transpose}))(call.env()); }

Napi::Value compress(Call& call) {
  const HeldBlock columns = call.block();
  return call.queue([=] { return sparseResult(sparseFromDense({columns, Op::Transpose})); });
}

Napi::Value expand(Call& call) {
  const SparsePtr a = call.handle<const Sparse>();
  const HeldBlock dense = call.block();
  return queueAction(call, [=] { sparseToDense(*a, dense); });
}

// The compressed rows of the matrix, or of its transpose.
Napi::Value exportRows(Call& call) {
  SparsePtr a = call.handle<const Sparse>();
  if (call.flag()) a = transpose(*a, false);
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
  return call.env().Undefined();
}

Napi::Value bindTranspose(Call& call) {
  const SparsePtr a = call.handle<const Sparse>();
  const bool conjugated = call.flag();
  return call.queue([=] { return sparseResult(transpose(*a, conjugated)); });
}

Napi::Value copyValues(Call& call) {
  const SparsePtr a = call.handle<const Sparse>();
  const HeldBlock values = call.block();
  return queueAction(call, [=] { addScaled(1, valuesOf(*a), Into::Replace, values); });
}

Napi::Value bindWithValues(Call& call) {
  const SparsePtr a = call.handle<const Sparse>();
  const HeldBlock values = call.block();
  return call.queue([=] { return sparseResult(withValues(*a, values)); });
}

template <void (*Move)(const Sparse&, const Block&, const Block&)>
Napi::Value bindTriangle(Call& call) {
  const SparsePtr pattern = call.handle<const Sparse>();
  const HeldBlock source = call.block();
  const HeldBlock target = call.block();
  return queueAction(call, [=] { Move(*pattern, source, target); });
}

Napi::Value bindEmbed(Call& call) {
  const SparsePtr a = call.handle<const Sparse>();
  const Index size = call.index();
  const Index top = call.index();
  const Index left = call.index();
  return call.queue([=] { return sparseResult(embed(*a, size, top, left)); });
}

Napi::Value bindApplySeries(Call& call) {
  const ChebyshevSeries series{call.numbers(), call.number(), call.number()};
  const SparsePtr a = call.handle<const Sparse>();
  const HeldBlock x = call.block();
  const HeldBlock y = call.block();
  return queueAction(call, [=] { applySeries(series, *a, x, y); });
}

Napi::Value bindAssemble(Call& call) {
  const Combination terms = call.combination();
  return call.queue([=] { return sparseResult(assemble(terms)); });
}

Napi::Value bindSamePattern(Call& call) {
  const SparsePtr a = call.handle<const Sparse>();
  const SparsePtr b = call.handle<const Sparse>();
  return call.queue([=] { return numberResult(samePattern(*a, *b) ? 1 : 0); });
}

Napi::Value bindMultiply(Call& call) {
  const Complex alpha = call.complex();
  const SparsePtr a = call.handle<const Sparse>();
  const HeldBlock x = call.block();
  const auto into = call.choice<Into>();
  const HeldBlock y = call.block();
  return queueAction(call, x.doubles() + y.doubles() + a->entries() * (1 + y.cols / 4),
                     [=] { multiply(alpha, *a, x, into, y); });
}

}  // namespace

void defineSparse(Napi::Object exports) {
  define(exports, "fromTriplets", fromTriplets);
  define(exports, "fromColumns", fromColumns);
  define(exports, "compress", compress);
  define(exports, "expand", expand);
  define(exports, "exportRows", exportRows);
  define(exports, "transpose", bindTranspose);
  define(exports, "copyValues", copyValues);
  define(exports, "withValues", bindWithValues);
  define(exports, "foldToTriangle", bindTriangle<foldToTriangle>);
  define(exports, "spreadTriangle", bindTriangle<spreadTriangle>);
  define(exports, "embed", bindEmbed);
  define(exports, "applySeries", bindApplySeries);
  define(exports, "assemble", bindAssemble);
  define(exports, "samePattern", bindSamePattern);
  define(exports, "multiply", bindMultiply);
}

}  // namespace resolvent
