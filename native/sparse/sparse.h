#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "dense/block.h"

namespace resolvent {

class RowGroups;

// Compressed rows, with ascending and distinct columns in each. Never changed once built.
struct Sparse {
  Index rows = 0;
  Index cols = 0;
  bool isComplex = false;
  Buffer<Index> starts;
  Buffer<std::int32_t> columns;
  Buffer<double> storage;
  Buffer<double> rowSums;  // Σⱼ |aᵢⱼ|

  [[nodiscard]] Index entries() const { return starts[rows]; }
  [[nodiscard]] std::size_t bytes() const {
    return starts.bytes() + columns.bytes() + storage.bytes() + rowSums.bytes();
  }

  template <class T>
  [[nodiscard]] T* values() const {
    return reinterpret_cast<T*>(storage.data());
  }

  // Aᵀ, built on first use.
  [[nodiscard]] const Sparse& transposed() const;

  // The form for wide products, built on first use. Null where it would not pay, or the call cannot afford it.
  [[nodiscard]] const RowGroups* groups() const;

 private:
  mutable std::mutex grouping_;
  mutable std::optional<double> groupBytes_;
  mutable std::shared_ptr<const RowGroups> groups_;
  mutable std::mutex transposing_;
  mutable std::shared_ptr<const Sparse> transposed_;
};

using SparsePtr = std::shared_ptr<const Sparse>;

// Entries in any order, with indices already checked against the matrix.
struct Triplets {
  const std::int32_t* rows;
  const std::int32_t* columns;
  const double* values;
  Index count;
};

// What an entry (i, j) implies about (j, i).
enum class Mirror : std::uint8_t { None, Symmetric, Hermitian, Skew };

template <class T>
T mirrored(Mirror mirror, T value) {
  if (mirror == Mirror::Hermitian) return conjugate(value);
  return mirror == Mirror::Skew ? -value : value;
}

struct Shape {
  Index rows;
  Index cols;
  bool isComplex;
};

// Duplicates are summed in the order given.
SparsePtr sparseFromTriplets(Shape shape, const std::vector<Triplets>& pieces, Mirror mirror);

// Keeps the entries that are not zero.
SparsePtr sparseFromDense(const Operand& dense);
void sparseToDense(const Sparse& a, const Block& dense);

SparsePtr transpose(const Sparse& a, bool conjugated);

// The stored values, in order, as one column.
Block valuesOf(const Sparse& a);

// The pattern of a, with the values of a column.
SparsePtr withValues(const Sparse& a, const Block& values);

// The matrix of order `size` that holds a with its corner at (top, left).
SparsePtr embed(const Sparse& a, Index size, Index top, Index left);

// The column indices in 64 bits, for SuiteSparse.
Buffer<Index> wideColumns(const Sparse& a);

struct Term {
  Complex weight;
  SparsePtr matrix;
};

// Σ weight · matrix, kept as its terms: H − zS is never formed for the supernodal factor.
using Combination = std::vector<Term>;

bool isComplex(const Combination& terms);

// The sum, on the union of the patterns.
SparsePtr assemble(const Combination& terms);

}  // namespace resolvent
