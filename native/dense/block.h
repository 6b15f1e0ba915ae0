#pragma once

#include "runtime/memory.h"
#include "runtime/types.h"

namespace resolvent {

// A view of a dense matrix stored by rows, real or complex. One row holds entry i of every vector in a block.
struct Block {
  double* data = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index stride = 0;  // in entries
  bool isComplex = false;

  template <class T>
  static Block of(T* entries, Index rows, Index cols) {
    return {reinterpret_cast<double*>(entries), rows, cols, cols, kIsComplex<T>};
  }

  // Doubles in an entry.
  [[nodiscard]] Index parts() const { return isComplex ? 2 : 1; }

  [[nodiscard]] Index doubles() const { return rows * cols * parts(); }

  template <class T = double>
  [[nodiscard]] T* row(Index i) const {
    return reinterpret_cast<T*>(data + i * stride * parts());
  }

  [[nodiscard]] Block rowRange(Index begin, Index end) const {
    return {row(begin), end - begin, cols, stride, isComplex};
  }

  [[nodiscard]] Block columnRange(Index begin, Index end) const {
    return {data + begin * parts(), rows, end - begin, stride, isComplex};
  }

  // Real and imaginary parts as columns of their own.
  [[nodiscard]] Block asReal() const { return {data, rows, cols * parts(), stride * parts(), false}; }
};

// A block with memory of its own, uninitialised.
class Matrix : public Block {
 public:
  Matrix(Index rowCount, Index colCount, bool complexEntries)
      : Block{nullptr, rowCount, colCount, colCount, complexEntries}, storage_(rows * cols * parts()) {
    data = storage_.data();
  }

 private:
  Buffer<double> storage_;
};

enum class Op : std::uint8_t { None, Transpose, Conjugate, Adjoint };

constexpr bool transposes(Op op) { return op == Op::Transpose || op == Op::Adjoint; }
constexpr bool conjugates(Op op) { return op == Op::Conjugate || op == Op::Adjoint; }

// op(block), as a factor in a product.
struct Operand {
  Operand(const Block& entries, Op operation = Op::None) : block(entries), op(operation) {}

  Block block;
  Op op;

  [[nodiscard]] Index rows() const { return transposes(op) ? block.cols : block.rows; }
  [[nodiscard]] Index cols() const { return transposes(op) ? block.rows : block.cols; }

  [[nodiscard]] Operand rowRange(Index begin, Index end) const {
    return {transposes(op) ? block.columnRange(begin, end) : block.rowRange(begin, end), op};
  }

  [[nodiscard]] Operand columnRange(Index begin, Index end) const {
    return {transposes(op) ? block.rowRange(begin, end) : block.columnRange(begin, end), op};
  }
};

// Whether a product replaces its target or is added to it.
enum class Into : std::uint8_t { Replace, Add };

}  // namespace resolvent
