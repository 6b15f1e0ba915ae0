#pragma once

#include "factor/supernodal.h"

namespace resolvent {

// Gathers the matrix's entries and the updates of one panel after another. The sums stay in memory that the thread
// reuses, with rows padded to whole vectors, so the factor itself is written once.
template <class T>
class PanelAssembly {
 public:
  explicit PanelAssembly(const SupernodalFactor<T>& factor);

  void start(const Panel& panel);

  // Takes away L(source) · D · R(source)ᵀ.
  void subtract(const Update& update);

  [[nodiscard]] const Block& left() const { return left_; }
  [[nodiscard]] const Block& right() const { return right_; }  // only of a general matrix

  struct Space;

 private:
  using Side = typename SupernodalFactor<T>::Side;

  void addEntries(const Block& target, bool conjugated) const;
  void subtract(const Update& update, const Side& side, const Side& other, Index top, const Block& target) const;

  const SupernodalFactor<T>& factor_;
  Space& space_;
  const Panel* panel_ = nullptr;
  Block left_;
  Block right_;
};

}  // namespace resolvent
