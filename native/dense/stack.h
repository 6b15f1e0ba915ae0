// A stack is m blocks of n × k, one below the other. Column j of every block belongs to problem j, so these are the
// inner products and combinations of k independent Krylov spaces at once. Both x and y may be stacks of
// `targets` blocks, each with m rows of its own in the small matrix, which share one pass over the stack.
#pragma once

#include "dense/block.h"

namespace resolvent {

// dots(p, j) = Σᵢ conj(block p (i, j)) · x(i, j), for an m × k `dots`. All three have one scalar type.
void stackDots(const Block& stack, const Block& x, const Block& dots, Index targets);

// y(i, j) = or += Σₚ weights(p, j) · block p (i, j). All three have one scalar type. If m = 1, y may be the stack.
void stackCombine(const Block& stack, const Block& weights, Into into, const Block& y, Index targets);

// Regroups a stack of m blocks by problem: `spaces` is k blocks of n rows, and block j (i, p) = block p (i, j). Its
// columns past m become zero.
void unstack(const Block& stack, const Block& spaces);

}  // namespace resolvent
