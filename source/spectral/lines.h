// Work on all the lines of a tensor along one axis, a few at a time while they are in the cache.
#pragma once

#include <lobatto/spectral/tensor.h>

#include <functional>

namespace lobatto::spectral::internal
{
  /// Some lines of a tensor, copied so that each is contiguous and aligned.
  struct Panel
  {
    double     *data   = nullptr;
    std::size_t stride = 0;

    /// Lines are numbered by their two other indices, the lower one running faster.
    std::size_t first = 0;
    std::size_t count = 0;

    double *
    line(const std::size_t l) const
    {
      return data + l * stride;
    }
  };

  /// Lets the function change every line along the axis in place, and then keeps `extent` numbers
  /// of each. Each thread has its own copy of the function.
  void
  transform_lines(Tensor                                   &tensor,
                  unsigned int                              axis,
                  std::size_t                               extent,
                  unsigned int                              threads,
                  const std::function<void(const Panel &)> &transform);

  /// Some lines side by side, one in each vector lane.
  struct Bundle
  {
    static constexpr std::size_t capacity = 4 * simd::lanes<double>;

    double *data = nullptr;

    /// The lanes in use, rounded up to whole packs.
    std::size_t width = 0;

    /// Number i of every line.
    double *
    row(const std::size_t i) const
    {
      return data + i * capacity;
    }
  };

  /// The same for bundles, whose lines keep their extent. They are continued by zeros to `length`,
  /// and the function must leave those zero.
  void
  transform_bundles(Tensor                                    &tensor,
                    unsigned int                               axis,
                    std::size_t                                length,
                    unsigned int                               threads,
                    const std::function<void(const Bundle &)> &transform);
} // namespace lobatto::spectral::internal
