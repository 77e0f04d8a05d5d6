// Values on a product grid, or coefficients in a product basis.
#pragma once

#include <lobatto/numerics/simd.h>

#include <array>
#include <span>

namespace lobatto::spectral
{
  using Extents = std::array<std::size_t, 3>;

  /// The first index runs fastest, and unused ones have the extent 1. As coefficients, a tensor is
  /// continued by zeros, so the empty one is the zero function.
  class Tensor
  {
  public:
    Tensor() = default;

    /// A tensor of zeros.
    explicit Tensor(const Extents &extents);

    static Tensor
    uninitialised(const Extents &extents);

    const Extents &
    extents() const
    {
      return sizes;
    }

    std::size_t
    size() const
    {
      return numbers.size();
    }

    bool
    empty() const
    {
      return numbers.empty();
    }

    /// The distance between neighbours along an axis.
    std::size_t
    stride(const unsigned int axis) const
    {
      return (axis > 0 ? sizes[0] : 1) * (axis > 1 ? sizes[1] : 1);
    }

    double &
    operator()(const std::size_t i, const std::size_t j = 0, const std::size_t k = 0)
    {
      return numbers[i + sizes[0] * (j + sizes[1] * k)];
    }

    const double &
    operator()(const std::size_t i, const std::size_t j = 0, const std::size_t k = 0) const
    {
      return numbers[i + sizes[0] * (j + sizes[1] * k)];
    }

    std::span<double>
    entries()
    {
      return numbers;
    }

    std::span<const double>
    entries() const
    {
      return numbers;
    }

    /// A copy that is cut or continued by zeros.
    Tensor
    resized(const Extents &extents) const;

    /// Adds a multiple of the entries of another tensor that have a place in this one.
    void
    add(double factor, const Tensor &other);

  private:
    Extents              sizes = {};
    simd::Vector<double> numbers;
  };
} // namespace lobatto::spectral
