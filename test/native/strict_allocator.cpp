// Preloaded by allocation.test.mjs, to make the heap as unkind to the addon and its METIS as a heap may be.
// With ALLOCATOR=guard, a block ends where an unreadable page begins. With ALLOCATOR=fail, allocations are refused at
// ever longer intervals, so that a job which is tried again gets a little further each time. Needs glibc 2.35.
#include <dlfcn.h>
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <cstring>
#include <new>
#include <string_view>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
extern "C" {
void* __libc_memalign(std::size_t, std::size_t);
void* __libc_calloc(std::size_t, std::size_t);
void* __libc_realloc(void*, std::size_t);
void __libc_free(void*);
}

namespace {

constexpr std::size_t kArenaBytes = std::size_t{1} << 36;
constexpr std::size_t kAlignment = 16;

std::atomic<char*> arena = nullptr;
std::atomic<std::size_t> arenaUsed = 0;
std::atomic<long> interval = 1;
std::atomic<long> countdown = 1;

bool applies(std::string_view mode, void* caller) {
  const char* chosen = std::getenv("ALLOCATOR");
  dl_find_object found;
  if (chosen == nullptr || chosen != mode || _dl_find_object(caller, &found) != 0) return false;
  const std::string_view file = found.dlfo_link_map->l_name;
  return file.ends_with("/resolvent.node") || file.ends_with("/librmtis.so.5");
}

bool refuses(void* caller) {
  if (!applies("fail", caller) || --countdown != 0) return false;
  countdown = interval += 1 + interval / 50;
  return true;
}

bool isGuarded(const void* block) { return arena != nullptr && block >= arena && block < arena + kArenaBytes; }

// Fresh pages, so they hold zeros. The size is kept in front of the block.
void* guarded(std::size_t alignment, std::size_t bytes) {
  static char* const start = arena =
      static_cast<char*>(mmap(nullptr, kArenaBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  const auto page = static_cast<std::size_t>(getpagesize());
  const std::size_t rounded = (bytes + alignment - 1) / alignment * alignment;
  const std::size_t length = (rounded + sizeof bytes + page - 1) / page * page;
  char* first = start + arenaUsed.fetch_add(length + 16 * page);
  if (mprotect(first, length, PROT_READ | PROT_WRITE) != 0) std::abort();
  char* block = first + length - rounded;
  std::memcpy(block - sizeof bytes, &bytes, sizeof bytes);
  return block;
}

std::size_t sizeOf(void* block) { return static_cast<std::size_t*>(block)[-1]; }

void* obtain(std::size_t alignment, std::size_t bytes, void* caller) {
  if (refuses(caller)) return nullptr;
  return applies("guard", caller) ? guarded(alignment, bytes) : __libc_memalign(alignment, bytes);
}

}  // namespace

extern "C" {

void* aligned_alloc(std::size_t alignment, std::size_t bytes) {
  return obtain(alignment, bytes, __builtin_return_address(0));
}

void* malloc(std::size_t bytes) { return obtain(kAlignment, bytes, __builtin_return_address(0)); }

void* calloc(std::size_t count, std::size_t size) {
  if (refuses(__builtin_return_address(0))) return nullptr;
  return applies("guard", __builtin_return_address(0)) ? guarded(kAlignment, count * size) : __libc_calloc(count, size);
}

void* realloc(void* block, std::size_t bytes) {
  if (refuses(__builtin_return_address(0))) return nullptr;
  if (!isGuarded(block)) return __libc_realloc(block, bytes);
  void* moved = std::memcpy(guarded(kAlignment, bytes), block, std::min(bytes, sizeOf(block)));
  free(block);
  return moved;
}

void free(void* block) {
  if (!isGuarded(block)) return __libc_free(block);
  // Unreadable again, which also lets the kernel merge the mappings, whose number is limited.
  const auto page = static_cast<std::size_t>(getpagesize());
  const std::size_t begin = (static_cast<char*>(block) - sizeof page - arena) / page * page;
  const std::size_t end = static_cast<char*>(block) + sizeOf(block) - arena;
  if (mmap(arena + begin, end - begin, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1, 0) ==
      MAP_FAILED)
    std::abort();
}
}

void* operator new(std::size_t bytes) {
  void* block = refuses(__builtin_return_address(0)) ? nullptr : __libc_memalign(kAlignment, bytes);
  if (block == nullptr) throw std::bad_alloc();
  return block;
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
