#include "sparse/sparse.h"

#include <algorithm>
#include <numeric>

#include "dense/elementwise.h"
#include "runtime/error.h"
#include "runtime/pool.h"
#include "sparse/sparse_groups.h"

namespace resolvent {
namespace {

// Sorts a row by column. Stable, so that duplicates are always summed in the same order.
template <class T>
void sortRow(std::int32_t* columns, T* values, Index count) {
  if (std::is_sorted(columns, columns + count)) return;
  std::vector<std::pair<std::int32_t, T>> entries(count);
  for (Index k = 0; k < count; k++) entries[k] = {columns[k], values[k]};
  std::stable_sort(entries.begin(), entries.end(), [](const auto& x, const auto& y) { return x.first < y.first; });
  for (Index k = 0; k < count; k++) std::tie(columns[k], values[k]) = entries[k];
}

// Sorts the rows, sums duplicates and takes the row sums.
template <class T>
void finishRows(Sparse& a) {
  T* values = a.values<T>();
  a.rowSums = Buffer<double>(a.rows, 0.0);
  Index kept = 0;
  for (Index i = 0, begin = 0; i < a.rows; i++) {
    const Index end = a.starts[i + 1];
    const Index first = kept;
    sortRow(&a.columns[begin], values + begin, end - begin);
    for (Index k = begin; k < end; k++) {
      if (kept > first && a.columns[kept - 1] == a.columns[k]) {
        values[kept - 1] += values[k];
      } else {
        a.columns[kept] = a.columns[k];
        values[kept++] = values[k];
      }
    }
    for (Index k = first; k < kept; k++) a.rowSums[i] += std::abs(values[k]);
    a.starts[i + 1] = kept;
    begin = end;
  }
}

// `visit(emit)` calls emit(row, column, value) for each entry; it runs once to count and once to place.
template <class T, class Visit>
SparsePtr build(Index rows, Index cols, const Visit& visit) {
  auto a = std::make_shared<Sparse>();
  a->rows = rows;
  a->cols = cols;
  a->isComplex = kIsComplex<T>;
  a->starts = Buffer<Index>(rows + 2, 0);
  Index* starts = a->starts.data();
  visit([&](Index row, Index /*column*/, T /*value*/) { starts[row + 2]++; });
  std::partial_sum(starts, starts + rows + 2, starts);
  throwIfCancelled();
  a->columns = Buffer<std::int32_t>(starts[rows + 1]);
  a->storage = Buffer<double>(starts[rows + 1] * (kIsComplex<T> ? 2 : 1));
  std::int32_t* columns = a->columns.data();
  T* values = a->values<T>();
  visit([&](Index row, Index column, T value) {
    const Index position = starts[row + 1]++;
    columns[position] = static_cast<std::int32_t>(column);
    values[position] = value;
  });
  finishRows<T>(*a);
  return a;
}

// Emits row i of the sum in ascending columns, by merging the terms' rows.
template <class T, class Emit>
void mergeRow(const Combination& terms, Index i, std::vector<Index>& cursors, const Emit& emit) {
  for (Index t = 0; t < std::ssize(terms); t++) cursors[t] = terms[t].matrix->starts[i];
  const auto columnAt = [&](Index t) {
    const Sparse& a = *terms[t].matrix;
    return cursors[t] < a.starts[i + 1] ? a.columns[cursors[t]] : INT32_MAX;
  };
  for (;;) {
    std::int32_t column = INT32_MAX;
    for (Index t = 0; t < std::ssize(terms); t++) column = std::min(column, columnAt(t));
    if (column == INT32_MAX) return;
    Complex sum = 0;
    for (Index t = 0; t < std::ssize(terms); t++) {
      if (columnAt(t) != column) continue;
      const Sparse& a = *terms[t].matrix;
      const Index k = cursors[t]++;
      sum += a.isComplex ? terms[t].weight * a.values<Complex>()[k] : terms[t].weight * a.values<double>()[k];
    }
    emit(i, column, scalarCast<T>(sum));
  }
}

}  // namespace

const Sparse& Sparse::transposed() const {
  const std::lock_guard lock(transposing_);
  if (!transposed_) transposed_ = transpose(*this, false);
  return *transposed_;
}

const RowGroups* Sparse::groups() const {
  const std::lock_guard lock(grouping_);
  if (!groupBytes_) groupBytes_ = RowGroups::bytesFor(*this);
  if (!groups_ && *groupBytes_ > 0 && spendSpareBytes(*groupBytes_)) groups_ = std::make_shared<const RowGroups>(*this);
  return groups_.get();
}

SparsePtr sparseFromTriplets(Shape shape, const std::vector<Triplets>& pieces, Mirror mirror) {
  return withScalar(shape.isComplex, [&]<class T>(T) {
    return build<T>(shape.rows, shape.cols, [&](const auto& emit) {
      for (const Triplets& piece : pieces) {
        const auto* values = reinterpret_cast<const T*>(piece.values);
        for (Index k = 0; k < piece.count; k++) {
          emit(piece.rows[k], piece.columns[k], values[k]);
          if (mirror == Mirror::None || piece.rows[k] == piece.columns[k]) continue;
          emit(piece.columns[k], piece.rows[k], mirrored(mirror, values[k]));
        }
      }
    });
  });
}

SparsePtr sparseFromDense(const Operand& dense) {
  const Block& stored = dense.block;
  return withScalar(stored.isComplex, [&]<class T>(T) {
    return build<T>(dense.rows(), dense.cols(), [&](const auto& emit) {
      for (Index i = 0; i < stored.rows; i++) {
        for (Index j = 0; j < stored.cols; j++) {
          const T value = stored.row<T>(i)[j];
          if (value == T{}) continue;
          emit(transposes(dense.op) ? j : i, transposes(dense.op) ? i : j, value);
        }
      }
    });
  });
}

void sparseToDense(const Sparse& a, const Block& dense) {
  require(a.rows == dense.rows && a.cols == dense.cols && a.isComplex == dense.isComplex, "the shapes agree");
  fillZero(dense);
  withScalar(a.isComplex, [&]<class T>(T) {
    for (Index i = 0; i < a.rows; i++) {
      for (Index k = a.starts[i]; k < a.starts[i + 1]; k++) dense.row<T>(i)[a.columns[k]] = a.values<T>()[k];
    }
  });
}

SparsePtr transpose(const Sparse& a, bool conjugated) {
  return withScalar(a.isComplex, [&]<class T>(T) {
    return build<T>(a.cols, a.rows, [&](const auto& emit) {
      for (Index i = 0; i < a.rows; i++) {
        for (Index k = a.starts[i]; k < a.starts[i + 1]; k++) {
          emit(a.columns[k], i, conjugated ? conjugate(a.values<T>()[k]) : a.values<T>()[k]);
        }
      }
    });
  });
}

Block valuesOf(const Sparse& a) { return {a.storage.data(), a.entries(), 1, 1, a.isComplex}; }

SparsePtr withValues(const Sparse& a, const Block& values) {
  require(values.rows == a.entries() && values.cols == 1, "a value for each entry");
  return withScalar(values.isComplex, [&]<class T>(T) {
    return build<T>(a.rows, a.cols, [&](const auto& emit) {
      for (Index i = 0; i < a.rows; i++) {
        for (Index k = a.starts[i]; k < a.starts[i + 1]; k++) emit(i, a.columns[k], *values.row<T>(k));
      }
    });
  });
}

SparsePtr embed(const Sparse& a, Index size, Index top, Index left) {
  require(top >= 0 && left >= 0 && top + a.rows <= size && left + a.cols <= size, "the block lies inside the matrix");
  return withScalar(a.isComplex, [&]<class T>(T) {
    return build<T>(size, size, [&](const auto& emit) {
      for (Index i = 0; i < a.rows; i++) {
        for (Index k = a.starts[i]; k < a.starts[i + 1]; k++) emit(top + i, left + a.columns[k], a.values<T>()[k]);
      }
    });
  });
}

Buffer<Index> wideColumns(const Sparse& a) {
  Buffer<Index> columns(a.entries());
  std::copy_n(a.columns.data(), a.entries(), columns.data());
  return columns;
}

bool isComplex(const Combination& terms) {
  return std::any_of(terms.begin(), terms.end(),
                     [](const Term& term) { return term.matrix->isComplex || term.weight.imag() != 0; });
}

SparsePtr assemble(const Combination& terms) {
  const Sparse& first = *terms.front().matrix;
  if (terms.size() == 1 && terms.front().weight == 1.0) return terms.front().matrix;
  std::vector<Index> cursors(terms.size());
  return withScalar(isComplex(terms), [&]<class T>(T) {
    return build<T>(first.rows, first.cols, [&](const auto& emit) {
      for (Index i = 0; i < first.rows; i++) mergeRow<T>(terms, i, cursors, emit);
    });
  });
}

}  // namespace resolvent
