// The orbitals of an atom have almost the same neighbours. A few such rows, stored as a small dense matrix on the union
// of their columns, read each row of x once between them.
#pragma once

#include "sparse/sparse.h"

namespace resolvent {

class RowGroups {
 public:
  // Zero unless consecutive rows share most of their columns.
  static double bytesFor(const Sparse& a);

  explicit RowGroups(const Sparse& a);

  // y = or += a · x, where x and y are given as real, and each row of x is padded to whole vectors.
  void multiply(const Block& x, Into into, const Block& y) const;

 private:
  struct Kernel;

  void fill(const Sparse& a);

  bool isComplex_;
  Index height_;
  std::vector<Index> starts_{0};
  std::vector<std::int32_t> columns_;
  Buffer<double> values_;  // for each column of a group, its entries there, or zeros
};

}  // namespace resolvent
