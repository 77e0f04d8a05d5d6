#include <lobatto/spectral/tensor.h>

#include <algorithm>

namespace lobatto::spectral
{
  Tensor::Tensor(const Extents &extents)
    : sizes(extents)
  {
    numbers.assign(extents[0] * extents[1] * extents[2], 0.);
  }

  Tensor
  Tensor::uninitialised(const Extents &extents)
  {
    Tensor result;
    result.sizes = extents;
    result.numbers.resize(extents[0] * extents[1] * extents[2]);
    return result;
  }

  Tensor
  Tensor::resized(const Extents &extents) const
  {
    Tensor result(extents);
    result.add(1, *this);
    return result;
  }

  void
  Tensor::add(const double factor, const Tensor &other)
  {
    for (std::size_t k = 0; k < std::min(sizes[2], other.sizes[2]); ++k)
      for (std::size_t j = 0; j < std::min(sizes[1], other.sizes[1]); ++j)
        for (std::size_t i = 0, n = std::min(sizes[0], other.sizes[0]); i < n; ++i)
          (*this)(i, j, k) += factor * other(i, j, k);
  }
} // namespace lobatto::spectral
