// Left-looking factorization. A thread takes a panel and applies its updates in a fixed order, waiting for any source
// that another thread has not finished, so the bits do not depend on the number of threads.
#include "factor/supernodal.h"

#include <algorithm>
#include <numeric>

#include "factor/panels/completion.h"
#include "factor/panels/panel.h"
#include "runtime/pool.h"

namespace resolvent {
namespace {

// Stops early if another thread has failed.
template <class T>
void computePanels(SupernodalFactor<T>& factor, const Schedule& schedule, Index task, double growthLimit,
                   Completion& completion) {
  PanelAssembly<T> assembly(factor);
  for (const Index index : schedule.tasks[task]) {
    assembly.start(factor.symbolic->panels[index]);
    for (const Update& update : schedule.updates[index]) {
      if (!completion.await(update.source)) return;
      assembly.subtract(update);
    }
    throwIfCancelled();
    factorPanel(factor, index, assembly);
    if (!(factor.panelGrowths[index] <= growthLimit)) throw Error("SINGULAR", "A pivot is too small.");
    completion.finish(index);
  }
}

template <class T>
FactorPtr factorByPanels(SymbolicPtr symbolic, Combination matrix, ScalesPtr scales, Symmetry symmetry,
                         double growthLimit) {
  auto factor =
      std::make_shared<SupernodalFactor<T>>(std::move(symbolic), std::move(matrix), std::move(scales), symmetry);
  const Schedule& schedule = factor->symbolic->schedule();
  Completion completion(factor->symbolic->panels.size());
  parallelFor(std::ssize(schedule.tasks), [&](Index task) {
    completion.guard([&] { computePanels(*factor, schedule, task, growthLimit, completion); });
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
    panelLogDeterminants[panel] += logarithm(block.a);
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
  panelLogDeterminants[panel] += logarithm(block.reducedDeterminant()) + 2 * std::log(std::abs(block.b));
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
  return sum + (symbolic->isFromPivoting ? symbolic->bytes() : 0);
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
