#include "sparse/stored_arrays.h"

#include <cmath>
#include <string>

#include "runtime/error.h"
#include "text/text_format.h"

namespace resolvent {
namespace {

Index checkedInteger(const Block& list, Index position, Index least, Index most, const std::string& what) {
  const double value = *list.row(position);
  if (value >= static_cast<double>(least) && value <= static_cast<double>(most) && value == std::floor(value)) {
    return static_cast<Index>(value);
  }
  std::string found = formatRows(list.rowRange(position, position + 1), ' ', false);
  found.pop_back();
  const std::string range = std::to_string(least) + (least == most ? "" : " to " + std::to_string(most));
  throw Error("BAD_FILE",
              "expected " + range + " for " + what + " number " + std::to_string(position + 1) + ", found " + found);
}

Buffer<std::int32_t> listedIndices(const Block& list, Index size, Index base, Index entries, const std::string& what) {
  require(list.rows == entries, "each entry has an index");
  Buffer<std::int32_t> indices(entries);
  for (Index k = 0; k < entries; k++) {
    indices[k] = static_cast<std::int32_t>(checkedInteger(list, k, base, size - 1 + base, what) - base);
  }
  return indices;
}

Buffer<std::int32_t> expandedStarts(const Block& list, Index size, Index base, Index entries, const std::string& what) {
  require(list.rows == size + 1, "each line has a start");
  Buffer<std::int32_t> indices(entries);
  const Index last = checkedInteger(list, size, entries + base, entries + base, what);
  Index begin = checkedInteger(list, 0, base, base, what);
  for (Index line = 0; line < size; line++) {
    const Index end = checkedInteger(list, line + 1, begin, last, what);
    std::fill_n(indices.data() + (begin - base), end - begin, static_cast<std::int32_t>(line));
    begin = end;
  }
  return indices;
}

}  // namespace

SparsePtr sparseFromStored(const StoredArrays& stored) {
  const auto& [shape, compression, base, rowList, columnList, values] = stored;
  require(values.isComplex == shape.isComplex && (values.rows == 0 || values.stride == 1), "the values lie end to end");
  const Index entries = values.rows;
  const auto rows = compression == Compression::Rows ? expandedStarts(rowList, shape.rows, base, entries, "row start")
                                                     : listedIndices(rowList, shape.rows, base, entries, "row index");
  const auto columns = compression == Compression::Columns
                           ? expandedStarts(columnList, shape.cols, base, entries, "column start")
                           : listedIndices(columnList, shape.cols, base, entries, "column index");
  return sparseFromTriplets(shape, {{rows.data(), columns.data(), values.data, entries}}, Mirror::None);
}

SparsePtr mirrorTriangle(const Sparse& triangle, Mirror mirror) {
  require(triangle.rows == triangle.cols, "a triangle belongs to a square matrix");
  const Buffer<std::int32_t> rows(triangle.entries());
  for (Index i = 0; i < triangle.rows; i++) {
    std::fill(rows.data() + triangle.starts[i], rows.data() + triangle.starts[i + 1], static_cast<std::int32_t>(i));
  }
  const Triplets triplets{rows.data(), triangle.columns.data(), triangle.storage.data(), triangle.entries()};
  return sparseFromTriplets({triangle.rows, triangle.cols, triangle.isComplex}, {triplets}, mirror);
}

}  // namespace resolvent
