// Rows read as columns give Aᵀ, so that is the matrix UMFPACK factors. The 64-bit interface has no 2 GB limit.
#include "factor/lu.h"

#include <umfpack.h>

#include <array>
#include <cmath>
#include <exception>
#include <numbers>
#include <string>

#include "dense/elementwise.h"
#include "factor/lu_order.h"
#include "runtime/error.h"
#include "runtime/libraries.h"
#include "runtime/pool.h"
#include "sparse/scaling.h"

namespace resolvent {
namespace {

using Long = SuiteSparse_long;
using Info = std::array<double, UMFPACK_INFO>;

const double* settings() {
  static const auto control = [] {
    std::array<double, UMFPACK_CONTROL> values{};
    umfpack_dl_defaults(values.data());
    values[UMFPACK_ORDERING] = UMFPACK_ORDERING_USER;
    values[UMFPACK_IRSTEP] = 0;  // refinement.cpp does it, by blocks
    return values;
  }();
  return control.data();
}

void check(Long status) {
  if (status == UMFPACK_OK) return;
  throwIfCancelled();
  if (status == UMFPACK_WARNING_singular_matrix) throw Error("SINGULAR", "A pivot is zero.");
  if (status == UMFPACK_ERROR_out_of_memory || status == UMFPACK_ERROR_ordering_failed) {
    throw Error("OUT_OF_MEMORY", "UMFPACK's factors outgrew the memory available. Raise memoryLimit, or free some.");
  }
  throw Error("INTERNAL", "UMFPACK failed with status " + std::to_string(status));
}

struct Columns {
  explicit Columns(SparsePtr a) : matrix(std::move(a)), indices(wideColumns(*matrix)) {}

  [[nodiscard]] const Long* starts() const { return reinterpret_cast<const Long*>(matrix->starts.data()); }
  [[nodiscard]] const Long* rows() const { return reinterpret_cast<const Long*>(indices.data()); }
  [[nodiscard]] const double* values() const { return matrix->storage.data(); }

  SparsePtr matrix;
  Buffer<Index> indices;
};

class LuFactor final : public Factor {
 public:
  LuFactor(const LuSymbolic& symbolic, Combination terms, ScalesPtr e, double memoryLimit)
      : Factor(std::move(terms), std::move(e)), isComplex_(symbolic.isComplex) {
    const Columns a(isGraded() ? scaleBothSides(*assemble(matrix()), scales()) : assemble(matrix()));
    Info info{};
    const AllocationCap cap(memoryLimit);
    const Long status = isComplex_ ? umfpack_zl_numeric(a.starts(), a.rows(), a.values(), nullptr, symbolic.handle,
                                                        &numeric_, settings(), info.data())
                                   : umfpack_dl_numeric(a.starts(), a.rows(), a.values(), symbolic.handle, &numeric_,
                                                        settings(), info.data());
    if (status != UMFPACK_OK) freeNumeric();
    check(status);
    bytes_ = static_cast<std::size_t>(info[UMFPACK_NUMERIC_SIZE] * info[UMFPACK_SIZE_OF_UNIT]);
  }
  LuFactor(const LuFactor&) = delete;
  LuFactor& operator=(const LuFactor&) = delete;
  ~LuFactor() override { freeNumeric(); }

  void substitute(const Block& rightSide, const Block& x, bool transposed) const override {
    if (rightSide.data != x.data) addScaled(1, rightSide, Into::Replace, x);
    const int system = transposed ? UMFPACK_A : UMFPACK_Aat;
    const auto solveColumn = [&](Index j) {
      const Matrix b(x.rows, 1, isComplex_);
      const Matrix solution(x.rows, 1, isComplex_);
      addScaled(1, x.columnRange(j, j + 1), Into::Replace, b);
      check(isComplex_ ? umfpack_zl_solve(system, nullptr, nullptr, nullptr, nullptr, solution.data, nullptr, b.data,
                                          nullptr, numeric_, settings(), nullptr)
                       : umfpack_dl_solve(system, nullptr, nullptr, nullptr, solution.data, b.data, numeric_,
                                          settings(), nullptr));
      addScaled(1, solution, Into::Replace, x.columnRange(j, j + 1));
    };
    if (isGraded()) scaleRows(x);
    parallelFor(x.cols, solveColumn);
    if (isGraded()) scaleRows(x);
  }

  [[nodiscard]] Complex logDeterminant() const override {
    std::array<double, 2> mantissa{};
    double exponent = 0;
    const Long status = isComplex_ ? umfpack_zl_get_determinant(mantissa.data(), nullptr, &exponent, numeric_, nullptr)
                                   : umfpack_dl_get_determinant(mantissa.data(), &exponent, numeric_, nullptr);
    if (status < 0) check(status);  // a warning only says that mantissa · 10^exponent would overflow
    return std::log(Complex(mantissa[0], mantissa[1])) + exponent * std::numbers::ln10 -
           (isGraded() ? logScaling() : 0);
  }

  [[nodiscard]] std::size_t bytes() const override { return bytes_; }

 private:
  void freeNumeric() { (isComplex_ ? umfpack_zl_free_numeric : umfpack_dl_free_numeric)(&numeric_); }

  bool isComplex_;
  void* numeric_ = nullptr;
  std::size_t bytes_ = 0;
};

}  // namespace

LuSymbolic::LuSymbolic(const Combination& matrix) : isComplex(resolvent::isComplex(matrix)) {
  const Columns a(assemble(matrix));
  const Long n = a.matrix->rows;
  Info info{};
  std::exception_ptr failure;
  const Long status = isComplex ? umfpack_zl_fsymbolic(n, n, a.starts(), a.rows(), a.values(), nullptr, orderForLu,
                                                       &failure, &handle, settings(), info.data())
                                : umfpack_dl_fsymbolic(n, n, a.starts(), a.rows(), a.values(), orderForLu, &failure,
                                                       &handle, settings(), info.data());
  if (failure && status != UMFPACK_OK) std::rethrow_exception(failure);
  check(status);
  bytes = info[UMFPACK_SYMBOLIC_SIZE] * info[UMFPACK_SIZE_OF_UNIT];
  // The general estimate is an upper bound, often ten times too large; the symmetric one is close.
  const bool symmetric = info[UMFPACK_STRATEGY_USED] == UMFPACK_STRATEGY_SYMMETRIC && info[UMFPACK_SYMMETRIC_LUNZ] > 0;
  expectedFactorBytes = symmetric ? info[UMFPACK_SYMMETRIC_LUNZ] * (isComplex ? 16 : 8)
                                  : info[UMFPACK_NUMERIC_SIZE_ESTIMATE] * info[UMFPACK_SIZE_OF_UNIT] / 10;
}

LuSymbolic::~LuSymbolic() { (isComplex ? umfpack_zl_free_symbolic : umfpack_dl_free_symbolic)(&handle); }

FactorPtr factorLu(const LuSymbolic& symbolic, Combination matrix, ScalesPtr scales, double memoryLimit) {
  require(symbolic.isComplex == isComplex(matrix), "the analysis has the matrix's type");
  return std::make_shared<LuFactor>(symbolic, std::move(matrix), std::move(scales), memoryLimit);
}

}  // namespace resolvent
