#include "sparse/sparse_groups.h"

#include <algorithm>

#include "runtime/pool.h"
#include "sparse/sparse_rows.h"

namespace resolvent {
namespace {

constexpr int kGroupDoubles = 6;  // for each column: six real rows, or three complex ones
constexpr Index kShortestMeanRow = 24;
constexpr double kMostFill = 1.7;
constexpr Index kGrainColumns = 12000;

Index groupHeight(const Sparse& a) { return kGroupDoubles / (a.isComplex ? 2 : 1); }

// Calls visit(column) for the distinct columns of each group, and finish() after them.
void forEachGroup(const Sparse& a, const auto& visit, const auto& finish) {
  std::vector<Index> seenIn(a.cols, -1);
  for (Index top = 0, height = groupHeight(a); top < a.rows; top += height) {
    for (Index k = a.starts[top], end = a.starts[std::min(a.rows, top + height)]; k < end; k++) {
      if (std::exchange(seenIn[a.columns[k]], top) != top) visit(a.columns[k]);
    }
    finish();
  }
}

}  // namespace

RowGroups::RowGroups(const Sparse& a) : isComplex_(a.isComplex), height_(groupHeight(a)) {
  forEachGroup(
      a, [&](std::int32_t column) { columns_.push_back(column); }, [&] { starts_.push_back(std::ssize(columns_)); });
  columns_.shrink_to_fit();
  fill(a);
}

void RowGroups::fill(const Sparse& a) {
  values_ = Buffer<double>(kGroupDoubles * std::ssize(columns_), 0.0);
  std::vector<Index> slotOf(a.cols);
  withScalar(isComplex_, [&]<class T>(T) {
    auto* values = reinterpret_cast<T*>(values_.data());
    for (Index top = 0, group = 0; top < a.rows; top += height_, group++) {
      for (Index slot = starts_[group]; slot < starts_[group + 1]; slot++) slotOf[columns_[slot]] = slot * height_;
      for (Index i = top; i < std::min(a.rows, top + height_); i++) {
        for (Index k = a.starts[i]; k < a.starts[i + 1]; k++) values[slotOf[a.columns[k]] + i - top] = a.values<T>()[k];
      }
    }
  });
}

double RowGroups::bytesFor(const Sparse& a) {
  if (a.entries() <= kShortestMeanRow * a.rows) return 0;
  Index columns = 0;
  forEachGroup(
      a, [&](std::int32_t /*column*/) { columns++; }, [] {});
  if (static_cast<double>(groupHeight(a) * columns) > kMostFill * static_cast<double>(a.entries())) return 0;
  return static_cast<double>(columns * (kGroupDoubles * sizeof(double) + sizeof(std::int32_t)));
}

struct RowGroups::Kernel {
  const RowGroups& groups;
  Block x;
  Block y;
  bool add;

  template <int Lanes>
  static void run(const Kernel& job, Index begin, Index end) {
    constexpr int kWidest = Lanes == 8 ? 4 : 2;
    const StripLayout layout(job.x.cols, kWidest);
    for (Index group = begin; group < end; group++) {
      for (Index s = 0; s < layout.strips; s++) {
        const Index left = layout.boundary(s);
        job.strip<Lanes, kWidest>(group, left, (layout.boundary(s + 1) - left) / Lanes);
      }
    }
  }

  template <int Lanes, int Vectors>
  [[gnu::always_inline]] void strip(Index group, Index left, Index vectors) const {
    if constexpr (Vectors > 1) {
      if (vectors < Vectors) return strip<Lanes, Vectors - 1>(group, left, vectors);
    }
    using Vector = typename Simd<Lanes>::Vector;
    Vector sums[kGroupDoubles][Vectors] = {};  // NOLINT(modernize-avoid-c-arrays): std::array drops the attributes
    for (Index slot = groups.starts_[group]; slot < groups.starts_[group + 1]; slot++) {
      const double* source = x.data + groups.columns_[slot] * x.stride + left;
      const double* values = &groups.values_[slot * kGroupDoubles];
      __builtin_prefetch(values + 512, 0, 2);
      Vector row[Vectors];  // NOLINT(modernize-avoid-c-arrays)
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; v++) Simd<Lanes>::loadToRegister(row[v], source + Index{v} * Lanes);
#pragma GCC unroll 6
      for (int i = 0; i < kGroupDoubles; i++) {
#pragma GCC unroll 4
        for (int v = 0; v < Vectors; v++) sums[i][v] += values[i] * row[v];
      }
    }
#pragma GCC unroll 6
    for (int i = 0; i < kGroupDoubles; i++) {
      const Index target = group * groups.height_ + (groups.isComplex_ ? i / 2 : i);
      if (target >= y.rows || (groups.isComplex_ && i % 2 == 1)) continue;
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; v++) {
        if (groups.isComplex_) Simd<Lanes>::addTimesI(sums[i][v], sums[i | 1][v]);
      }
      storeLanes<Lanes, Vectors>(sums[i], y.row(target) + left, y.cols - left, add);
    }
  }
};

void RowGroups::multiply(const Block& x, Into into, const Block& y) const {
  const Kernel job{*this, x, y, into == Into::Add};
  const Index count = std::ssize(starts_) - 1;
  parallelRanges(count, kGrainColumns * count / starts_.back(),
                 [&](Index begin, Index end) { runSimd<Kernel>(job, begin, end); });
}

}  // namespace resolvent
