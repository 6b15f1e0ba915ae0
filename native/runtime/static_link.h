#pragma once

namespace resolvent {

// Maps this thread's first OpenBLAS workspace, so that a refusal is an error before any C code is on the stack.
void reserveBlasWorkspace();

// OpenBLAS takes its slowest kernels on a processor newer than itself. This picks them by instruction set instead.
void chooseBlasKernel();

}  // namespace resolvent
