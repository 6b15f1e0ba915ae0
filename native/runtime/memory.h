#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include "runtime/types.h"

namespace resolvent {

// Bytes kept readable after every allocation: some OpenBLAS kernels read past the end of their arrays.
inline constexpr std::size_t kOverreadPadding = 256;

// Uninitialised, 64-byte aligned memory. Throws OUT_OF_MEMORY.
void* allocate(std::size_t bytes);
void release(void* memory, std::size_t bytes) noexcept;

// Large freed blocks are kept for reuse, since fresh pages cost a fault each. This returns them to the system.
void trimFreedMemory() noexcept;

template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index size) : data_(static_cast<T*>(allocate(size * sizeof(T)))), size_(size) {}
  Buffer(Index size, T value) : Buffer(size) { std::fill_n(data_, size, value); }
  Buffer(Buffer&& other) noexcept { swap(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    swap(other);
    return *this;
  }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { release(data_, bytes()); }

  [[nodiscard]] T* data() const { return data_; }
  [[nodiscard]] T* begin() const { return data_; }
  [[nodiscard]] T* end() const { return data_ + size_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] std::size_t bytes() const { return size_ * sizeof(T); }
  T& operator[](Index i) const { return data_[i]; }

  // For scratch space: at least `size` elements, with no promise about their values.
  T* reserve(Index size) {
    if (size > size_) *this = Buffer(size);
    return data_;
  }

 private:
  void swap(Buffer& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
  }

  T* data_ = nullptr;
  Index size_ = 0;
};

}  // namespace resolvent
