// From the last panel to the first, with X = A⁻¹, 1 for a panel's own rows and 2 for those below it:
//
//     X₂₁ = −X₂₂ L̂,   X₁₂ᵀ = −X₂₂ᵀ R̂,   X₁₁ = A₁₁⁻¹ − R̂ᵀ X₂₁,   where L̂ = A₂₁ A₁₁⁻¹ and R̂ᵀ = A₁₁⁻¹ A₁₂.
//
// X₂₂ is needed only on the rows of the panel, and later panels hold those entries. Each is kept until its last use.
#include "factor/selected_inverse.h"

#include <algorithm>
#include <array>
#include <limits>
#include <span>

#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "factor/refinement.h"
#include "factor/selected_inverse_layout.h"
#include "factor/supernodal.h"

namespace resolvent {
namespace {

constexpr Index kColumnsAtOnce = 40;
constexpr Index kRowsAtOnce = 192;  // a square of so many stays in the second-level cache
constexpr Index kMirroredAtOnce = 8;
constexpr Index kRowsAhead = 4;
constexpr Index kSmallestSharedPanel = 1000000;  // multiply-adds

// Rows [begin, end) below a panel are columns of `owner`, in which the rows from `begin` on lie at places[0], ….
struct Segment {
  std::int32_t owner;
  Index begin;
  Index end;
  const std::int32_t* places;
};

// Consecutive segments, taken together for larger products.
using Run = std::span<const Segment>;

std::vector<Run> runsOf(const std::vector<Segment>& segments) {
  std::vector<Run> runs;
  for (std::size_t first = 0, last = 0; first < segments.size(); first = last) {
    while (last < segments.size() && (last == first || segments[last].end - segments[first].begin <= kRowsAtOnce))
      last++;
    runs.emplace_back(&segments[first], last - first);
  }
  return runs;
}

// Where the entries of X go. `mirrors` gives the position of (j, i) for that of (i, j).
template <class T>
struct Selection {
  const Sparse& pattern;
  const Buffer<Index>& mirrors;
  T* entries;
};

template <class T>
class Inversion {
 public:
  explicit Inversion(const SupernodalFactor<T>& factor)
      : factor_(factor),
        symbolic_(*factor.symbolic),
        panels_(symbolic_.panels),
        sides_(factor.symmetry == Symmetry::General ? 2 : 1),
        // A rotation changes later panels, so with any of them no entry is final before the end.
        keepsAll_(!factor.rotations.empty()),
        layout_(symbolic_, keepsAll_),
        values_(sides_ * layout_.entries),
        normalized_(sides_ * layout_.largest),
        localRow_(factor.size()) {}

  void run(const Selection<T>& selection) {
    auto rotation = factor_.rotations.rbegin();
    for (Index p = std::ssize(panels_) - 1; p >= 0; p--) {
      const std::vector<Segment> segments = segmentsOf(panels_[p]);
      invertPanel(p, runsOf(segments));
      for (; rotation != factor_.rotations.rend() && rotation->before == p; ++rotation) undo(*rotation);
      throwIfCancelled();
      if (!keepsAll_) extract(p, selection);
    }
    for (Index p = 0; keepsAll_ && p < std::ssize(panels_); p++) extract(p, selection);
  }

 private:
  // One of the products y = −X₂₂ x and y = −X₂₂ᵀ x.
  struct Product {
    Block x;
    Block y;
  };
  using Products = std::array<Product, 2>;

  // Side 0 is X. Side 1, laid out alike, is Xᵀ; a symmetric or Hermitian matrix is its own opposite.
  [[nodiscard]] Index opposite(Index side) const { return sides_ - 1 - side; }

  [[nodiscard]] Block valuesOf(Index side, Index p) const {
    return Block::of(&values_[side * layout_.entries + layout_.offsets[p]], panels_[p].height, panels_[p].width);
  }

  [[nodiscard]] T mirror(T x) const { return factor_.symmetry == Symmetry::Hermitian ? conjugate(x) : x; }

  void extract(Index p, const Selection<T>& selection) const {
    const auto& [pattern, mirrors, entries] = selection;
    const Panel& panel = panels_[p];
    const Block below = valuesOf(0, p);
    const Block above = valuesOf(opposite(0), p);
    const std::vector<double>& scales = factor_.scales();
    for (std::int32_t i = 0; i < panel.height; i++) localRow_[panel.rows[i]] = i;
    for (Index j = 0; j < panel.width; j++) {
      const Index row = symbolic_.order[panel.first + j];
      for (Index k = pattern.starts[row]; k < pattern.starts[row + 1]; k++) {
        const std::int32_t i = symbolic_.position[pattern.columns[k]];
        if (i < panel.first + j) continue;
        const double scale = scales[row] * scales[pattern.columns[k]];
        entries[k] = scale * mirror(above.row<T>(localRow_[i])[j]);
        entries[mirrors[k]] = scale * below.row<T>(localRow_[i])[j];
      }
    }
  }

  // Entry (i, j) in the panel of column j, or null if it lies above that panel.
  [[nodiscard]] T* find(Index side, std::int32_t i, std::int32_t j) const {
    const Panel& panel = panels_[layout_.panelOf[j]];
    if (i < panel.first) return nullptr;
    const Block values = valuesOf(side, layout_.panelOf[j]);
    return values.row<T>(std::lower_bound(panel.rows, panel.rows + panel.height, i) - panel.rows) + j - panel.first;
  }

  [[nodiscard]] T entry(std::int32_t i, std::int32_t j) const {
    const T* place = find(0, i, j);
    return place != nullptr ? *place : mirror(*find(opposite(0), j, i));
  }

  void setEntry(std::int32_t i, std::int32_t j, T value) const {
    if (T* place = find(0, i, j)) *place = value;
    if (sides_ == 1) return;
    if (T* place = find(opposite(0), j, i)) *place = value;
  }

  // X ← right · X · left among the rotation's rows. Earlier panels need no other entry of the rows that it mixes.
  void undo(const Rotation& rotation) const {
    const std::vector<std::int32_t>& rows = rotation.rows;
    const Index count = std::ssize(rows);
    const Index mixed = rotation.left.rows;
    const Matrix x(count, count, kIsComplex<T>);
    const auto forEntries = [&](const auto& visit) {
      for (Index i = 0; i < count; i++) {
        for (Index j = 0; j < (i < mixed ? count : mixed); j++) visit(rows[i], rows[j], x.row<T>(i)[j]);
      }
    };
    forEntries([&](std::int32_t i, std::int32_t j, T& value) { value = entry(i, j); });
    const Matrix wide(mixed, count, kIsComplex<T>);
    parallelGemm(1, {rotation.left, factor_.rotationOp()}, x.rowRange(0, mixed), Into::Replace, wide);
    addScaled(1, wide, Into::Replace, x.rowRange(0, mixed));
    const Matrix tall(count, mixed, kIsComplex<T>);
    parallelGemm(1, x.columnRange(0, mixed), rotation.left, Into::Replace, tall);
    addScaled(1, tall, Into::Replace, x.columnRange(0, mixed));
    forEntries([&](std::int32_t i, std::int32_t j, T value) { setEntry(i, j, value); });
  }

  // Their places last until the next call.
  [[nodiscard]] std::vector<Segment> segmentsOf(const Panel& panel) {
    const std::int32_t* rows = panel.rows + panel.width;
    const Index count = panel.height - panel.width;
    std::vector<Segment> segments;
    Index total = 0;
    for (Index begin = 0, end = 0; begin < count; begin = end) {
      const std::int32_t owner = layout_.panelOf[rows[begin]];
      while (end < count && layout_.panelOf[rows[end]] == owner) end++;
      segments.push_back({owner, begin, end, nullptr});
      total += count - begin;
    }
    std::int32_t* places = places_.reserve(total);
    for (Segment& segment : segments) {
      segment.places = places;
      const Panel& owner = panels_[segment.owner];
      const std::int32_t* next = owner.rows;
      for (Index i = segment.begin; i < count; i++, next++) {
        if (*next != rows[i]) next = std::lower_bound(next, owner.rows + owner.height, rows[i]);
        *places++ = static_cast<std::int32_t>(next - owner.rows);
      }
    }
    return segments;
  }

  // The entries in rows [top, top + target.rows) below the panel and in the segment's columns.
  void gather(Index side, const Segment& segment, Index top, const Block& target) const {
    const Block source = valuesOf(side, segment.owner);
    const std::int32_t* columns = segment.places;
    const std::int32_t* rows = segment.places + top - segment.begin;
    const bool isLongStretch = target.cols >= 8 && columns[target.cols - 1] - columns[0] + 1 == target.cols;
    for (Index i = 0; i < target.rows; i++) {
      const T* from = source.row<T>(rows[i]);
      T* to = target.row<T>(i);
      if (i + kRowsAhead < target.rows) {
        const T* ahead = source.row<T>(rows[i + kRowsAhead]);
        for (Index j = 0; j < target.cols; j += 64 / sizeof(T)) __builtin_prefetch(ahead + columns[j]);
      }
      if (isLongStretch) {
        std::copy_n(from + columns[0], target.cols, to);
      } else {
        for (Index j = 0; j < target.cols; j++) to[j] = from[columns[j]];
      }
    }
  }

  static Index sizeOf(Run run) { return run.back().end - run.front().begin; }
  static Block rowsOf(const Block& block, Run run) { return block.rowRange(run.front().begin, run.back().end); }

  // The block of a side in these rows and columns, but for what lies above the segments' own squares. It lasts until
  // the next call for that side.
  [[nodiscard]] Block gathered(Index side, Run rows, Run columns) const {
    thread_local std::array<Buffer<T>, 2> scratch;
    const Block block = Block::of(scratch[side].reserve(sizeOf(rows) * sizeOf(columns)), sizeOf(rows), sizeOf(columns));
    const Index top = rows.front().begin;
    const Index left = columns.front().begin;
    for (const Segment& segment : columns) {
      const Index first = std::max(top, segment.begin);
      gather(side, segment, first,
             block.rowRange(first - top, block.rows).columnRange(segment.begin - left, segment.end - left));
    }
    return block;
  }

  // Fills in what `gathered` leaves out of a run's square, a few rows of the opposite one at a time.
  void complete(const Block& square, const Block& opposite, Run run) const {
    for (const Segment& segment : run) {
      const Index begin = segment.begin - run.front().begin;
      const Index end = segment.end - run.front().begin;
      for (Index left = end; left < square.cols; left += kMirroredAtOnce) {
        const Index right = std::min(square.cols, left + kMirroredAtOnce);
        for (Index i = begin; i < end; i++) {
          for (Index j = left; j < right; j++) square.row<T>(i)[j] = mirror(opposite.row<T>(j)[i]);
        }
      }
    }
  }

  // The first columns start each sum.
  static Into into(Run columns) { return columns.front().begin == 0 ? Into::Replace : Into::Add; }

  void subtractSquare(const Products& products, Run run) const {
    std::array<Block, 2> squares;
    for (Index side = 0; side < sides_; side++) squares[side] = gathered(side, run, run);
    for (Index side = 0; side < sides_; side++) {
      complete(squares[side], squares[opposite(side)], run);
      gemm(-1, squares[side], rowsOf(products[side].x, run), into(run), rowsOf(products[side].y, run));
    }
  }

  // A block below the diagonal adds to the products in its rows, and its mirror image to those in its columns.
  enum class Target : std::uint8_t { Rows, Columns, Both };

  void subtractBlock(const Products& products, Run rows, Run columns, Target target) const {
    for (Index side = 0; side < sides_; side++) {
      const Block block = gathered(side, rows, columns);
      const Product& own = products[side];
      const Product& other = products[opposite(side)];
      if (target != Target::Columns) gemm(-1, block, rowsOf(own.x, columns), into(columns), rowsOf(own.y, rows));
      if (target != Target::Rows)
        gemm(-1, {block, factor_.rightOp()}, rowsOf(other.x, rows), Into::Add, rowsOf(other.y, columns));
    }
  }

  // Threads each take the rows of one run, and so gather every block twice. Each sum has the same order either way.
  void multiply(const Products& products, const std::vector<Run>& runs, bool isShared) const {
    const auto multiplyRun = [&](Index r) {
      for (Index c = 0; c < r; c++) subtractBlock(products, runs[r], runs[c], isShared ? Target::Rows : Target::Both);
      subtractSquare(products, runs[r]);
      for (Index c = r + 1; isShared && c < std::ssize(runs); c++)
        subtractBlock(products, runs[c], runs[r], Target::Columns);
    };
    if (isShared) return parallelFor(std::ssize(runs), multiplyRun);
    for (Index r = 0; r < std::ssize(runs); r++) multiplyRun(r);
  }

  // The inverse of a side's triangle, with its columns in the panel's own order, above L̂ or R̂.
  [[nodiscard]] Block normalized(Index side, const Panel& panel) const {
    const typename SupernodalFactor<T>::Side& factors = side == 0 ? factor_.left : factor_.ownRight;
    const Block result = Block::of(&normalized_[side * layout_.largest], panel.height, panel.width);
    const Block stored = factors.of(panel);
    for (Index i = 0; i < panel.width; i++) {
      for (Index j = 0; j < panel.width; j++) {
        result.row<T>(i)[factors.pivotRows[panel.first + j] - panel.first] = stored.row<T>(i)[j];
      }
    }
    gemm(1, stored.rowRange(panel.width, panel.height), result.rowRange(0, panel.width), Into::Replace,
         result.rowRange(panel.width, panel.height));
    return result;
  }

  // Earlier panels take X₁₂ for the mirror image of X₂₁. What rounding leaves unsymmetric in X₁₁ then belongs to the
  // inverse of no nearby matrix, and would grow from panel to panel.
  void symmetrize(const Block& square) const {
    for (Index i = 0; i < square.rows; i++) {
      for (Index j = 0; j <= i; j++) {
        const T mean = 0.5 * (square.row<T>(i)[j] + mirror(square.row<T>(j)[i]));
        square.row<T>(i)[j] = mean;
        square.row<T>(j)[i] = mirror(mean);
      }
    }
  }

  void invertPanel(Index p, const std::vector<Run>& runs) const {
    const Panel& panel = panels_[p];
    const auto head = [&](const Block& block) { return block.rowRange(0, panel.width); };
    const auto tail = [&](const Block& block) { return block.rowRange(panel.width, panel.height); };
    std::array<Block, 2> factors;
    Products products;
    for (Index side = 0; side < sides_; side++) {
      factors[side] = normalized(side, panel);
      products[side] = {tail(factors[side]), tail(valuesOf(side, p))};
    }
    const bool isLarge = panel.width * panel.height * panel.height >= kSmallestSharedPanel;
    multiply(products, runs, isLarge && availableThreads() > 1);

    const Block& right = factors[opposite(0)];
    const Block diagonal = head(valuesOf(0, p));
    const Matrix scaled(panel.width, panel.width, kIsComplex<T>);
    multiplyByPivots(factor_.inversePivots, panel.first, head(factors[0]), scaled);
    gemm(1, {head(right), factor_.rightOp()}, scaled, Into::Replace, diagonal);
    gemm(-1, {tail(right), factor_.rightOp()}, products[0].y, Into::Add, diagonal);
    if (sides_ == 1) return symmetrize(diagonal);
    addScaled(1, {diagonal, Op::Transpose}, Into::Replace, head(valuesOf(opposite(0), p)));
  }

  const SupernodalFactor<T>& factor_;
  const Symbolic& symbolic_;
  const std::vector<Panel>& panels_;
  Index sides_;
  bool keepsAll_;
  InverseLayout layout_;
  Buffer<T> values_;
  Buffer<T> normalized_;
  Buffer<std::int32_t> localRow_;
  Buffer<std::int32_t> places_;
};

// Rows are visited in order, so the mirror images in each row come up in order too.
Buffer<Index> mirrorsOf(const Sparse& pattern) {
  Buffer<Index> mirrors(pattern.entries());
  std::vector<Index> cursors(pattern.starts.data(), &pattern.starts[pattern.rows]);
  for (Index i = 0; i < pattern.rows; i++) {
    for (Index k = pattern.starts[i]; k < pattern.starts[i + 1]; k++) {
      const Index j = pattern.columns[k];
      require(cursors[j] < pattern.starts[j + 1] && pattern.columns[cursors[j]] == i, "the pattern is symmetric");
      mirrors[k] = cursors[j]++;
    }
  }
  return mirrors;
}

// The largest |Σⱼ aᵢⱼ xⱼᵢ − 1| / Σⱼ |aᵢⱼ xⱼᵢ|, where transposed(k) is xⱼᵢ for the position k of (i, j).
template <class Transposed>
double diagonalError(const Combination& terms, const Sparse& pattern, const Transposed& transposed) {
  double worst = 0;
  for (Index i = 0; i < pattern.rows && !std::isnan(worst); i++) {
    Complex sum = -1;
    double size = 0;
    for (const Term& term : terms) {
      const Sparse& a = *term.matrix;
      Complex part = 0;
      double partSize = 0;
      withScalar(a.isComplex, [&]<class Entry>(Entry) {
        for (Index k = a.starts[i], at = pattern.starts[i]; k < a.starts[i + 1]; k++, at++) {
          while (pattern.columns[at] < a.columns[k]) at++;
          const auto product = a.values<Entry>()[k] * transposed(at);
          part += product;
          partSize += magnitude(product);
        }
      });
      sum += term.weight * part;
      size += std::abs(term.weight) * partSize;
    }
    if (!(std::abs(sum) <= worst * size)) worst = std::abs(sum) / size;
  }
  return worst;
}

void requireFit(const Factor& factor, const Sparse& pattern, const Block& entries) {
  require(pattern.rows == factor.size() && pattern.cols == pattern.rows && entries.rows == pattern.entries() &&
              entries.cols == 1 && entries.stride <= 1 && entries.isComplex == isComplex(factor.matrix()),
          "a place for each entry of the inverse");
}

}  // namespace

double invertSelected(const Factor& factor, const Sparse& pattern, const Block& entries) {
  requireFit(factor, pattern, entries);
  return withScalar(entries.isComplex, [&]<class T>(T) {
    const auto* supernodal = dynamic_cast<const SupernodalFactor<T>*>(&factor);
    if (supernodal == nullptr) return std::numeric_limits<double>::infinity();
    const Buffer<Index> mirrors = mirrorsOf(pattern);
    Inversion<T>(*supernodal).run({pattern, mirrors, entries.row<T>(0)});
    const T* x = entries.row<T>(0);
    // A symmetric inverse is read in order, which is much faster.
    if (supernodal->symmetry == Symmetry::Symmetric)
      return diagonalError(factor.matrix(), pattern, [x](Index k) { return x[k]; });
    return diagonalError(factor.matrix(), pattern, [&](Index k) { return x[mirrors[k]]; });
  });
}

double invertBySolves(const Factor& factor, const Sparse& pattern, const Block& entries) {
  requireFit(factor, pattern, entries);
  double worst = 0;
  for (Index first = 0; first < pattern.rows; first += kColumnsAtOnce) {
    const Matrix units(pattern.rows, std::min(kColumnsAtOnce, pattern.rows - first), false);
    const Matrix rows(units.rows, units.cols, entries.isComplex);
    fillZero(units);
    for (Index j = 0; j < units.cols; j++) units.row(first + j)[j] = 1;
    const double error = solveRefined(factor, Op::Transpose, units, rows, 1e-15).worst;
    if (!(error <= worst) && !std::isnan(worst)) worst = error;
    for (Index j = 0; j < units.cols; j++) {
      for (Index k = pattern.starts[first + j]; k < pattern.starts[first + j + 1]; k++) {
        std::copy_n(rows.row(pattern.columns[k]) + j * rows.parts(), rows.parts(), entries.row(k));
      }
    }
    throwIfCancelled();
  }
  return worst;
}

}  // namespace resolvent
