#include "runtime/memory.h"

#include <sys/mman.h>

#include <array>
#include <cstdlib>
#include <mutex>
#include <string>

#include "runtime/error.h"

namespace resolvent {
namespace {

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
constexpr std::size_t kSmallestMapping = SIZE_MAX;  // sanitizers only follow the heap
#else
constexpr std::size_t kSmallestMapping = std::size_t{256} << 10;
#endif
constexpr std::size_t kPage = std::size_t{64} << 10;
constexpr std::size_t kLargestRequest = std::size_t{1} << 46;

struct Mapping {
  void* address;
  std::size_t bytes;
};

// Trivially destructible, so that pool threads may still use it while the process exits.
struct FreedMappings {
  std::mutex mutex;
  std::array<Mapping, 32> slots{};
  std::size_t next = 0;
} freed;

std::size_t mappedSize(std::size_t bytes) { return (bytes + kOverreadPadding + kPage - 1) / kPage * kPage; }

void unmap(Mapping& mapping) {
  if (mapping.address != nullptr) munmap(mapping.address, mapping.bytes);
  mapping = {};
}

// A kept mapping of this size, or null after unmapping as much as is asked for, so that keeping never raises the peak.
void* reuse(std::size_t bytes) {
  const std::lock_guard lock(freed.mutex);
  for (Mapping& slot : freed.slots) {
    if (slot.bytes == bytes) return std::exchange(slot, {}).address;
  }
  std::size_t returned = 0;
  for (std::size_t k = 0; k < freed.slots.size() && returned < bytes; k++) {
    Mapping& oldest = freed.slots[(freed.next + k) % freed.slots.size()];
    returned += oldest.bytes;
    unmap(oldest);
  }
  return nullptr;
}

void* map(std::size_t bytes) {
  if (void* kept = reuse(bytes)) return kept;
  void* address = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (address == MAP_FAILED) return nullptr;
#ifdef MADV_HUGEPAGE
  madvise(address, bytes, MADV_HUGEPAGE);
#endif
  return address;
}

}  // namespace

void* allocate(std::size_t bytes) {
  void* memory = nullptr;
  if (bytes < kLargestRequest) {
    memory = bytes < kSmallestMapping ? std::aligned_alloc(64, (bytes + kOverreadPadding + 63) / 64 * 64)
                                      : map(mappedSize(bytes));
  }
  if (memory == nullptr) {
    throw Error("OUT_OF_MEMORY", "The system refused " + std::to_string(bytes / 1000000 + 1) +
                                     " MB of memory. Free some, or raise the process's limit (ulimit -v).");
  }
  return memory;
}

void release(void* memory, std::size_t bytes) noexcept {
  if (bytes < kSmallestMapping) {
    std::free(memory);
    return;
  }
  const std::lock_guard lock(freed.mutex);
  Mapping& slot = freed.slots[freed.next++ % freed.slots.size()];
  unmap(slot);
  slot = {memory, mappedSize(bytes)};
}

void trimFreedMemory() noexcept {
  const std::lock_guard lock(freed.mutex);
  for (Mapping& slot : freed.slots) unmap(slot);
}

}  // namespace resolvent
