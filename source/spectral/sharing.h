// Sharing work among threads and ranks.
#pragma once

#include <lobatto/base/threads.h>
#include <lobatto/spectral/space.h>

#include <functional>

namespace lobatto::spectral::internal
{
  /// How many threads work on that many numbers.
  unsigned int
  thread_count(const Workers &workers, std::size_t size);

  using lobatto::internal::for_each_task;

  using RangeTask = std::function<void(std::size_t begin, std::size_t end)>;

  /// A few ranges a thread.
  void
  for_each_range(std::size_t n, unsigned int threads, const RangeTask &task);

  /// Each rank fills a range of the pieces of `data`, and then receives those of the others.
  void
  fill_by_ranks(MPI_Comm          communicator,
                std::span<double> data,
                std::size_t       piece,
                const RangeTask  &fill);
} // namespace lobatto::spectral::internal
