#pragma once

#include <chrono>

namespace lobatto
{
  class Stopwatch
  {
  public:
    /// Wall-clock seconds since the start or the last lap.
    double
    seconds() const
    {
      return std::chrono::duration<double>(Clock::now() - start).count();
    }

    /// Returns seconds(), and starts again.
    double
    lap()
    {
      const double elapsed = seconds();
      start                = Clock::now();
      return elapsed;
    }

  private:
    using Clock             = std::chrono::steady_clock;
    Clock::time_point start = Clock::now();
  };
} // namespace lobatto
