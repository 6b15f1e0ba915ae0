// Every eigenvalue of H(k) and S(k) at many k, with what lib/periodic/bands/small-cell.ts needs to bound their errors.
#pragma once

#include <optional>
#include <vector>

#include "sparse/bloch.h"

namespace resolvent {

// The numbers that follow the eigenvalues in each row. With S(k)⁻¹ = W*W, and with the weights h and s of the rows of
// Σ|H(R)| and Σ|S(R)|, the first three are bounds from above, and infinite if the row holds no eigenvalues.
enum class SpectrumFact : std::uint8_t {
  HeaviestState,  // ‖W diag(√h)‖²
  Condition,      // ‖W diag(√s)‖²
  InverseNorm,    // ‖W‖²
  LightestRow,    // the least hᵢ / sᵢ
  Count
};

// A row for each state of each k, and zeros where there are no eigenvalues.
struct States {
  Block vectors;      // complex
  Block populations;  // Mulliken's Re(xᵢ · conj (Sx)ᵢ)
};

// A row for each three numbers of k. `h` and `s` are terms as in sparse/bloch.h, and a null `s` is the identity. A row
// does not depend on the other k, nor on the threads.
void smallCellSpectra(const Sparse& pattern, const Sparse& h, const Sparse* s, Offsets offsets,
                      const std::vector<double>& k, const Block& rows, const std::optional<States>& states = {});

}  // namespace resolvent
