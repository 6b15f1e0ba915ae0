// From the last panel to the first, with X = A⁻¹, 1 for a panel's own rows and 2 for those below it:
//
//     X₂₁ = −X₂₂ L̂,   X₁₂ᵀ = −X₂₂ᵀ R̂,   X₁₁ = A₁₁⁻¹ − R̂ᵀ X₂₁,   where L̂ = A₂₁ A₁₁⁻¹ and R̂ᵀ = A₁₁⁻¹ A₁₂.
//
// X₂₂ is needed only on the rows of the panel, and later panels hold those entries.
#include "factor/selected_inverse.h"

#include <algorithm>
#include <limits>
#include <span>

#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "factor/refinement.h"
#include "factor/supernodal.h"

namespace resolvent {
namespace {

constexpr Index kColumnsAtOnce = 40;
constexpr Index kRowsAtOnce = 288;
constexpr Index kSmallestSharedPanel = 1000000;  // multiply-adds

// Rows [begin, end) below a panel are columns of `owner`, in which the rows from `begin` on lie at places[0], ….
struct Segment {
  const Panel* owner;
  Index begin;
  Index end;
  std::vector<std::int32_t> places;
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

template <class T>
class Inversion {
 public:
  explicit Inversion(const SupernodalFactor<T>& factor)
      : factor_(factor),
        symbolic_(*factor.symbolic),
        general_(factor.symmetry == Symmetry::General),
        panelOf_(factor.size()),
        lower_(symbolic_.entries),
        upper_(general_ ? symbolic_.entries : 0) {
    auto rotation = factor.rotations.rbegin();
    for (Index p = std::ssize(symbolic_.panels) - 1; p >= 0; p--) {
      std::fill_n(&panelOf_[symbolic_.panels[p].first], symbolic_.panels[p].width, p);
      invertPanel(symbolic_.panels[p]);
      for (; rotation != factor.rotations.rend() && rotation->before == p; ++rotation) undo(*rotation);
      throwIfCancelled();
    }
  }

  // `mirrors` gives the position of (j, i) for that of (i, j).
  void extract(const Sparse& pattern, const Buffer<Index>& mirrors, T* entries) const {
    const Buffer<std::int32_t> localRow(factor_.size());
    for (const Panel& panel : symbolic_.panels) {
      for (std::int32_t i = 0; i < panel.height; i++) localRow[panel.rows[i]] = i;
      for (Index j = 0; j < panel.width; j++) {
        const Index row = symbolic_.order[panel.first + j];
        for (Index k = pattern.starts[row]; k < pattern.starts[row + 1]; k++) {
          const std::int32_t i = symbolic_.position[pattern.columns[k]];
          if (i < panel.first + j) continue;
          const Index at = panel.offset + localRow[i] * panel.width + j;
          const double scale = factor_.scales()[row] * factor_.scales()[pattern.columns[k]];
          entries[k] = scale * mirror(upper()[at]);
          entries[mirrors[k]] = scale * lower_[at];
        }
      }
    }
  }

 private:
  // Laid out like `lower_`, it holds Xᵀ, or X* for a Hermitian matrix.
  [[nodiscard]] const Buffer<T>& upper() const { return general_ ? upper_ : lower_; }

  static Block of(const Buffer<T>& values, const Panel& panel) {
    return Block::of(&values[panel.offset], panel.height, panel.width);
  }

  // The place of entry (i, j) in the panel of column j, or −1 if it lies above that panel.
  [[nodiscard]] Index placeOf(std::int32_t i, std::int32_t j) const {
    const Panel& panel = symbolic_.panels[panelOf_[j]];
    if (i < panel.first) return -1;
    const Index row = std::lower_bound(panel.rows, panel.rows + panel.height, i) - panel.rows;
    return panel.offset + row * panel.width + j - panel.first;
  }

  [[nodiscard]] T mirror(T x) const { return factor_.symmetry == Symmetry::Hermitian ? conjugate(x) : x; }

  [[nodiscard]] T entry(std::int32_t i, std::int32_t j) const {
    const Index place = placeOf(i, j);
    return place >= 0 ? lower_[place] : mirror(upper()[placeOf(j, i)]);
  }

  void setEntry(std::int32_t i, std::int32_t j, T value) const {
    if (const Index place = placeOf(i, j); place >= 0) lower_[place] = value;
    if (!general_) return;
    if (const Index place = placeOf(j, i); place >= 0) upper_[place] = value;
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

  [[nodiscard]] std::vector<Segment> segmentsOf(const Panel& panel) const {
    const std::int32_t* rows = panel.rows + panel.width;
    const Index count = panel.height - panel.width;
    std::vector<Segment> segments;
    for (Index begin = 0, end = 0; begin < count; begin = end) {
      const Panel& owner = symbolic_.panels[panelOf_[rows[begin]]];
      while (end < count && rows[end] < owner.first + owner.width) end++;
      std::vector<std::int32_t> places(count - begin);
      std::int32_t place = 0;
      for (Index i = begin; i < count; i++) {
        while (owner.rows[place] < rows[i]) place++;
        places[i - begin] = place;
      }
      segments.push_back({&owner, begin, end, std::move(places)});
    }
    return segments;
  }

  // The entries in rows [top, top + target.rows) below the panel and in the segment's columns.
  static void gather(const Buffer<T>& values, const Segment& segment, Index top, const Block& target) {
    const Block source = of(values, *segment.owner);
    const std::int32_t* columns = segment.places.data();
    const bool contiguous = columns[target.cols - 1] - columns[0] + 1 == target.cols;
    for (Index i = 0; i < target.rows; i++) {
      const T* row = source.row<T>(segment.places[top + i - segment.begin]);
      if (contiguous) {
        std::copy_n(row + columns[0], target.cols, target.row<T>(i));
      } else {
        for (Index j = 0; j < target.cols; j++) target.row<T>(i)[j] = row[columns[j]];
      }
    }
  }

  // Rows [top, bottom) below the panel, in the columns of these segments. It lasts until the next call.
  static Block gathered(const Buffer<T>& values, Run run, Index top, Index bottom) {
    thread_local Buffer<T> scratch;
    const Index left = run.front().begin;
    const Index width = run.back().end - left;
    const Block strip = Block::of(scratch.reserve((bottom - top) * width), bottom - top, width);
    for (const Segment& segment : run)
      gather(values, segment, top, strip.columnRange(segment.begin - left, segment.end - left));
    return strip;
  }

  // The rows of one run of y = −X₂₂ x, with X₂₂ in `below` up to its diagonal blocks and in `above` beyond them.
  void multiplyRun(const std::vector<Run>& runs, Run own, const Buffer<T>& below, const Buffer<T>& above,
                   const Block& x, const Block& y) const {
    const auto rowsOf = [](const Block& block, Run run) { return block.rowRange(run.front().begin, run.back().end); };
    const auto subtract = [&](Run rows, Run columns) {
      const Operand part =
          columns.front().begin <= rows.front().begin
              ? Operand{gathered(below, columns, rows.front().begin, rows.back().end)}
              : Operand{gathered(above, rows, columns.front().begin, columns.back().end), factor_.rightOp()};
      gemm(-1, part, rowsOf(x, columns), Into::Add, rowsOf(y, rows));
    };
    fillZero(rowsOf(y, own));
    for (const Run other : runs) {
      if (other.data() != own.data()) subtract(own, other);
    }
    for (std::size_t s = 0; s < own.size(); s++) {
      subtract(own.subspan(s, 1), own.first(s + 1));
      if (s > 0) subtract(own.first(s), own.subspan(s, 1));
    }
  }

  // The inverse of a side's triangle, with its columns in the panel's own order, above L̂ or R̂.
  [[nodiscard]] static Matrix normalized(const typename SupernodalFactor<T>::Side& side, const Panel& panel) {
    Matrix result(panel.height, panel.width, kIsComplex<T>);
    const Block stored = side.of(panel);
    for (Index i = 0; i < panel.width; i++) {
      for (Index j = 0; j < panel.width; j++) {
        result.row<T>(i)[side.pivotRows[panel.first + j] - panel.first] = stored.row<T>(i)[j];
      }
    }
    gemm(1, stored.rowRange(panel.width, panel.height), result.rowRange(0, panel.width), Into::Replace,
         result.rowRange(panel.width, panel.height));
    return result;
  }

  void invertPanel(const Panel& panel) const {
    const Index width = panel.width;
    const auto tail = [&](const Block& block) { return block.rowRange(width, panel.height); };
    const Matrix left = normalized(factor_.left, panel);
    const Matrix ownRight = general_ ? normalized(factor_.ownRight, panel) : Matrix(0, 0, false);
    const Block& right = general_ ? ownRight : left;
    const std::vector<Segment> segments = segmentsOf(panel);
    const std::vector<Run> runs = runsOf(segments);
    const auto multiply = [&](Index s) {
      multiplyRun(runs, runs[s], lower_, upper(), tail(left), tail(of(lower_, panel)));
      if (general_) multiplyRun(runs, runs[s], upper_, lower_, tail(right), tail(of(upper_, panel)));
    };
    if (width * panel.height * panel.height >= kSmallestSharedPanel) {
      parallelFor(std::ssize(runs), multiply);
    } else {
      for (Index s = 0; s < std::ssize(runs); s++) multiply(s);
    }
    const Block diagonal = of(lower_, panel).rowRange(0, width);
    const Matrix scaled(width, width, kIsComplex<T>);
    multiplyByPivots(factor_.inversePivots, panel.first, left.rowRange(0, width), scaled);
    gemm(1, {right.rowRange(0, width), factor_.rightOp()}, scaled, Into::Replace, diagonal);
    gemm(-1, {tail(right), factor_.rightOp()}, tail(of(lower_, panel)), Into::Add, diagonal);
    if (general_) addScaled(1, {diagonal, Op::Transpose}, Into::Replace, of(upper_, panel).rowRange(0, width));
  }

  const SupernodalFactor<T>& factor_;
  const Symbolic& symbolic_;
  bool general_;
  Buffer<std::int32_t> panelOf_;
  Buffer<T> lower_;
  Buffer<T> upper_;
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

// The largest |Σⱼ aᵢⱼ xⱼᵢ − 1| / Σⱼ |aᵢⱼ xⱼᵢ|.
template <class T>
double diagonalError(const Combination& terms, const Sparse& pattern, const Buffer<Index>& mirrors, const T* entries) {
  double worst = 0;
  for (Index i = 0; i < pattern.rows && !std::isnan(worst); i++) {
    Complex sum = -1;
    double size = 0;
    for (const Term& term : terms) {
      const Sparse& a = *term.matrix;
      for (Index k = a.starts[i], at = pattern.starts[i]; k < a.starts[i + 1]; k++) {
        while (pattern.columns[at] < a.columns[k]) at++;
        const Complex entry = a.isComplex ? a.values<Complex>()[k] : a.values<double>()[k];
        const Complex product = term.weight * entry * entries[mirrors[at]];
        sum += product;
        size += magnitude(product);
      }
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
    const Inversion<T> inversion(*supernodal);
    const Buffer<Index> mirrors = mirrorsOf(pattern);
    inversion.extract(pattern, mirrors, entries.row<T>(0));
    return diagonalError(factor.matrix(), pattern, mirrors, entries.row<T>(0));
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
