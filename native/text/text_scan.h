#pragma once

#include <string_view>
#include <vector>

#include "sparse/sparse.h"

namespace resolvent {

// The body of a Matrix Market file: one entry a line, as 1-based indices followed by the parts of the value.
struct EntryLayout {
  Shape shape;
  int indexFields;  // 2 for a matrix, 1 for a vector, 0 for an array
  int valueFields;  // 0 for a pattern, 1 for real, 2 for complex
  Index entries;    // as the header promises
  Index firstLine;
};

// Collects entries from successive runs of whole lines. Memory follows what arrives, not what the header claims.
// Errors are BAD_FILE and name the line.
class EntryScanner {
 public:
  explicit EntryScanner(const EntryLayout& layout) : layout_(layout), line_(layout.firstLine) {}

  void scan(std::string_view text);

  // The line after the last one scanned.
  [[nodiscard]] Index line() const { return line_; }

  [[nodiscard]] SparsePtr toSparse(Mirror mirror) const;

  // Row j of `columns` becomes column j of an array; with a mirror, the entries are its lower triangle.
  void toColumns(Mirror mirror, const Block& columns) const;

 private:
  struct Piece {
    std::vector<std::int32_t> rows;
    std::vector<std::int32_t> columns;
    std::vector<double> values;
  };

  const char* scanEntry(const char* position, const char* end, Piece& piece) const;
  void requireComplete() const;

  EntryLayout layout_;
  Index line_;
  Index count_ = 0;
  std::vector<Piece> pieces_;
};

// The numbers of a text, whatever its line breaks. A pair (re,im) gives three: NaN, re and im. No other is NaN.
struct ScannedNumbers {
  std::vector<double> values;
  std::vector<double> lines;  // of each value
  Index bytes = 0;            // that were scanned
  Index nextLine = 0;
};

// Scans whole lines, up to the first that starts with a word or a dashed rule. A sign may be all that parts two
// numbers.
ScannedNumbers scanNumbers(std::string_view text, Index firstLine);

}  // namespace resolvent
