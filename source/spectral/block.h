// The unknowns of one Sylvester equation, laid out for vector instructions.
#pragma once

#include <lobatto/numerics/dense.h>
#include <lobatto/spectral/tensor.h>

#include <algorithm>

#include "packs.h"

namespace lobatto::spectral::internal
{
  /// Rows run along the first index and are padded to whole packs, and each plane has spare rows on
  /// both sides, so that kernels need no remainder loops. All padding is, and stays, zero.
  class Block
  {
  public:
    static constexpr std::size_t spare_rows = lanes + 4;

    Block() = default;

    explicit Block(const Extents &block_extents)
    {
      reset(block_extents);
    }

    /// To these extents, in the same memory if that is large enough. Only the padding is set.
    void
    reshape(const Extents &block_extents)
    {
      extents = block_extents;
      // An odd number of packs spreads the rows over the sets of the cache.
      row_stride   = whole_packs(extents[0]) | lanes;
      plane_stride = row_stride * (extents[1] + spare_rows);
      numbers.clear();
      numbers.resize(plane_stride * extents[2] + spare_rows * row_stride);
      double *padding = numbers.data();
      for (std::size_t k = 0; k < extents[2]; ++k)
        for (std::size_t j = 0; j < extents[1]; padding = row(j++, k) + extents[0])
          std::fill(padding, row(j, k), 0.);
      std::fill(padding, numbers.data() + numbers.size(), 0.);
    }

    /// Resizes the block, and fills it with zeros.
    void
    reset(const Extents &block_extents)
    {
      reshape(block_extents);
      std::ranges::fill(numbers, 0.);
    }

    double *
    row(const std::size_t j, const std::size_t k = 0)
    {
      return &numbers[k * plane_stride + (j + spare_rows) * row_stride];
    }

    const double *
    row(const std::size_t j, const std::size_t k = 0) const
    {
      return &numbers[k * plane_stride + (j + spare_rows) * row_stride];
    }

    /// Copies the first plane from or to a matrix, whose columns are the rows here unless it is
    /// transposed.
    void
    read(const Matrix &matrix, const Transpose transpose = Transpose::no)
    {
      // Tiles keep a transposed matrix in the cache.
      constexpr std::size_t tile = 4 * lanes;
      for (std::size_t top = 0; top < extents[1]; top += tile)
        for (std::size_t i = 0; i < extents[0]; i += tile)
          for (std::size_t j = top; j < std::min(top + tile, extents[1]); ++j)
            for (std::size_t l = i; l < std::min(i + tile, extents[0]); ++l)
              row(j)[l] = transpose == Transpose::no ? matrix(l, j) : matrix(j, l);
    }

    void
    write(Matrix &matrix, const Transpose transpose = Transpose::no) const
    {
      for (std::size_t j = 0; j < extents[1]; ++j)
        for (std::size_t i = 0; i < extents[0]; ++i)
          (transpose == Transpose::no ? matrix(i, j) : matrix(j, i)) = row(j)[i];
    }

    Extents     extents      = {};
    std::size_t row_stride   = 0;
    std::size_t plane_stride = 0;

  private:
    simd::Vector<double> numbers;
  };
} // namespace lobatto::spectral::internal
