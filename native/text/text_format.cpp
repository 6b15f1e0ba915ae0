#include "text/text_format.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace resolvent {
namespace {

template <class Number>
void append(std::string& text, Number value) {
  std::array<char, 32> digits{};
  text.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
}

void appendEntry(std::string& text, const double* parts, bool isComplex, bool joinParts) {
  append(text, parts[0]);
  if (!isComplex) return;
  if (!joinParts || !std::signbit(parts[1])) text += joinParts ? '+' : ' ';
  append(text, parts[1]);
  if (joinParts) text += 'i';
}

}  // namespace

std::string formatEntries(const Sparse& a, Index begin, Index end, bool lowerOnly) {
  std::string text;
  Index row = std::upper_bound(a.starts.data(), &a.starts[a.rows], begin) - a.starts.data() - 1;
  for (Index k = begin; k < std::min(end, a.entries()); k++) {
    while (k >= a.starts[row + 1]) row++;
    if (lowerOnly && a.columns[k] > row) continue;
    append(text, row + 1);
    text += ' ';
    append(text, a.columns[k] + 1);
    text += ' ';
    appendEntry(text, &a.storage[a.isComplex ? 2 * k : k], a.isComplex, false);
    text += '\n';
  }
  return text;
}

Index countFormattedEntries(const Sparse& a, bool lowerOnly) {
  if (!lowerOnly) return a.entries();
  Index count = 0;
  for (Index i = 0; i < a.rows; i++) {
    const std::int32_t* begin = a.columns.data() + a.starts[i];
    count += std::upper_bound(begin, begin + (a.starts[i + 1] - a.starts[i]), i) - begin;
  }
  return count;
}

std::string formatRows(const Block& x, char separator, bool joinParts) {
  std::string text;
  for (Index i = 0; i < x.rows; i++) {
    for (Index j = 0; j < x.cols; j++) {
      appendEntry(text, x.row(i) + j * x.parts(), x.isComplex, joinParts);
      text += j + 1 < x.cols ? separator : '\n';
    }
  }
  return text;
}

}  // namespace resolvent
