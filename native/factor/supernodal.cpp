// Left-looking factorization. A thread takes a panel and applies its updates in a fixed order, waiting for any source
// that another thread has not finished, so the bits do not depend on the number of threads.
#include "factor/supernodal.h"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <numeric>

#include "dense/elementwise.h"
#include "dense/gemm.h"
#include "factor/panel.h"
#include "runtime/simd.h"

namespace resolvent {
namespace {

constexpr Index kRowsAtOnce = 480;

// Which panels are finished.
class Completion {
 public:
  explicit Completion(std::size_t panels) : finished_(panels) {}

  void finish(Index panel) {
    finished_[panel] = true;
    if (waiters_ > 0) announce();
  }

  void fail() {
    failed_ = true;
    announce();
  }

  // False if the factorization has failed.
  bool await(Index panel) {
    if (finished_[panel]) return true;
    std::unique_lock lock(mutex_);
    waiters_++;
    changed_.wait(lock, [&] { return finished_[panel] || failed_; });
    waiters_--;
    return finished_[panel];
  }

 private:
  void announce() {
    const std::lock_guard lock(mutex_);
    changed_.notify_all();
  }

  std::vector<std::atomic<bool>> finished_;
  std::atomic<bool> failed_ = false;
  std::atomic<int> waiters_ = 0;
  std::mutex mutex_;
  std::condition_variable changed_;
};

struct EntrywiseProduct {
  template <int Lanes, class T>
  static void run(const T* x, const T* weights, T* y, Index count) {
    for (Index j = 0; j < count; j++) y[j] = x[j] * weights[j];
  }
};

// Gathers the matrix's entries and the updates into one panel.
template <class T>
class PanelAssembly {
 public:
  using Side = typename SupernodalFactor<T>::Side;

  PanelAssembly(const SupernodalFactor<T>& factor, const Panel& panel) : factor_(factor), panel_(panel) {
    thread_local Buffer<std::int32_t> rowMap;
    localRow_ = rowMap.reserve(factor.size() + panel.height);
    targetRows_ = localRow_ + factor.size();
    for (std::int32_t i = 0; i < panel.height; i++) localRow_[panel.rows[i]] = i;
  }

  void addEntries(const Side& side, bool conjugated) const {
    T* values = &side.values[panel_.offset];
    const Index width = panel_.width;
    std::fill_n(values, panel_.height * width, T{});
    for (Index j = 0; j < width; j++) {
      forScaledColumn<T>(factor_.matrix(), factor_.scales(), *factor_.symbolic, panel_.first + j, panel_.first,
                         conjugated, [&](std::int32_t i, T entry) { values[localRow_[i] * width + j] += entry; });
    }
  }

  // side −= side(source) · D · other(source)ᵀ, from source row `top` down.
  void subtract(const Update& update, const Side& side, const Side& other, Index top) const {
    const Panel& source = factor_.symbolic->panels[update.source];
    const Block tall = side.of(source).rowRange(top, source.height);
    if (tall.rows == 0) return;
    for (Index i = 0; i < tall.rows; i++) targetRows_[i] = localRow_[source.rows[top + i]];
    const std::int32_t* columns = source.rows + update.begin;
    const Index count = update.end - update.begin;
    const Index span = columns[count - 1] - columns[0] + 1;
    const Block target = side.of(panel_).columnRange(columns[0] - panel_.first, columns[0] - panel_.first + span);
    // A few missing columns cost less as zeros in the product than a pass to scatter the result.
    const bool inPlace = (span - count) * source.width <= 24 * count;
    const Operand wide{scaledRows(update, other, inPlace ? span : count), factor_.rightOp()};
    if (!inPlace) return subtractScattered(tall, wide, columns, target);
    gemm(-1, tall, wide, Into::Add, target, targetRows_);
  }

 private:
  // other(source)[begin, end) · D, spread over `height` rows if that is more than their number.
  [[nodiscard]] Block scaledRows(const Update& update, const Side& other, Index height) const {
    const Panel& source = factor_.symbolic->panels[update.source];
    const Index width = source.width;
    const bool spread = height > update.end - update.begin;
    thread_local Buffer<T> scratch;
    const Block scaled = Block::of(scratch.reserve(height * width), height, width);
    if (spread) fillZero(scaled);
    const T* diagonal = &factor_.pivots.diagonal[source.first];
    const T* below = &factor_.pivots.below[source.first];
    const T* above = &factor_.pivots.above[source.first];
    thread_local std::vector<Index> pairs;
    pairs.clear();
    for (Index j = 0; j + 1 < width; j++) {
      if (below[j] != T{}) pairs.push_back(j);
    }
    for (Index i = update.begin; i < update.end; i++) {
      const T* x = other.of(source).template row<T>(i);
      T* y = scaled.row<T>(spread ? source.rows[i] - source.rows[update.begin] : i - update.begin);
      runSimd<EntrywiseProduct>(x, diagonal, y, width);
      for (const Index j : pairs) {
        y[j] += x[j + 1] * below[j];
        y[j + 1] += x[j] * above[j];
      }
    }
    return scaled;
  }

  void subtractScattered(const Block& tall, const Operand& wide, const std::int32_t* columns,
                         const Block& target) const {
    thread_local Buffer<T> scratch;
    for (Index top = 0; top < tall.rows; top += kRowsAtOnce) {
      const Block rows = tall.rowRange(top, std::min(tall.rows, top + kRowsAtOnce));
      const Block product = Block::of(scratch.reserve(kRowsAtOnce * wide.cols()), rows.rows, wide.cols());
      gemm(1, rows, wide, Into::Replace, product);
      for (Index i = 0; i < product.rows; i++) {
        T* row = target.row<T>(targetRows_[top + i]);
        for (Index j = 0; j < product.cols; j++) row[columns[j] - columns[0]] -= product.row<T>(i)[j];
      }
    }
  }

  const SupernodalFactor<T>& factor_;
  const Panel& panel_;
  std::int32_t* localRow_;    // for a row of L, its place in this panel
  std::int32_t* targetRows_;  // the same for the rows of the current source
};

// False if another thread has failed.
template <class T>
bool computePanel(SupernodalFactor<T>& factor, const Schedule& schedule, Index index, double growthLimit,
                  Completion& completion) {
  const bool general = factor.symmetry == Symmetry::General;
  const PanelAssembly<T> assembly(factor, factor.symbolic->panels[index]);
  assembly.addEntries(factor.left, factor.symmetry != Symmetry::Symmetric);
  if (general) assembly.addEntries(factor.ownRight, false);
  for (const Update& update : schedule.updates[index]) {
    if (!completion.await(update.source)) return false;
    assembly.subtract(update, factor.left, factor.right(), update.begin);
    if (general) assembly.subtract(update, factor.ownRight, factor.left, update.end);
    throwIfCancelled();
  }
  factorPanel(factor, index);
  if (!(factor.panelGrowths[index] <= growthLimit)) throw Error("SINGULAR", "A pivot is too small.");
  completion.finish(index);
  return true;
}

template <class T>
FactorPtr factorByPanels(SymbolicPtr symbolic, Combination matrix, ScalesPtr scales, Symmetry symmetry,
                         double growthLimit) {
  auto factor =
      std::make_shared<SupernodalFactor<T>>(std::move(symbolic), std::move(matrix), std::move(scales), symmetry);
  const Schedule& schedule = factor->symbolic->schedule();
  Completion completion(factor->symbolic->panels.size());
  parallelFor(std::ssize(schedule.tasks), [&](Index task) {
    try {
      for (const Index panel : schedule.tasks[task]) {
        if (!computePanel(*factor, schedule, panel, growthLimit, completion)) return;
      }
    } catch (...) {
      completion.fail();
      throw;
    }
  });
  return factor;
}

}  // namespace

template <class T>
SupernodalFactor<T>::SupernodalFactor(SymbolicPtr analysis, Combination matrix, ScalesPtr e, Symmetry kind)
    : Factor(std::move(matrix), std::move(e)),
      symbolic(std::move(analysis)),
      symmetry(kind),
      left{Buffer<T>(symbolic->entries), Buffer<std::int32_t>(size())},
      pivots(size()),
      inversePivots(size()),
      panelLogDeterminants(std::ssize(symbolic->panels), Complex{}),
      panelNegatives(std::ssize(symbolic->panels), 0),
      panelGrowths(std::ssize(symbolic->panels), 0.0) {
  if (symmetry == Symmetry::General) ownRight = {Buffer<T>(symbolic->entries), Buffer<std::int32_t>(size())};
}

template <class T>
Index SupernodalFactor<T>::setPivot(Index panel, Index row, const PivotEntries<T>& block) {
  if (block.b == T{}) {
    pivots.diagonal[row] = block.a;
    inversePivots.diagonal[row] = T{1} / block.a;
    panelLogDeterminants[panel] += std::log(Complex(block.a));
    panelNegatives[panel] += std::real(block.a) < 0 ? 1 : 0;
    return 1;
  }
  const auto put = [&](BlockDiagonal<T>& target, const PivotEntries<T>& pair) {
    target.diagonal[row] = pair.a;
    target.below[row] = pair.b;
    target.above[row] = pair.c;
    target.diagonal[row + 1] = pair.d;
  };
  put(pivots, block);
  put(inversePivots, block.inverse());
  panelLogDeterminants[panel] += std::log(Complex(block.reducedDeterminant())) + 2 * std::log(std::abs(block.b));
  panelNegatives[panel] += 1;
  return 2;
}

template <class T>
Complex SupernodalFactor<T>::logDeterminant() const {
  Complex sum = std::accumulate(panelLogDeterminants.begin(), panelLogDeterminants.end(), Complex{});
  for (const Rotation& rotation : rotations) sum += Complex(0, rotation.phase);
  return sum - logScaling();
}

template <class T>
Index SupernodalFactor<T>::negativeEigenvalues() const {
  if (kIsComplex<T> && symmetry != Symmetry::Hermitian) return -1;
  return std::accumulate(panelNegatives.begin(), panelNegatives.end(), Index{0});
}

template <class T>
double SupernodalFactor<T>::growth() const {
  return std::accumulate(panelGrowths.begin(), panelGrowths.end(), 0.0,
                         [](double x, double y) { return std::max(x, y); });
}

template <class T>
std::size_t SupernodalFactor<T>::bytes() const {
  std::size_t sum =
      left.values.bytes() + ownRight.values.bytes() + 6 * pivots.diagonal.bytes() + left.pivotRows.bytes();
  for (const Rotation& rotation : rotations) sum += rotation.left.doubles() * sizeof(double);
  return sum + (symbolic->cholmod ? 0 : symbolic->bytes());
}

template class SupernodalFactor<double>;
template class SupernodalFactor<Complex>;

FactorPtr factorSupernodal(SymbolicPtr symbolic, Combination matrix, ScalesPtr scales, Symmetry symmetry,
                           double growthLimit) {
  require(matrix.front().matrix->rows == symbolic->size(), "the analysis fits the matrix");
  return withScalar(isComplex(matrix), [&]<class T>(T) {
    return factorByPanels<T>(std::move(symbolic), std::move(matrix), std::move(scales),
                             kIsComplex<T> ? symmetry : Symmetry::Symmetric, growthLimit);
  });
}

}  // namespace resolvent
