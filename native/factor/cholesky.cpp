#include "factor/cholesky.h"

#include <cmath>

#include "dense/elementwise.h"
#include "factor/cholmod_session.h"

namespace resolvent {
namespace {

constexpr Index kColumnsAtOnce = 32;

struct SolveArrays {
  cholmod_dense* solution = nullptr;
  cholmod_dense* permuted = nullptr;
  cholmod_dense* scratch = nullptr;

  ~SolveArrays() {
    CholmodSession session;
    for (cholmod_dense* array : {solution, permuted, scratch}) cholmod_l_free_dense(&array, session.get());
  }
};

// Rows read as columns give Aᵀ = conj A, so that is the matrix CHOLMOD factors.
class CholeskyFactor final : public Factor {
 public:
  CholeskyFactor(const Symbolic& symbolic, const SparsePtr& a) : Factor({{1, a}}, rowScales({{1, a}})) {
    const Buffer<Index> rows = wideColumns(*a);
    cholmod_sparse upper = upperTriangleView(a->rows, a->starts.data(), rows.data(), a->storage.data(), a->isComplex);
    CholmodSession session;
    session->quick_return_if_not_posdef = 1;
    session->nmethods = 1;
    session->method[0].ordering = CHOLMOD_GIVEN;
    session->supernodal = CHOLMOD_SUPERNODAL;
    session->zrelax[2] = 0.01;  // wide supernodes gain nothing by merging
    std::vector<SuiteSparse_long> order(symbolic.order.begin(), symbolic.order.end());
    factor_.reset(cholmod_l_analyze_p(&upper, order.data(), nullptr, 0, session.get()));
    session.check();
    cholmod_l_factorize(&upper, factor_.get(), session.get());
    session.check();
    if (factor_->minor < factor_->n) {
      throw Error("NOT_POSITIVE_DEFINITE",
                  "The matrix is not positive definite: Cholesky broke down near row " +
                      std::to_string(static_cast<const Index*>(factor_->Perm)[factor_->minor]) +
                      " (counting from 0). Use method 'ldlt'.");
    }
  }

  void substitute(const Block& b, const Block& x, bool transposed) const override {
    parallelRanges(x.cols, x.cols < 2 * kColumnsAtOnce ? 4 : kColumnsAtOnce, [&](Index begin, Index end) {
      substituteColumns(b.columnRange(begin, end), x.columnRange(begin, end), transposed ? Op::Transpose : Op::Adjoint);
    });
  }

  [[nodiscard]] Complex logDeterminant() const override {
    const auto* columns = static_cast<const Index*>(factor_->super);
    const auto* rowStarts = static_cast<const Index*>(factor_->pi);
    const auto* offsets = static_cast<const Index*>(factor_->px);
    double sum = 0;
    for (std::size_t s = 0; s < factor_->nsuper; s++) {
      for (Index j = 0; j < columns[s + 1] - columns[s]; j++) {
        const Index diagonal = offsets[s] + j * (rowStarts[s + 1] - rowStarts[s] + 1);
        sum += 2 * std::log(static_cast<const double*>(factor_->x)[diagonal * parts()]);
      }
    }
    return sum;
  }

  [[nodiscard]] Index negativeEigenvalues() const override { return 0; }
  [[nodiscard]] std::size_t bytes() const override { return 8 * (factor_->xsize * parts() + factor_->ssize); }

 private:
  [[nodiscard]] Index parts() const { return factor_->xtype == CHOLMOD_COMPLEX ? 2 : 1; }

  void substituteColumns(const Block& rightSide, const Block& x, Op toColumns) const {
    const Matrix columns(x.cols, x.rows, x.isComplex);
    addScaled(1, {rightSide, toColumns}, Into::Replace, columns);
    cholmod_dense b{};
    b.nrow = b.d = x.rows;
    b.ncol = x.cols;
    b.nzmax = x.rows * x.cols;
    b.x = columns.data;
    b.xtype = factor_->xtype;
    b.dtype = CHOLMOD_DOUBLE;
    CholmodSession session;
    // CHOLMOD crashes if it is refused its own permuted copy, so that is made here.
    SolveArrays arrays;
    arrays.permuted = cholmod_l_allocate_dense(b.nrow, b.ncol, b.nrow, b.xtype, session.get());
    session.check();
    cholmod_l_solve2(CHOLMOD_A, factor_.get(), &b, nullptr, &arrays.solution, nullptr, &arrays.permuted,
                     &arrays.scratch, session.get());
    session.check();
    std::copy_n(static_cast<const double*>(arrays.solution->x), b.nzmax * parts(), columns.data);
    addScaled(1, {columns, toColumns}, Into::Replace, x);
  }

  CholmodFactorPtr factor_;
};

}  // namespace

FactorPtr factorCholesky(const Symbolic& symbolic, const SparsePtr& matrix) {
  require(matrix->rows == symbolic.size(), "the analysis fits the matrix");
  return std::make_shared<CholeskyFactor>(symbolic, matrix);
}

}  // namespace resolvent
