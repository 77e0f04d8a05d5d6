// Threads within one rank.
#pragma once

#include <functional>

namespace lobatto::internal
{
  /// How many processors this process may run on.
  unsigned int
  usable_processors();

  /// Threads take the tasks in order. If some throw, the error of the first of them is thrown.
  void
  for_each_task(std::size_t n, unsigned int threads, const std::function<void(std::size_t)> &task);
} // namespace lobatto::internal
