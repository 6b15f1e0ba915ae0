#include "binding/periodic.h"

#include "binding/define.h"
#include "periodic/small_cell.h"
#include "periodic/zone_sums.h"
#include "runtime/error.h"
#include "sparse/bloch.h"

namespace resolvent {
namespace {

using Numbers = std::vector<double>;

template <class T>
std::array<T, 3> triple(const Numbers& numbers) {
  require(numbers.size() == 3, "there are three axes");
  return {static_cast<T>(numbers[0]), static_cast<T>(numbers[1]), static_cast<T>(numbers[2])};
}

SparsePtr sumAt(const Sparse& pattern, const Sparse& terms, const Numbers& offsets, const Numbers& k) {
  return blochSum(pattern, terms, offsets, triple<double>(k));
}

}  // namespace

void definePeriodic(Napi::Object exports) {
  define(exports, "joinBlocks", joinBlocks);
  define(exports, "blockDefect", [](const Sparse& blocks) {
    const BlockDefect defect = blockDefect(blocks);
    return Fields{{"relative", defect.relative},
                  {"size", defect.size},
                  {"row", defect.row},
                  {"column", defect.column},
                  {"image", defect.image}};
  });
  define(exports, "widenPattern", widenPattern);
  define(exports, "termsOfBlocks", termsOfBlocks);
  define(exports, "blockOfTerms", blockOfTerms);
  define(exports, "blochSumAtOnce", sumAt);
  defineJob(exports, "blochSum", sumAt);
  defineJob(exports, "smallCellSpectra",
            [](const Sparse& pattern, const Sparse& h, const Sparse& s, bool hasOverlap, const Numbers& offsets,
               const Numbers& k,
               const Block& rows) { smallCellSpectra(pattern, h, hasOverlap ? &s : nullptr, offsets, k, rows); });
  defineJob(exports, "smallCellStates",
            [](const Sparse& pattern, const Sparse& h, const Sparse& s, bool hasOverlap, const Numbers& offsets,
               const Numbers& k, const Block& rows, const Block& vectors, const Block& populations) {
              smallCellSpectra(pattern, h, hasOverlap ? &s : nullptr, offsets, k, rows, States{vectors, populations});
            });
  defineJob(exports, "projectorsAtPoints", projectorsAtPoints);
  defineJob(
      exports, "blochCoefficients",
      [](const Sparse& pattern, const Sparse& support, const Numbers& offsets, const Numbers& k, const Block& matrices,
         const Block& values) { blochCoefficients(pattern, support, offsets, k, matrices, values); });
  defineJob(exports, "broadenStates", broadenStates);
  define(exports, "supercellSum",
         [](const Sparse& pattern, const Sparse& terms, const Numbers& offsets, const Numbers& size, const Numbers& k) {
           return supercellSum(pattern, terms, offsets, triple<Index>(size), triple<double>(k));
         });
}

}  // namespace resolvent
