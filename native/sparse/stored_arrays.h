#pragma once

#include "sparse/sparse.h"

namespace resolvent {

// Which of the two index arrays holds the start of each line, in place of an index for each entry.
enum class Compression : std::uint8_t { None, Rows, Columns };

// A sparse matrix as binary files hold it. Each block is one column, and nothing in it has been checked.
struct StoredArrays {
  Shape shape;
  Compression compression;
  Index base;  // the first index: 0 or 1
  Block rows;
  Block columns;
  Block values;
};

// Errors are BAD_FILE.
SparsePtr sparseFromStored(const StoredArrays& stored);

// The whole matrix that one stored triangle stands for.
SparsePtr mirrorTriangle(const Sparse& triangle, Mirror mirror);

}  // namespace resolvent
