#pragma once

#include "dense/block.h"

namespace resolvent {

// An uninitialised block for one item of a loop. A thread may hold one at a time. If it is small, the thread keeps the
// memory for its next item, since fresh pages would cost as much as the work on them.
class Scratch : public Block {
 public:
  Scratch(Index rowCount, Index colCount, bool complexEntries)
      : Block{nullptr, rowCount, colCount, colCount, complexEntries} {
    constexpr Index kMostKept = 250000;
    thread_local Buffer<double> kept;
    data = (doubles() <= kMostKept ? kept : own_).reserve(doubles());
  }

 private:
  Buffer<double> own_;
};

}  // namespace resolvent
