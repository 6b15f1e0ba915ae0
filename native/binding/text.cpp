#include <string>

#include "binding/define.h"
#include "sparse/stored_arrays.h"
#include "text/text_format.h"
#include "text/text_scan.h"

namespace resolvent {
namespace {

Napi::Value createScanner(Call& call, Shape shape, int indexFields, int valueFields, Index entries, Index firstLine) {
  return wrap(call.env(),
              std::make_shared<EntryScanner>(EntryLayout{shape, indexFields, valueFields, entries, firstLine}), 0);
}

Napi::Value scanText(Call& call, const std::shared_ptr<EntryScanner>& scanner) {
  const auto bytes = call.borrowedArray<std::uint8_t>();
  return call.queue([scanner, text = std::string(bytes.Data(), bytes.Data() + bytes.ElementLength())] {
    scanner->scan(text);
    return resultOf(static_cast<double>(scanner->line()));
  });
}

Napi::Value scanNumberText(Call& call, Index firstLine) {
  const auto bytes = call.borrowedArray<std::uint8_t>();
  return call.queue([firstLine, text = std::string(bytes.Data(), bytes.Data() + bytes.ElementLength())]() -> Result {
    ScannedNumbers scanned = scanNumbers(text, firstLine);
    return [values = resultOf(std::move(scanned.values)), lines = resultOf(std::move(scanned.lines)),
            fields = Fields{{"bytes", scanned.bytes}, {"nextLine", scanned.nextLine}}](Napi::Env env) {
      Napi::Object result = toObject(env, fields);
      result.Set("values", values(env));
      result.Set("lines", lines(env));
      return result;
    };
  });
}

SparsePtr fromStored(Shape shape, Compression compression, Index base, const Block& rows, const Block& columns,
                     const Block& values) {
  return sparseFromStored({shape, compression, base, rows, columns, values});
}

}  // namespace

void defineText(Napi::Object exports) {
  define(exports, "createScanner", createScanner);
  define(exports, "scanText", scanText);
  define(exports, "scanNumbers", scanNumberText);
  defineJob(exports, "scannedSparse",
            [](const EntryScanner& scanner, Mirror mirror) { return scanner.toSparse(mirror); });
  defineJob(exports, "scannedColumns", [](const EntryScanner& scanner, Mirror mirror, const Block& columns) {
    scanner.toColumns(mirror, columns);
  });
  defineJob(exports, "fromStored", fromStored);
  defineJob(exports, "mirrorTriangle", mirrorTriangle);
  defineJob(exports, "formatEntries", formatEntries);
  defineJob(exports, "countFormattedEntries", countFormattedEntries);
  defineJob(exports, "formatRows", formatRows);
}

}  // namespace resolvent
