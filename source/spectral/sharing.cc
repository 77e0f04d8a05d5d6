#include <lobatto/base/parallel.h>

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <thread>
#include <utility>

#include "block.h"
#include "sharing.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    unsigned int
    usable_processors()
    {
      cpu_set_t mask;
      return sched_getaffinity(0, sizeof(mask), &mask) == 0
               ? CPU_COUNT(&mask)
               : std::max(1U, std::thread::hardware_concurrency());
    }

    /// Calls copy(place in the tensor, place in the panel) for every number of the lines, in
    /// the order of the tensor's memory.
    template <typename Copy>
    void
    for_each_place(Tensor &tensor, const unsigned int axis, const Panel &panel, const Copy &copy)
    {
      const std::size_t stride = tensor.stride(axis);
      const std::size_t length = tensor.extents()[axis];
      for (std::size_t l = 0; l < panel.count;)
        {
          const std::size_t line = panel.first + l;
          const std::size_t run  = std::min({panel.count - l, stride - line % stride, 2 * lanes});
          double *const start = &tensor.entries()[line / stride * stride * length + line % stride];
          double *const lines = panel.line(l);
          if (stride == 1)
            for (std::size_t i = 0; i < length; ++i)
              copy(start[i], lines[i]);
          else
            for (std::size_t i = 0; i < length; ++i)
              {
                __builtin_prefetch(start + (i + 8) * stride);
                __builtin_prefetch(start + (i + 8) * stride + lanes);
                __builtin_prefetch(start + (i + 8) * stride + run - 1);
                for (std::size_t r = 0; r < run; ++r)
                  copy(start[i * stride + r], lines[r * panel.stride + i]);
              }
          l += run;
        }
    }
  } // namespace

  unsigned int
  thread_count(const Workers &workers, const std::size_t size)
  {
    // Starting a thread costs as much as work on a few thousand numbers.
    const std::size_t most = 1 + size / 16384;
    if (workers.threads > 0)
      return std::min<std::size_t>(workers.threads, most);
    if (workers.communicator != MPI_COMM_NULL && parallel::size(workers.communicator) > 1)
      return 1;
    return std::min<std::size_t>(usable_processors(), most);
  }

  void
  for_each_task(const std::size_t                       n,
                const unsigned int                      threads,
                const std::function<void(std::size_t)> &task)
  {
    std::vector<std::exception_ptr> errors(n);
    std::atomic<std::size_t>        next = 0;

    const auto work = [&] {
      for (std::size_t i = next++; i < n; i = next++)
        try
          {
            task(i);
          }
        catch (...)
          {
            errors[i] = std::current_exception();
            next      = n;
          }
    };
    {
      std::vector<std::jthread> helpers;
      for (std::size_t t = 1; t < std::min<std::size_t>(threads, n); ++t)
        helpers.emplace_back(work);
      work();
    }
    for (const std::exception_ptr &error : errors)
      if (error)
        std::rethrow_exception(error);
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

  void
  transform_lines(Tensor                                   &tensor,
                  const unsigned int                        axis,
                  const std::size_t                         extent,
                  const unsigned int                        threads,
                  const std::function<void(const Panel &)> &transform)
  {
    constexpr std::size_t width   = 32;
    Extents               extents = tensor.extents();
    const std::size_t     length  = std::exchange(extents[axis], extent);
    const std::size_t     n_lines = tensor.size() / length;
    Tensor                resized = length == extent ? Tensor() : Tensor::uninitialised(extents);
    Tensor               &result  = length == extent ? tensor : resized;

    const auto run = [&](const std::size_t begin, const std::size_t end) {
      [[maybe_unused]] const FlushToZero flush;
      const std::size_t                  stride = whole_packs(std::max(length, extent)) | lanes;
      simd::Vector<double>               buffer(std::min(width, n_lines) * stride);
      std::function<void(const Panel &)> own;
      own = transform;
      for (std::size_t p = begin; p < end; ++p)
        {
          const Panel panel{buffer.data(), stride, p * width, std::min(width, n_lines - p * width)};
          for_each_place(tensor, axis, panel, [](const double &from, double &to) { to = from; });
          own(panel);
          for_each_place(result, axis, panel, [](double &to, const double &from) { to = from; });
        }
    };
    for_each_range((n_lines + width - 1) / width, threads, run);
    if (length != extent)
      tensor = std::move(resized);
  }
} // namespace lobatto::spectral::internal
