// Threshold pivoting as in Duff and Reid's multifrontal method: a 1 × 1 or 2 × 2 pivot is taken only if it bounds its
// whole columns of L, the boundary included. A candidate that finds none waits for the parent.
//
// At a flat band a fixed share of all rows would wait until the root. But k waiting rows meet a boundary of m rows in
// a block of rank m at most, so a unitary change of their basis cuts k − m of them off from it, and those can go.
#include "factor/front.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "dense/lapack.h"
#include "runtime/pool.h"
#include "runtime/simd.h"

namespace resolvent {
namespace {

// Bounds on the entries of L. From 3 up, the largest entry of a front without a boundary always yields a pivot.
constexpr double kSureBound = 3;
// Selected inversion compounds the multipliers. On a half-filled square lattice at poles near the real axis, this
// bound gives it errors of 1e-11 where 3 gives 1e-8.
constexpr double kBoundAtComplexShifts = 1.6;
constexpr Index kPanelWidth = 32;
constexpr Index kColumnsAtOnce = 96;
constexpr Index kSmallestSharedUpdate = 1000000;        // multiply-adds
constexpr std::size_t kLargestReusedFront = 1U << 24U;  // entries
constexpr Index kFewestFreed = 8;                       // by a rotation that is worth its cost

// y −= Σₖ weights[k] · row k of x.
struct SubtractRows {
  template <int Lanes, class T>
  static void run(const T* weights, const Block& x, T* y) {
    for (Index k = 0; k < x.rows; k++) {
      const T weight = weights[k];
      if (weight == T{}) continue;
      const T* row = x.row<T>(k);
      for (Index i = 0; i < x.cols; i++) y[i] -= weight * row[i];
    }
  }
};

template <class T>
double largestOf(const T* x, Index count) {
  std::array<double, 4> largest{};  // four chains hide the latency of a comparison
  Index i = 0;
  for (; i + 4 <= count; i += 4) {
    for (int chain = 0; chain < 4; chain++) largest[chain] = std::max(largest[chain], magnitude(x[i + chain]));
  }
  for (; i < count; i++) largest[0] = std::max(largest[0], magnitude(x[i]));
  return std::max({largest[0], largest[1], largest[2], largest[3]});
}

}  // namespace

// Collects the pivots of one panel. The front is updated only at the end, so each column that is tried is first brought
// up to date on its own. Rows count from the first that is not yet a pivot.
template <class T>
class Front<T>::PanelSearch {
 public:
  PanelSearch(Front& front, double bound, Eliminated<T>& result)
      : front_(front),
        bound_(bound),
        result_(result),
        height_(front.size() - front.done_),
        candidates_(front.candidates_ - front.done_),
        capacity_(std::min(kPanelWidth, candidates_) + 2),
        isTaken_(candidates_, false) {
    thread_local Buffer<T> scratch;
    storage_ = scratch.reserve(2 * front.sides() * capacity_ * height_);
  }

  [[nodiscard]] Index width() const { return std::ssize(taken_); }
  [[nodiscard]] bool isFull() const { return width() >= std::min(kPanelWidth, candidates_); }
  [[nodiscard]] bool isTaken(Index j) const { return isTaken_[j]; }

  // Tries j, then the candidate with the largest entry in its column, then the two together.
  bool tryCandidate(Index j) {
    const Trial first = load(0, j);
    if (trySingle(first)) return true;
    const T* entries = trial(0, 0);
    Index partner = j;
    double largest = 0;
    for (Index i = 0; i < candidates_; i++) {
      if (magnitude(entries[i]) > largest) largest = magnitude(entries[partner = i]);
    }
    if (partner == j) return false;
    const Trial second = load(1, partner);
    return trySingle(second) || tryPair(first, second);
  }

  // Moves the pivots to the first rows, keeps their panel and updates the rest.
  void finish() {
    if (width() == 0) return;
    moveToTop();
    keepPanel();
    for (int side = 0; side < front_.sides(); side++) update(side);
    front_.done_ += width();
  }

 private:
  // An up-to-date column, in a slot after those of the pivots. Its diagonal entry is kept apart.
  struct Trial {
    int slot;
    Index row;
    T diagonal;
  };

  // One row for each pivot: its column of L · D, and of L.
  [[nodiscard]] Block unscaled(int side) const {
    return Block::of(&storage_[2 * side * capacity_ * height_], capacity_, height_);
  }
  [[nodiscard]] Block scaled(int side) const {
    return Block::of(&storage_[(2 * side + 1) * capacity_ * height_], capacity_, height_);
  }
  [[nodiscard]] T* trial(int side, int slot) const { return unscaled(side).template row<T>(width() + slot); }
  [[nodiscard]] T* multipliers(int side, int slot) const { return scaled(side).template row<T>(width() + slot); }

  [[nodiscard]] Block remainder(int side) const {
    return front_.block(side).rowRange(front_.done_, front_.size()).columnRange(front_.done_, front_.size());
  }

  [[nodiscard]] Trial load(int slot, Index j) const {
    T diagonal{};
    for (int side = front_.sides() - 1; side >= 0; side--) {
      std::array<T, kPanelWidth> weights;  // NOLINT(cppcoreguidelines-pro-type-member-init): filled as far as read
      const Block other = unscaled(front_.opposite(side));
      for (Index k = 0; k < width(); k++) weights[k] = front_.mirror(other.row<T>(k)[j]);
      T* entries = trial(side, slot);
      std::copy_n(remainder(side).template row<T>(j), height_, entries);
      runSimd<SubtractRows>(static_cast<const T*>(weights.data()), scaled(side).rowRange(0, width()), entries);
      for (const Index row : taken_) entries[row] = T{};
      diagonal = std::exchange(entries[j], T{});
    }
    return {slot, j, front_.symmetry_ == Symmetry::Hermitian ? T{std::real(diagonal)} : diagonal};
  }

  bool trySingle(const Trial& pivot) {
    double largest = 0;
    for (int side = 0; side < front_.sides(); side++) {
      largest = std::max(largest, largestOf(trial(side, pivot.slot), height_));
    }
    const double size = magnitude(pivot.diagonal);
    if (size == 0 && largest == 0) throw Error("SINGULAR", "A pivot is zero.");
    if (!(largest <= bound_ * size)) return false;
    const T inverse = T{1} / pivot.diagonal;
    for (int side = 0; side < front_.sides(); side++) {
      T* entries = trial(side, 0);
      if (pivot.slot != 0) std::copy_n(trial(side, pivot.slot), height_, entries);
      T* column = multipliers(side, 0);
      for (Index i = 0; i < height_; i++) column[i] = entries[i] * inverse;
    }
    take({.a = pivot.diagonal}, {pivot.row}, std::max(size, largest / size * largest));
    return true;
  }

  bool tryPair(const Trial& first, const Trial& second) {
    const T b = trial(0, 0)[second.row];
    const T c = front_.sides() == 2 ? trial(1, 0)[second.row] : front_.mirror(b);
    const PivotEntries<T> pair{first.diagonal, b, c, second.diagonal};
    // Then the determinant does not cancel, and a Hermitian pair has one eigenvalue of each sign.
    if (!(std::abs(pair.a / b) * std::abs(pair.d / c) <= 0.5)) return false;
    const PivotEntries<T> inverse = pair.inverse();
    const auto onSide = [&](int side) { return side == 0 ? inverse : inverse.transposed(); };
    double growth = magnitude(b);
    for (int side = 0; side < front_.sides(); side++) {
      trial(side, 0)[second.row] = trial(side, 1)[first.row] = T{};
      const double x = largestOf(trial(side, 0), height_);
      const double y = largestOf(trial(side, 1), height_);
      const PivotEntries<T> p = onSide(side);
      const double multiplier = std::max(x * std::abs(p.a) + y * std::abs(p.b), x * std::abs(p.c) + y * std::abs(p.d));
      if (!(multiplier <= bound_)) return false;
      growth = std::max(growth, multiplier * std::max(x, y));
    }
    for (int side = 0; side < front_.sides(); side++) {
      const PivotEntries<T> p = onSide(side);
      const auto [x, y] = std::pair(trial(side, 0), trial(side, 1));
      const auto [left, right] = std::pair(multipliers(side, 0), multipliers(side, 1));
      for (Index i = 0; i < height_; i++) {
        left[i] = x[i] * p.a + y[i] * p.b;
        right[i] = x[i] * p.c + y[i] * p.d;
      }
    }
    take(pair, {first.row, second.row}, growth);
    return true;
  }

  void take(const PivotEntries<T>& block, std::initializer_list<Index> rows, double growth) {
    blocks_.push_back(block);
    for (const Index row : rows) {
      taken_.push_back(row);
      isTaken_[row] = true;
    }
    result_.growth = std::max(result_.growth, growth);
  }

  void moveToTop() {
    std::vector<Index> sources = taken_;  // step k exchanges rows k and sources[k]
    for (Index k = 0; k < width(); k++) {
      std::replace(sources.begin() + k + 1, sources.end(), k, sources[k]);
      std::swap(front_.rows_[front_.done_ + k], front_.rows_[front_.done_ + sources[k]]);
    }
    const auto exchangeWithin = [&](const Block& block) {
      for (Index j = 0; j < block.rows; j++) {
        for (Index k = 0; k < width(); k++) std::swap(block.row<T>(j)[k], block.row<T>(j)[sources[k]]);
      }
    };
    for (int side = 0; side < front_.sides(); side++) {
      const Block rest = remainder(side);
      for (Index k = 0; k < width(); k++) {
        if (sources[k] != k) std::copy_n(rest.row<T>(k), height_, rest.row<T>(sources[k]));
      }
      exchangeWithin(rest.rowRange(width(), candidates_));
      exchangeWithin(unscaled(side).rowRange(0, width()));
      exchangeWithin(scaled(side).rowRange(0, width()));
    }
  }

  void keepPanel() {
    auto& panel = result_.panels.emplace_back();
    panel.rows.assign(front_.rows_.begin() + front_.done_, front_.rows_.end());
    panel.blocks = std::move(blocks_);
    panel.width = width();
    for (int side = 0; side < front_.sides(); side++) {
      const Block columns = scaled(side).rowRange(0, width());
      const Matrix triangle(width(), width(), kIsComplex<T>);
      addScaled(1, columns.columnRange(0, width()), Into::Replace, triangle);
      lapack::invertTriangle(lapack::Triangle::UnitLower, static_cast<int>(width()), triangle.row<T>(0));
      for (Index k = 0; k < width(); k++) triangle.row<T>(k)[k] = 1;
      panel.values.at(side) = Buffer<T>(height_ * width());
      const Block values = Block::of(panel.values.at(side).data(), height_, width());
      addScaled(1, {triangle, Op::Transpose}, Into::Replace, values.rowRange(0, width()));
      addScaled(1, {columns.columnRange(width(), height_), Op::Transpose}, Into::Replace,
                values.rowRange(width(), height_));
      result_.bytes += panel.values.at(side).bytes();
    }
  }

  // The candidates' columns in full, and the boundary's from the diagonal down.
  void update(int side) const {
    const Operand weights{unscaled(front_.opposite(side)).rowRange(0, width()), rightOpOf(front_.symmetry_)};
    const auto updateStrip = [&](Index strip) {
      const Index begin = width() + strip * kColumnsAtOnce;
      const Index end = std::min(height_, begin + kColumnsAtOnce);
      const Index top = begin < candidates_ ? width() : begin;
      gemm(-1, weights.rowRange(begin, end), scaled(side).rowRange(0, width()).columnRange(top, height_), Into::Add,
           remainder(side).rowRange(begin, end).columnRange(top, height_));
    };
    const Index strips = ceilDiv(height_ - width(), kColumnsAtOnce);
    if (width() * height_ * height_ >= kSmallestSharedUpdate) return parallelFor(strips, updateStrip);
    for (Index strip = 0; strip < strips; strip++) updateStrip(strip);
  }

  Front& front_;
  double bound_;
  Eliminated<T>& result_;
  Index height_;
  Index candidates_;
  Index capacity_;
  T* storage_ = nullptr;
  std::vector<bool> isTaken_;
  std::vector<Index> taken_;
  std::vector<PivotEntries<T>> blocks_;
};

template <class T>
Front<T>::Front(std::vector<std::int32_t> rows, Index candidates, Symmetry symmetry)
    : rows_(std::move(rows)), candidates_(candidates), symmetry_(symmetry) {
  // Few distinct sizes let one front take over the pages of another. Those beyond its end are never touched.
  const auto entries = static_cast<std::size_t>(size() * size());
  for (int side = 0; side < sides(); side++) {
    values_.at(side) = Buffer<T>(static_cast<Index>(entries <= kLargestReusedFront ? std::bit_ceil(entries) : entries));
    for (Index j = 0; j < size(); j++) {
      const Index top = j < candidates_ + kColumnsAtOnce ? 0 : j - kColumnsAtOnce;
      std::fill(column(side, j) + top, column(side, j) + size(), T{});
    }
  }
}

template <class T>
void Front<T>::absorb(const Front& child, const std::int32_t* places) {
  std::vector<std::int32_t> targets(child.size());
  for (Index i = child.done_; i < child.size(); i++) targets[i] = places[child.rows_[i]];
  for (int side = 0; side < sides(); side++) {
    for (Index j = child.done_; j < child.size(); j++) {
      const T* source = child.column(side, j);
      T* target = column(side, targets[j]);
      for (Index i = j; i < child.size(); i++) target[targets[i]] += source[i];
    }
  }
}

template <class T>
void Front<T>::eliminate(Index first, Eliminated<T>& result) {
  completeCandidates();
  const double bound = kIsComplex<T> && symmetry_ != Symmetry::Hermitian ? kBoundAtComplexShifts : kSureBound;
  takePivots(first, bound, result);
  const Index rank = sides() * (size() - candidates_);
  if (rank > 0 && candidates_ - done_ >= rank + std::max(kFewestFreed, rank / 4)) {
    rotateWaiting(result);
    takePivots(rank, bound, result);
  }
  if (rank == 0) takePivots(0, kSureBound, result);
}

// Fills their columns above the diagonal.
template <class T>
void Front<T>::completeCandidates() {
  for (int side = 0; side < sides(); side++) {
    for (Index j = 0; j < candidates_; j++) {
      T* target = column(side, j);
      const T* source = column(opposite(side), 0) + j;
      for (Index i = 0; i < j; i++) target[i] = mirror(source[i * size()]);
    }
  }
}

// Goes round the candidates until all that are left have failed in a row.
template <class T>
void Front<T>::takePivots(Index first, double bound, Eliminated<T>& result) {
  for (Index next = first, failures = 0; failures < candidates_ - done_;) {
    const Index count = candidates_ - done_;
    PanelSearch search(*this, bound, result);
    for (; !search.isFull() && failures < count - search.width(); next++) {
      next %= count;
      if (!search.isTaken(next)) failures = search.tryCandidate(next) ? 0 : failures + 1;
    }
    search.finish();
    next = std::max<Index>(0, next - search.width());
    throwIfCancelled();
  }
}

// With Q R the block between the waiting rows and the boundary, Q* leaves all but its first rows zero.
template <class T>
void Front<T>::rotateWaiting(Eliminated<T>& result) {
  const Index count = candidates_ - done_;
  const Index boundary = size() - candidates_;
  const Index rank = sides() * boundary;
  const auto coupling = [&](int side) {
    return block(side).rowRange(done_, candidates_).columnRange(candidates_, size());
  };
  const Matrix transposedQ(count, count, kIsComplex<T>);
  for (int side = 0; side < sides(); side++) {
    addScaled(1, {coupling(side), side == 0 ? Op::Transpose : Op::Adjoint}, Into::Replace,
              transposedQ.rowRange(side * boundary, (side + 1) * boundary));
  }
  const double phase = lapack::unitaryFactor(static_cast<int>(count), static_cast<int>(rank), transposedQ.row<T>(0));
  Rotation rotation{.before = std::ssize(result.panels),
                    .rows = {rows_.begin() + done_, rows_.end()},
                    .left = Matrix(count, count, kIsComplex<T>),
                    .phase = symmetry_ == Symmetry::Symmetric ? 2 * phase : 0};
  addScaled(1, {transposedQ, symmetry_ == Symmetry::Symmetric ? Op::Conjugate : Op::None}, Into::Replace,
            rotation.left);
  // Side 0 holds Aᵀ, which becomes Q* Aᵀ leftᵀ; side 1 holds A, and takes the conjugates of both.
  const Matrix half(count, count + boundary, kIsComplex<T>);
  for (int side = 0; side < sides(); side++) {
    const Block rows = block(side).rowRange(done_, candidates_).columnRange(done_, size());
    parallelGemm(1, {transposedQ, side == 0 ? Op::Conjugate : Op::None}, rows, Into::Replace, half);
    parallelGemm(1, half.columnRange(0, count), {rotation.left, side == 0 ? Op::Transpose : Op::Adjoint}, Into::Replace,
                 rows.columnRange(0, count));
    addScaled(1, half.columnRange(count, half.cols), Into::Replace, coupling(side));
    fillZero(coupling(side).rowRange(rank, count));
  }
  result.bytes += count * count * sizeof(T);
  result.rotations.push_back(std::move(rotation));
}

template class Front<double>;
template class Front<Complex>;

}  // namespace resolvent
