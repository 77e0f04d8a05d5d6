// Large blocks of every container ask for huge pages. Touching fresh memory in pages of 4 kB takes
// a large share of the time for meshes and set-up, above all in a virtual machine. This belongs to
// the program, since a library must leave `new` to its user.
#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>
#include <new>

// The address sanitizer has its own.
#ifndef __SANITIZE_ADDRESS__
void *
operator new(const std::size_t bytes)
{
  constexpr std::size_t page      = 4096;
  constexpr std::size_t huge_page = 2 << 20;

  void *const memory = std::malloc(bytes > 0 ? bytes : 1);
  if (memory == nullptr)
    throw std::bad_alloc();
  if (bytes >= huge_page)
    {
      const std::size_t offset = reinterpret_cast<std::uintptr_t>(memory) % page;
      madvise(static_cast<char *>(memory) - offset, bytes + offset, MADV_HUGEPAGE);
    }
  return memory;
}

void
operator delete(void *const memory) noexcept
{
  std::free(memory);
}

void
operator delete(void *const memory, std::size_t /*bytes*/) noexcept
{
  std::free(memory);
}
#endif
