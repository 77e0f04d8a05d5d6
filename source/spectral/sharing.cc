#include <lobatto/base/parallel.h>

#include <algorithm>

#include "sharing.h"

namespace lobatto::spectral::internal
{
  unsigned int
  thread_count(const Workers &workers, const std::size_t size)
  {
    // Starting a thread costs as much as work on a few thousand numbers.
    const std::size_t most = 1 + size / 16384;
    if (workers.threads > 0)
      return std::min<std::size_t>(workers.threads, most);
    if (workers.communicator != MPI_COMM_NULL && parallel::size(workers.communicator) > 1)
      return 1;
    return std::min<std::size_t>(lobatto::internal::usable_processors(), most);
  }

  void
  for_each_range(const std::size_t n, const unsigned int threads, const RangeTask &task)
  {
    const std::size_t ranges = std::min<std::size_t>(n, threads > 1 ? 4 * threads : 1);
    for_each_task(
      ranges, threads, [&](const std::size_t r) { task(r * n / ranges, (r + 1) * n / ranges); });
  }

  void
  fill_by_ranks(MPI_Comm                communicator,
                const std::span<double> data,
                const std::size_t       piece,
                const RangeTask        &fill)
  {
    const std::size_t n = data.size() / piece;
    if (communicator == MPI_COMM_NULL)
      return fill(0, n);

    const std::size_t ranks = parallel::size(communicator);
    const std::size_t rank  = parallel::rank(communicator);
    std::vector<int>  starts(ranks);
    std::vector<int>  counts(ranks);
    for (std::size_t r = 0; r < ranks; ++r)
      {
        starts[r] = static_cast<int>(r * n / ranks);
        counts[r] = static_cast<int>((r + 1) * n / ranks) - starts[r];
      }
    parallel::collectively(communicator, [&] { fill(starts[rank], starts[rank] + counts[rank]); });

    MPI_Datatype type = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(static_cast<int>(piece), MPI_DOUBLE, &type);
    MPI_Type_commit(&type);
    MPI_Allgatherv(
      MPI_IN_PLACE, 0, type, data.data(), counts.data(), starts.data(), type, communicator);
    MPI_Type_free(&type);
  }
} // namespace lobatto::spectral::internal
