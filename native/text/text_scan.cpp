#include "text/text_scan.h"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

#include "dense/elementwise.h"
#include "runtime/error.h"
#include "sparse/sparse_profile.h"

namespace resolvent {
namespace {

constexpr char kDosEnd = 0x1a;

bool isBlank(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\f' || c == '\v' || c == kDosEnd; }
bool endsContent(char c) { return c == '\n' || c == '%' || c == '#' || c == '!'; }
bool isDigit(char c) { return c >= '0' && c <= '9'; }
bool endsField(const char* position, const char* end) {
  return position == end || isBlank(*position) || *position == '\n';
}

const char* skipBlanks(const char* position, const char* end) {
  while (position != end && isBlank(*position)) position++;
  return position;
}

const char* fieldEnd(const char* position, const char* end) {
  while (!endsField(position, end)) position++;
  return position;
}

[[noreturn]] void fail(Index line, const std::string& problem) {
  throw Error("BAD_FILE", "line " + std::to_string(line) + ": " + problem);
}

[[noreturn]] void failField(Index line, const std::string& expected, const char* position, const char* end) {
  std::string found(position, std::min<std::size_t>(fieldEnd(position, end) - position, 40));
  std::replace_if(
      found.begin(), found.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
  fail(line, "expected " + expected + ", found " + (found.empty() ? "the end of the line" : "\"" + found + "\""));
}

// Fortran writes 1.5D+03, and drops the letter from a three-digit exponent: 1.5-103.
bool parseFortran(const char* begin, const char* letter, const char* end, double& value) {
  std::string text(begin, letter);
  const bool hasLetter = std::string_view("dDqQ").find(*letter) != std::string_view::npos;
  if (!hasLetter && !((*letter == '+' || *letter == '-') && end - letter == 4 && text.find('.') != std::string::npos)) {
    return false;
  }
  text.append("e").append(hasLetter ? letter + 1 : letter, end);
  const char* last = text.data() + text.size();
  return fast_float::from_chars(text.data(), last, value).ptr == last;
}

const char* scanValue(const char* position, const char* end, Index line, double& value) {
  const char* begin = position != end && *position == '+' ? position + 1 : position;
  const char* after = fast_float::from_chars(begin, end, value).ptr;
  bool parsed = after != begin;
  if (parsed && !endsField(after, end)) {
    const char* last = fieldEnd(after, end);
    parsed = parseFortran(begin, after, last, value);
    after = last;
  }
  if (!parsed || !std::isfinite(value)) failField(line, "a finite number", position, end);
  return after;
}

const char* scanIndex(const char* position, const char* end, Index line, Index limit, std::int32_t& index) {
  Index value = 0;
  const char* after = position;
  for (; after != end && isDigit(*after) && value <= limit; after++) value = 10 * value + (*after - '0');
  if (value < 1 || value > limit || !endsField(after, end)) {
    failField(line, "an index from 1 to " + std::to_string(limit), position, end);
  }
  index = static_cast<std::int32_t>(value - 1);
  return after;
}

bool isSign(char c) { return c == '+' || c == '-'; }

// The end of the number that starts here. A sign within it follows a letter, or opens a bare exponent as in 1.5-103.
const char* numberEnd(const char* begin, const char* end) {
  const auto isBareExponent = [&](const char* sign) {
    const auto isMantissa = [](char c) { return isDigit(c) || c == '.'; };
    return end - sign >= 4 && std::all_of(sign + 1, sign + 4, isDigit) && (sign + 4 == end || !isMantissa(sign[4])) &&
           std::find(begin, sign, '.') != sign && std::all_of(begin + 1, sign, isMantissa);
  };
  const char* position = begin;
  for (; !endsField(position, end) && std::string_view("(,)#").find(*position) == std::string_view::npos; position++) {
    if (position != begin && isSign(*position) && position[-1] <= '9' && !isBareExponent(position)) break;
  }
  return position;
}

const char* scanNumber(const char* position, const char* end, Index line, std::vector<double>& values) {
  const char* last = numberEnd(position, end);
  if (last == position) failField(line, "a finite number", position, end);
  return scanValue(position, last, line, values.emplace_back());
}

const char* scanPair(const char* position, const char* end, Index line, std::vector<double>& values) {
  values.push_back(std::numeric_limits<double>::quiet_NaN());
  const char* opening = position;
  for (const char closer : {',', ')'}) {
    position = skipBlanks(position + 1, end);
    if (position != end) position = skipBlanks(scanNumber(position, end, line, values), end);
    if (position == end) fail(line, "it is cut off within a pair (re,im)");
    if (*position != closer) failField(line, "a pair (re,im)", opening, end);
  }
  return position + 1;
}

bool startsWords(const char* position, const char* end) {
  const char letter = static_cast<char>(*position | 0x20);
  return (letter >= 'a' && letter <= 'z') || (end - position > 1 && position[0] == '-' && position[1] == '-');
}

}  // namespace

ScannedNumbers scanNumbers(std::string_view text, Index firstLine) {
  ScannedNumbers scanned{.values = {}, .lines = {}, .bytes = 0, .nextLine = firstLine};
  const char* end = text.data() + text.size();
  for (const char* position = text.data(); position != end; scanned.nextLine++) {
    position = skipBlanks(position, end);
    if (position != end && startsWords(position, end)) break;
    for (; position != end && !endsContent(*position); position = skipBlanks(position, end)) {
      position = (*position == '(' ? scanPair : scanNumber)(position, end, scanned.nextLine, scanned.values);
    }
    scanned.lines.resize(scanned.values.size(), static_cast<double>(scanned.nextLine));
    position = std::find(position, end, '\n');
    if (position != end) position++;
    scanned.bytes = position - text.data();
  }
  return scanned;
}

const char* EntryScanner::scanEntry(const char* position, const char* end, Piece& piece) const {
  if (layout_.indexFields > 0) {
    position = scanIndex(position, end, line_, layout_.shape.rows, piece.rows.emplace_back());
    piece.columns.push_back(0);
  }
  if (layout_.indexFields > 1) {
    position = scanIndex(skipBlanks(position, end), end, line_, layout_.shape.cols, piece.columns.back());
  }
  if (layout_.valueFields == 0) piece.values.push_back(1);
  for (int field = 0; field < layout_.valueFields; field++) {
    position = scanValue(skipBlanks(position, end), end, line_, piece.values.emplace_back());
  }
  position = skipBlanks(position, end);
  if (position != end && !endsContent(*position)) failField(line_, "the end of the line", position, end);
  return position;
}

void EntryScanner::scan(std::string_view text) {
  Piece& piece = pieces_.emplace_back();
  const auto lines = static_cast<std::size_t>(
      std::min<Index>(std::count(text.begin(), text.end(), '\n') + 1, layout_.entries - count_));
  piece.rows.reserve(layout_.indexFields > 0 ? lines : 0);
  piece.columns.reserve(piece.rows.capacity());
  piece.values.reserve(lines * std::max(layout_.valueFields, 1));
  const char* end = text.data() + text.size();
  for (const char* position = text.data(); position != end; line_++) {
    position = skipBlanks(position, end);
    if (position != end && !endsContent(*position)) {
      if (++count_ > layout_.entries) {
        fail(line_, "more entries than the " + std::to_string(layout_.entries) + " that the header promises");
      }
      position = scanEntry(position, end, piece);
    }
    position = std::find(position, end, '\n');
    if (position != end) position++;
  }
}

void EntryScanner::requireComplete() const {
  if (count_ == layout_.entries) return;
  fail(line_ - 1, "the file ends after " + std::to_string(count_) + " of the " + std::to_string(layout_.entries) +
                      " entries that the header promises");
}

SparsePtr EntryScanner::toSparse(Mirror mirror) const {
  requireComplete();
  std::vector<Triplets> triplets;
  bool hasLower = false;
  bool hasUpper = false;
  for (const Piece& piece : pieces_) {
    triplets.push_back({piece.rows.data(), piece.columns.data(), piece.values.data(), std::ssize(piece.rows)});
    for (std::size_t k = 0; k < piece.rows.size(); k++) {
      hasLower |= piece.rows[k] > piece.columns[k];
      hasUpper |= piece.rows[k] < piece.columns[k];
    }
  }
  if (mirror != Mirror::None && hasLower && hasUpper) {
    // Mirroring an entry whose image is listed too would double it in silence.
    const Worst twice = profile(*sparseFromTriplets(layout_.shape, triplets, Mirror::None)).storedTwice;
    if (twice.size > 0) {
      const std::string i = std::to_string(twice.row + 1);
      const std::string j = std::to_string(twice.column + 1);
      throw Error("BAD_FILE", "the banner says that one triangle is stored, but both (" + i + ", " + j + ") and (" + j +
                                  ", " + i + ") are listed; if the file holds the whole matrix, call it \"general\"");
    }
  }
  return sparseFromTriplets(layout_.shape, triplets, mirror);
}

void EntryScanner::toColumns(Mirror mirror, const Block& columns) const {
  requireComplete();
  require(columns.rows == layout_.shape.cols && columns.cols == layout_.shape.rows &&
              columns.isComplex == layout_.shape.isComplex,
          "the target has the array's shape");
  fillZero(columns);
  const auto firstRow = [&](Index j) { return mirror == Mirror::None ? 0 : j + (mirror == Mirror::Skew ? 1 : 0); };
  withScalar(columns.isComplex, [&]<class T>(T) {
    Index j = 0;
    Index i = firstRow(0);
    for (const Piece& piece : pieces_) {
      const auto* values = reinterpret_cast<const T*>(piece.values.data());
      for (Index k = 0; k < std::ssize(piece.values) / columns.parts(); k++) {
        if (mirror != Mirror::None) columns.row<T>(i)[j] = mirrored(mirror, values[k]);
        columns.row<T>(j)[i] = values[k];
        if (++i == columns.cols) i = firstRow(++j);
      }
    }
  });
}

}  // namespace resolvent
