#include <lobatto/base/threads.h>

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <thread>
#include <vector>

namespace lobatto::internal
{
  unsigned int
  usable_processors()
  {
    cpu_set_t mask;
    return sched_getaffinity(0, sizeof(mask), &mask) == 0
             ? CPU_COUNT(&mask)
             : std::max(1U, std::thread::hardware_concurrency());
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
} // namespace lobatto::internal
