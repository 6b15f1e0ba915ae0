#include <string>

#include "binding/call.h"
#include "binding/jobs.h"
#include "sparse/stored_arrays.h"
#include "text/text_format.h"
#include "text/text_scan.h"

namespace resolvent {
namespace {

Napi::Value createScanner(Call& call) {
  const EntryLayout layout{call.shape(), static_cast<int>(call.index()), static_cast<int>(call.index()), call.index(),
                           call.index()};
  return wrap(call.env(), std::make_shared<EntryScanner>(layout), 0);
}

Napi::Value scanText(Call& call) {
  const auto scanner = call.handle<EntryScanner>();
  const auto bytes = call.borrowedArray<std::uint8_t>();
  return call.queue([scanner, text = std::string(bytes.Data(), bytes.Data() + bytes.ElementLength())] {
    scanner->scan(text);
    return numberResult(static_cast<double>(scanner->line()));
  });
}

Napi::Value scannedSparse(Call& call) {
  const auto scanner = call.handle<EntryScanner>();
  const auto mirror = call.choice<Mirror>();
  return call.queue([=] { return sparseResult(scanner->toSparse(mirror)); });
}

Napi::Value scannedColumns(Call& call) {
  const auto scanner = call.handle<EntryScanner>();
  const auto mirror = call.choice<Mirror>();
  const HeldBlock columns = call.block();
  return queueAction(call, [=] { scanner->toColumns(mirror, columns); });
}

Napi::Value fromStored(Call& call) {
  const Shape shape = call.shape();
  const auto compression = call.choice<Compression>();
  const Index base = call.index();
  const HeldBlock rows = call.block();
  const HeldBlock columns = call.block();
  const HeldBlock values = call.block();
  return call.queue([=] { return sparseResult(sparseFromStored({shape, compression, base, rows, columns, values})); });
}

Napi::Value bindMirrorTriangle(Call& call) {
  const SparsePtr triangle = call.handle<const Sparse>();
  const auto mirror = call.choice<Mirror>();
  return call.queue([=] { return sparseResult(mirrorTriangle(*triangle, mirror)); });
}

Result textResult(std::string text) {
  return [text = std::move(text)](Napi::Env env) { return Napi::Buffer<char>::Copy(env, text.data(), text.size()); };
}

Napi::Value bindFormatEntries(Call& call) {
  const SparsePtr a = call.handle<const Sparse>();
  const Index begin = call.index();
  const Index end = call.index();
  const bool lowerOnly = call.flag();
  return call.queue([=] { return textResult(formatEntries(*a, begin, end, lowerOnly)); });
}

Napi::Value bindCountEntries(Call& call) {
  const SparsePtr a = call.handle<const Sparse>();
  const bool lowerOnly = call.flag();
  return call.queue([=] { return numberResult(static_cast<double>(countFormattedEntries(*a, lowerOnly))); });
}

Napi::Value bindFormatRows(Call& call) {
  const HeldBlock x = call.block();
  const auto separator = static_cast<char>(call.index());
  const bool joinParts = call.flag();
  return call.queue([=] { return textResult(formatRows(x, separator, joinParts)); });
}

}  // namespace

void defineText(Napi::Object exports) {
  define(exports, "createScanner", createScanner);
  define(exports, "scanText", scanText);
  define(exports, "scannedSparse", scannedSparse);
  define(exports, "scannedColumns", scannedColumns);
  define(exports, "fromStored", fromStored);
  define(exports, "mirrorTriangle", bindMirrorTriangle);
  define(exports, "formatEntries", bindFormatEntries);
  define(exports, "countFormattedEntries", bindCountEntries);
  define(exports, "formatRows", bindFormatRows);
}

}  // namespace resolvent
