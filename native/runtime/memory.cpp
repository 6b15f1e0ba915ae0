// The system clears every fresh page, which costs as much as a pass over it. So the pages of large freed blocks are
// kept, and serve later blocks of any size.
#include "runtime/memory.h"

#include <sys/mman.h>

#include <array>
#include <cstdlib>
#include <mutex>
#include <span>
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
constexpr std::size_t kHugePage = std::size_t{2} << 20;
// Each moved page may become a mapping of its own, and Linux allows a process 65,530 of them.
constexpr std::size_t kMostMoved = 16384 * kHugePage;
constexpr std::size_t kLargestRequest = std::size_t{1} << 46;

std::size_t mappedSize(std::size_t bytes) { return (bytes + kOverreadPadding + kPage - 1) / kPage * kPage; }
std::size_t toHugePage(const char* address) { return -reinterpret_cast<std::uintptr_t>(address) % kHugePage; }

struct Range {
  char* begin;
  char* end;

  [[nodiscard]] std::size_t bytes() const { return end - begin; }
  void unmap() const {
    if (begin != end) munmap(begin, bytes());
  }
};

char* mapPages(char* place, std::size_t bytes) {
  const int flags = MAP_PRIVATE | MAP_ANONYMOUS | (place == nullptr ? 0 : MAP_FIXED);
  void* address = mmap(place, bytes, PROT_READ | PROT_WRITE, flags, -1, 0);
  return address == MAP_FAILED ? nullptr : static_cast<char*>(address);
}

// Whole, aligned huge pages, or null.
char* mapHugePages(std::size_t bytes) {
  char* mapped = mapPages(nullptr, bytes + kHugePage);
  if (mapped == nullptr) return nullptr;
  char* aligned = mapped + toHugePage(mapped);
  Range{mapped, aligned}.unmap();
  Range{aligned + bytes, mapped + bytes + kHugePage}.unmap();
#ifdef MADV_HUGEPAGE
  madvise(aligned, bytes, MADV_HUGEPAGE);
#endif
  return aligned;
}

// Gives a huge page another address, without copying it.
bool moveHugePage([[maybe_unused]] char* from, [[maybe_unused]] char* to) {
#ifdef MREMAP_FIXED
  return mremap(from, kHugePage, kHugePage, MREMAP_MAYMOVE | MREMAP_FIXED, to) != MAP_FAILED;
#else
  return false;
#endif
}

// Trivially destructible, so that pool threads may still use it while the process exits.
class PageHeap {
 public:
  void* take(std::size_t bytes) {
    const std::lock_guard lock(mutex_);
    char* block = cutFromKept(bytes);
    if (block == nullptr) block = assemble(bytes);
    if (block != nullptr) taken_ += bytes;
    return block;
  }

  void giveBack(char* block, std::size_t bytes) {
    const std::lock_guard lock(mutex_);
    taken_ -= bytes;
    keep({block, block + bytes});
  }

  void trim() {
    const std::lock_guard lock(mutex_);
    unmapKept(SIZE_MAX);
  }

 private:
  std::span<Range> kept() { return {ranges_.data(), count_}; }
  Range remove(Range& range) { return std::exchange(range, ranges_[--count_]); }

  void keep(Range range) {
    if (range.bytes() == 0) return;
    for (std::size_t k = count_; k-- > 0;) {
      if (ranges_[k].end == range.begin) {
        range.begin = remove(ranges_[k]).begin;
      } else if (ranges_[k].begin == range.end) {
        range.end = remove(ranges_[k]).end;
      }
    }
    if (count_ == ranges_.size()) unmapKept(1);
    ranges_[count_++] = range;
  }

  // The smallest ranges go first.
  void unmapKept(std::size_t bytes) {
    for (std::size_t returned = 0; returned < bytes && count_ > 0;) {
      const Range range = remove(*std::ranges::min_element(kept(), {}, &Range::bytes));
      range.unmap();
      returned += range.bytes();
    }
  }

  // From the smallest range that is large enough.
  char* cutFromKept(std::size_t bytes) {
    Range* best = nullptr;
    for (Range& range : kept()) {
      if (range.bytes() >= bytes && (best == nullptr || range.bytes() < best->bytes())) best = &range;
    }
    if (best == nullptr) return nullptr;
    const Range range = remove(*best);
    keep({range.begin + bytes, range.end});
    return range.begin;
  }

  // Moves kept huge pages to the front of `target`, and returns the rest of it. A move that fails may leave a hole.
  Range fillFromKept(Range target) {
    const auto holdsHugePage = [](Range range) { return range.bytes() >= toHugePage(range.begin) + kHugePage; };
    for (bool moves = taken_ + target.bytes() < kMostMoved; moves && target.bytes() > 0;) {
      const auto found = std::ranges::find_if(kept(), holdsHugePage);
      if (found == kept().end()) break;
      const Range range = remove(*found);
      char* const first = range.begin + toHugePage(range.begin);
      char* page = first;
      for (; page + kHugePage <= range.end && target.bytes() > 0; page += kHugePage, target.begin += kHugePage) {
        moves = moveHugePage(page, target.begin);
        if (!moves) break;
      }
      keep({range.begin, first});
      keep({page, range.end});
      if (!moves && mapPages(target.begin, kHugePage) == nullptr) return {};
    }
    return target;
  }

  // A new mapping. For each page of it that is fresh, a kept one is unmapped, so that keeping never raises the peak.
  char* assemble(std::size_t bytes) {
    const std::size_t whole = (bytes + kHugePage - 1) / kHugePage * kHugePage;
    char* block = mapHugePages(whole);
    if (block == nullptr) {
      unmapKept(SIZE_MAX);
      return mapPages(nullptr, bytes);
    }
    const Range fresh = fillFromKept({block, block + whole});
    if (fresh.begin == nullptr) {
      Range{block, block + whole}.unmap();
      return nullptr;
    }
    unmapKept(fresh.bytes());
    keep({block + bytes, block + whole});
    return block;
  }

  std::mutex mutex_;
  std::array<Range, 128> ranges_{};  // freed; no two are adjacent
  std::size_t count_ = 0;
  std::size_t taken_ = 0;
} heap;

}  // namespace

void* allocate(std::size_t bytes) {
  void* memory = nullptr;
  if (bytes < kLargestRequest) {
    memory = bytes < kSmallestMapping ? std::aligned_alloc(64, (bytes + kOverreadPadding + 63) / 64 * 64)
                                      : heap.take(mappedSize(bytes));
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
  heap.giveBack(static_cast<char*>(memory), mappedSize(bytes));
}

void trimFreedMemory() noexcept { heap.trim(); }

}  // namespace resolvent
