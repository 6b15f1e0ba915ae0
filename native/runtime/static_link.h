#pragma once

namespace resolvent {

// Maps this thread's first OpenBLAS workspace, so that a refusal is an error before any C code is on the stack.
void reserveBlasWorkspace();

}  // namespace resolvent
