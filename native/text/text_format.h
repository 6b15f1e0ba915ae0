#pragma once

#include <string>

#include "sparse/sparse.h"

namespace resolvent {

// Numbers are written with the fewest digits that read back to the same bits.

// Matrix Market lines for the stored entries [begin, end), leaving out those above the diagonal if `lowerOnly`.
std::string formatEntries(const Sparse& a, Index begin, Index end, bool lowerOnly);

// The number of lines that all of them make.
Index countFormattedEntries(const Sparse& a, bool lowerOnly);

// One line a row. A complex entry is "re im", or "re+imi" if `joinParts`.
std::string formatRows(const Block& x, char separator, bool joinParts);

}  // namespace resolvent
