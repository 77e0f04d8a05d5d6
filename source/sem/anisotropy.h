// How far a diffusion tensor is from one that stretching the axes would make isotropic.
#pragma once

#include <mpi.h>

#include <array>
#include <limits>
#include <optional>
#include <span>

namespace lobatto::internal::sem
{
  class Anisotropy
  {
  public:
    /// Takes in scalars, or tensors as evaluate_diffusion() gives them, at `n` points.
    void
    review(unsigned int dimension, std::size_t n, std::span<const double> diffusion);

    /// Factors for the coordinates which leave all that was seen nearly isotropic, if there are
    /// any. Collective.
    std::optional<std::array<double, 3>>
    stretches(unsigned int dimension, MPI_Comm communicator) const;

  private:
    static constexpr double infinity = std::numeric_limits<double>::infinity();

    /// The range of the ratio of each diagonal entry to the first.
    std::array<double, 3> least = {infinity, infinity, infinity};
    std::array<double, 3> most  = {};

    /// The largest sum of magnitudes off the diagonal in a row, with the diagonal scaled to one.
    double skew = 0;
  };
} // namespace lobatto::internal::sem
