// METIS reports errors by raising SIGTERM or SIGABRT into handlers that it installs for the whole process, which
// crashes Node and loses its own handlers. These definitions take the place of METIS's when it is loaded.
#include <string_view>

#include "runtime/error.h"

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {

[[gnu::weak, gnu::visibility("default")]] void gk_malloc_cleanup(int showStatistics);

[[gnu::visibility("default")]] int gk_sigtrap() { return 1; }
[[gnu::visibility("default")]] int gk_siguntrap() { return 1; }

[[gnu::visibility("default")]] void gk_errexit(int /*signal*/, const char* format, ...) {
  // Frees what the ordering had taken, as METIS would after its signal, unless its list of blocks is what failed.
  if (gk_malloc_cleanup != nullptr && std::string_view(format).find(" failed for ") != std::string_view::npos) {
    gk_malloc_cleanup(0);
  }
  throw resolvent::Error("OUT_OF_MEMORY", "METIS ran out of memory while ordering the matrix.");
}
}
// NOLINTEND(readability-identifier-naming)
