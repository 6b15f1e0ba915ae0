#include "factor/lu_order.h"

#include <algorithm>
#include <cmath>
#include <exception>

#include "factor/cholmod_session.h"
#include "ordering/ordering.h"

namespace resolvent {
namespace {

using Long = SuiteSparse_long;

// CHOLMOD's own rule for trying dissection: flops for each entry of L, and entries of L for each of the matrix.
constexpr double kDenseWork = 500;
constexpr double kLargeFill = 5;

struct SparseDeleter {
  void operator()(cholmod_sparse* a) const { cholmod_l_free_sparse(&a, CholmodSession().get()); }
};
using CholmodSparsePtr = std::unique_ptr<cholmod_sparse, SparseDeleter>;

// Of a symmetric pattern with no diagonal.
Graph graphOf(Index n, const Long* starts, const Long* indices) {
  Graph graph{Buffer<Index>(n + 1), Buffer<Vertex>(starts[n]), Buffer<Vertex>(n, 1)};
  std::copy_n(starts, n + 1, graph.starts.begin());
  std::copy_n(indices, starts[n], graph.neighbours.begin());
  return graph;
}

// UMFPACK passes the pattern of A + Aᵀ, and sizes its work from L's longest column, entries and flops.
void orderSymmetric(const Graph& graph, Long* order, double* statistics) {
  const Elimination elimination = chooseOrder(graph);
  std::copy(elimination.order.begin(), elimination.order.end(), order);
  std::fill_n(statistics, 3, 0.0);
  for (const double height : elimination.heights) {
    statistics[0] = std::max(statistics[0], height);
    statistics[1] += height;
    statistics[2] += height * height;
  }
}

// For the Cholesky factor of AᵀA, which holds L and U under any row pivoting. COLAMD does not form that product.
void orderColumns(cholmod_sparse a, Long* order) {
  CholmodSession session;
  const CholmodSparsePtr rows(cholmod_l_transpose(&a, 0, session.get()));
  session.check();
  session->nmethods = 1;
  session->method[0].ordering = CHOLMOD_COLAMD;
  session->supernodal = CHOLMOD_SIMPLICIAL;
  const CholmodFactorPtr factor(cholmod_l_analyze(rows.get(), session.get()));
  session.check();
  std::copy_n(static_cast<const Long*>(factor->Perm), a.ncol, order);

  const double entries = session->lnz;
  const auto* starts = static_cast<const Long*>(rows->p);
  double productEntries = 0;  // at most, in one triangle
  for (std::size_t i = 0; i < a.nrow; i++) productEntries += std::pow(starts[i + 1] - starts[i], 2) / 2;
  if (session->fl < kDenseWork * entries || entries < kLargeFill * productEntries) return;
  const CholmodSparsePtr product(cholmod_l_aat(rows.get(), nullptr, 0, -1, session.get()));  // −1: no diagonal
  session.check();
  const Elimination elimination = chooseOrder(
      graphOf(static_cast<Index>(a.ncol), static_cast<const Long*>(product->p), static_cast<const Long*>(product->i)));
  if (elimination.cost.entries < entries) std::copy(elimination.order.begin(), elimination.order.end(), order);
}

}  // namespace

int orderForLu(Long rows, Long cols, Long isSymmetric, Long* starts, Long* indices, Long* order, void* failure,
               double* statistics) noexcept {
  try {
    if (isSymmetric != 0 && rows == cols) {
      orderSymmetric(graphOf(cols, starts, indices), order, statistics);
    } else {
      cholmod_sparse a =
          upperTriangleView(cols, reinterpret_cast<const Index*>(starts), reinterpret_cast<const Index*>(indices));
      a.nrow = rows;
      a.stype = 0;
      orderColumns(a, order);
    }
    return 1;
  } catch (...) {
    *static_cast<std::exception_ptr*>(failure) = std::current_exception();
    return 0;
  }
}

}  // namespace resolvent
