#pragma once

#include <mutex>
#include <span>
#include <vector>

#include "runtime/error.h"
#include "runtime/pool.h"
#include "sparse/sparse.h"

namespace resolvent {

// Consecutive columns of L with the same rows: a supernode, or a slice of a wide one. Its first `width` rows are its
// own columns. Values are stored by rows, height × width.
struct Panel {
  Index first;
  Index width;
  Index height;
  const std::int32_t* rows;
  Index offset;  // of its values in the factor
};

// The rows of a panel in any order, of which the `width` lowest are its own.
struct PanelOutline {
  Index width;
  std::span<const std::int32_t> rows;
};

// Rows [begin, end) of panel `source` are columns of the panel being updated.
struct Update {
  std::int32_t source;
  std::int32_t begin;
  std::int32_t end;
};

struct Schedule {
  std::vector<std::vector<Update>> updates;      // for each panel, by ascending source
  std::vector<std::vector<std::int32_t>> tasks;  // lists of panels; a task needs only earlier tasks
};

// The ordering and the structure of L for a symmetric pattern: everything that does not depend on the values.
class Symbolic {
 public:
  explicit Symbolic(const std::vector<SparsePtr>& patterns);

  // The structure that pivoting has found for one matrix.
  Symbolic(std::vector<std::int32_t> pivotOrder, const std::vector<PanelOutline>& outlines);

  [[nodiscard]] Index size() const { return std::ssize(order); }
  [[nodiscard]] std::size_t bytes() const;

  // Built on first use: a factor too large for memory is refused before its schedule is paid for.
  [[nodiscard]] const Schedule& schedule() const;

  bool isFromPivoting = false;
  std::vector<std::int32_t> order;     // position → row of the matrix
  std::vector<std::int32_t> position;  // its inverse
  std::vector<Panel> panels;
  Index entries = 0;          // values stored by one triangle
  Index unslicedEntries = 0;  // the same with each supernode in one piece, as CHOLMOD stores it
  double multiplyAdds = 0;    // of one symmetric factorization

 private:
  void addSupernode(Index first, Index width, Index height, const std::int32_t* rows);

  std::vector<std::int32_t> rows_;
  mutable std::mutex scheduling_;
  mutable Schedule schedule_;
};

using SymbolicPtr = std::shared_ptr<const Symbolic>;

}  // namespace resolvent
