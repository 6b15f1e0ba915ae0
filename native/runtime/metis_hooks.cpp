// METIS reports errors by raising SIGTERM or SIGABRT into handlers that it installs for the whole process, which
// crashes Node and loses its own handlers. These definitions take the place of METIS's when it is loaded.
#include "runtime/error.h"

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {

[[gnu::visibility("default")]] int gk_sigtrap() { return 1; }
[[gnu::visibility("default")]] int gk_siguntrap() { return 1; }

[[gnu::visibility("default")]] void gk_errexit(int /*signal*/, char* /*format*/, ...) {
  throw resolvent::Error("OUT_OF_MEMORY", "METIS ran out of memory while ordering the matrix.");
}
}
// NOLINTEND(readability-identifier-naming)
