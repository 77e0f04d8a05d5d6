#include <lobatto/base/parallel.h>

#include <algorithm>
#include <cmath>

#include "anisotropy.h"

namespace lobatto::internal::sem
{
  void
  Anisotropy::review(const unsigned int            dimension,
                     const std::size_t             n,
                     const std::span<const double> diffusion)
  {
    const bool is_scalar = diffusion.size() == n;
    for (std::size_t i = 0; i < (is_scalar ? 1 : n); ++i)
      {
        const auto entry = [&](const unsigned int d, const unsigned int e) -> double {
          return is_scalar ? (d == e ? 1 : 0) : diffusion[(d * dimension + e) * n + i];
        };
        for (unsigned int d = 0; d < dimension; ++d)
          {
            least[d]   = std::min(least[d], entry(d, d) / entry(0, 0));
            most[d]    = std::max(most[d], entry(d, d) / entry(0, 0));
            double sum = 0;
            for (unsigned int e = 0; e < dimension; ++e)
              sum += e == d ? 0 : std::abs(entry(d, e)) / std::sqrt(entry(d, d) * entry(e, e));
            skew = std::max(skew, sum);
          }
      }
  }

  std::optional<std::array<double, 3>>
  Anisotropy::stretches(const unsigned int dimension, MPI_Comm communicator) const
  {
    // Each costs iterations; these limits keep the count below forty.
    constexpr double most_skew   = 0.6;
    constexpr double most_spread = 10;

    std::array<double, 3> result = {1, 1, 1};
    for (unsigned int d = 1; d < dimension; ++d)
      {
        const double low  = parallel::min(least[d], communicator);
        const double high = parallel::max(most[d], communicator);
        if (high > most_spread * low)
          return {};
        result[d] = 1 / std::sqrt(std::sqrt(low * high));
      }
    return parallel::max(skew, communicator) <= most_skew ? std::optional(result) : std::nullopt;
  }
} // namespace lobatto::internal::sem
