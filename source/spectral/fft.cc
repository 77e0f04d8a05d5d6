#include <lobatto/numerics/simd.h>

#include <fftw3.h>

#include <array>
#include <map>
#include <mutex>

#include "fft.h"

namespace lobatto::spectral::internal
{
  std::size_t
  quick_fft_size(const std::size_t n)
  {
    for (std::size_t half = std::max<std::size_t>(1, (n + 1) / 2);; ++half)
      {
        std::size_t rest = half;
        for (const std::size_t prime : {2, 3, 5})
          while (rest % prime == 0)
            rest /= prime;
        if (rest == 1)
          return 2 * half;
      }
  }

  RealTransform::RealTransform(const Kind kind, const std::size_t size)
  {
    constexpr std::array kinds = {FFTW_REDFT10, FFTW_REDFT11, FFTW_RODFT10, FFTW_R2HC};

    // Planning costs more than a small solve, and is not safe from several threads.
    static std::mutex                                                    mutex;
    static std::map<std::pair<Kind, std::size_t>, std::shared_ptr<void>> plans;
    const std::lock_guard                                                lock(mutex);
    std::shared_ptr<void> &known = plans[{kind, size}];
    if (!known)
      {
        simd::Vector<double> line(size);
        known.reset(fftw_plan_r2r_1d(static_cast<int>(size),
                                     line.data(),
                                     line.data(),
                                     kinds.at(static_cast<std::size_t>(kind)),
                                     FFTW_ESTIMATE),
                    fftw_destroy_plan);
      }
    plan = known;
  }

  void
  RealTransform::apply(double *line) const
  {
    fftw_execute_r2r(static_cast<fftw_plan>(plan.get()), line, line);
  }
} // namespace lobatto::spectral::internal
