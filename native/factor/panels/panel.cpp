#include "factor/panels/panel.h"

#include <algorithm>
#include <cmath>

#include "dense/tile.h"
#include "factor/panels/pivot_block.h"

namespace resolvent {
namespace {

// L₂₁ = A₂₁ · (D⁻¹ inverse(R₁₁))ᵀ, with the columns of A₂₁ in pivot order; and R₂₁ likewise, with the sides exchanged.
template <class T>
struct RowsBelow {
  const SupernodalFactor<T>* factor;
  const Panel* panel;
  const typename SupernodalFactor<T>::Side* side;
  const typename SupernodalFactor<T>::Side* other;
  Block assembled;
  T* scratch;
  double* maxima;  // raised to the largest size in each column of doubles
};

struct RowsBelowKernel {
  // The right factor, with rows as wide as the assembly's; a complex row b is followed by ib.
  template <class T>
  static void pack(const RowsBelow<T>& job, T* packed) {
    const Panel& panel = *job.panel;
    const Index stride = job.assembled.stride;
    const Index parts = job.assembled.parts();
    const Block multiplier = Block::of(packed + parts * panel.width * stride, panel.width, panel.width);
    multiplyByPivots(job.factor->inversePivots, panel.first, job.other->of(panel).rowRange(0, panel.width), multiplier);
    const bool conjugated = conjugates(job.factor->rightOp());
    std::fill_n(packed, parts * panel.width * stride, T{});
    for (Index j = 0; j < panel.width; j++) {
      for (Index p = 0; p < std::min(panel.width, j + 2); p++) {
        const T entry = conjugated ? conjugate(multiplier.row<T>(j)[p]) : multiplier.row<T>(j)[p];
        packed[parts * p * stride + j] = entry;
        if constexpr (kIsComplex<T>) packed[(2 * p + 1) * stride + j] = {-entry.imag(), entry.real()};
      }
    }
  }

  // A row's last vector spills into the rows after it, whose first strip is written later.
  template <int Lanes, class T>
  static void run(const RowsBelow<T>& job) {
    using Vector = typename Simd<Lanes>::Vector;
    constexpr Index kParts = kIsComplex<T> ? 2 : 1;
    const Panel panel = *job.panel;
    pack(job, job.scratch);
    const auto* packed = reinterpret_cast<const double*>(job.scratch);
    const Index stride = job.assembled.stride * kParts;
    const Index width = panel.width * kParts;
    const std::int32_t* pivotRows = &job.other->pivotRows[panel.first];
    double* target = job.side->of(panel).data;
    for (Index begin = panel.width; begin < panel.height; begin += kTileSweep) {
      const Index end = std::min(panel.height, begin + kTileSweep);
      forTileStrips(stride / Lanes, [&]<int Vectors>(Index strip) {
        // The right factor is upper triangular but for one subdiagonal.
        const Index depth = std::min(panel.width, (strip + Vectors) * Lanes / kParts + 1);
        Tile<Lanes, 1, Vectors> largest;
        forTiles<Lanes, Vectors>(begin, end, [&]<int Height>(Index top) {
          Tile<Lanes, Height, Vectors> tile;
          const auto rows = tileRows<Height>(job.assembled.data, stride, top, end);
          for (Index p = 0; p < depth; p++) {
            for (Index part = 0; part < kParts; part++) {
              const Index column = (pivotRows[p] - panel.first) * kParts + part;
              tile.add([&](int i) { return rows[i][column]; }, packed + (p * kParts + part) * stride + strip * Lanes);
            }
          }
          tile.drain(end - top, [&](Index i, Index v, const Vector& sum) {
            Vector& size = largest.sums[0][v];
            size = sum > size ? sum : size;
            size = -sum > size ? -sum : size;
            const Index at = (top + i) * width + (strip + v) * Lanes;
            storeLanes<Lanes, 1>(&sum, target + at, panel.height * width - at, false);
          });
        });
        largest.drain(1, [&](Index /*row*/, Index v, const Vector& size) {
          Vector known;
          Simd<Lanes>::load(known, job.maxima + (strip + v) * Lanes);
          Simd<Lanes>::store(job.maxima + (strip + v) * Lanes, size > known ? size : known);
        });
      });
    }
  }
};

// The largest term of L D Rᵀ that these pivots can make, given the maxima of their columns; NaN after an overflow.
template <class T>
double growthOf(const BlockDiagonal<T>& d, const Panel& panel, const double* leftMaxima, const double* rightMaxima) {
  const auto size = [](const double* maxima, Index j) {
    return kIsComplex<T> ? std::max(maxima[2 * j], maxima[2 * j + 1]) : maxima[j];
  };
  double growth = 0;
  for (Index j = 0; j < panel.width && !std::isnan(growth); j++) {
    double column = size(leftMaxima, j) * magnitude(d.diagonal[panel.first + j]);
    if (j + 1 < panel.width) column += size(leftMaxima, j + 1) * magnitude(d.below[panel.first + j]);
    growth = std::max(column * size(rightMaxima, j), growth);
  }
  return growth;
}

}  // namespace

template <class T>
void factorPanel(SupernodalFactor<T>& factor, Index index, const PanelAssembly<T>& assembly) {
  const Panel& panel = factor.symbolic->panels[index];
  const bool general = factor.symmetry == Symmetry::General;
  const Block& left = assembly.left();
  factorPivotBlock(factor, index, left);
  thread_local Buffer<T> scratch;
  T* space = scratch.reserve((3 * panel.width + 2) * left.stride);
  auto* leftMaxima = reinterpret_cast<double*>(space);
  double* rightMaxima = general ? leftMaxima + left.stride * left.parts() : leftMaxima;
  std::fill_n(leftMaxima, 2 * left.stride * left.parts(), 1.0);
  space += 2 * left.stride;
  if (panel.height > panel.width) {
    runSimd<RowsBelowKernel>(RowsBelow<T>{&factor, &panel, &factor.left, &factor.right(), left, space, leftMaxima});
    if (general) {
      runSimd<RowsBelowKernel>(
          RowsBelow<T>{&factor, &panel, &factor.ownRight, &factor.left, assembly.right(), space, rightMaxima});
    }
  }
  factor.panelGrowths[index] = growthOf(factor.pivots, panel, leftMaxima, rightMaxima);
}

template void factorPanel(SupernodalFactor<double>&, Index, const PanelAssembly<double>&);
template void factorPanel(SupernodalFactor<Complex>&, Index, const PanelAssembly<Complex>&);

}  // namespace resolvent
