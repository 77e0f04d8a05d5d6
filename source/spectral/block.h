// The unknowns of one Sylvester equation, laid out for vector instructions.
#pragma once

#include <lobatto/numerics/dense.h>
#include <lobatto/spectral/tensor.h>

#ifdef __x86_64__
#  include <xmmintrin.h>
#endif

namespace lobatto::spectral::internal
{
  constexpr std::size_t lanes = simd::lanes<double>;

  constexpr std::size_t
  whole_packs(const std::size_t n)
  {
    return (n + lanes - 1) / lanes * lanes;
  }

  /// Rows run along the first index and are padded to whole packs, and each plane has spare rows on
  /// both sides, so that kernels need no remainder loops. All padding is, and stays, zero.
  class Block
  {
  public:
    static constexpr std::size_t spare_rows = lanes + 4;

    explicit Block(const Extents &block_extents)
      : extents(block_extents)
      // An odd number of packs spreads the rows over the sets of the cache.
      , row_stride(whole_packs(extents[0]) | lanes)
      , plane_stride(row_stride * (extents[1] + spare_rows))
    {
      numbers.assign(plane_stride * extents[2] + spare_rows * row_stride, 0.);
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
      for (std::size_t j = 0; j < extents[1]; ++j)
        for (std::size_t i = 0; i < extents[0]; ++i)
          row(j)[i] = transpose == Transpose::no ? matrix(i, j) : matrix(j, i);
    }

    void
    write(Matrix &matrix, const Transpose transpose = Transpose::no) const
    {
      for (std::size_t j = 0; j < extents[1]; ++j)
        for (std::size_t i = 0; i < extents[0]; ++i)
          (transpose == Transpose::no ? matrix(i, j) : matrix(j, i)) = row(j)[i];
    }

    Extents     extents;
    std::size_t row_stride;
    std::size_t plane_stride;

  private:
    simd::Vector<double> numbers;
  };

  /// Flushes subnormal numbers to zero on this thread while it lives. Coefficients decay through
  /// that range, where arithmetic is a hundred times slower.
  class FlushToZero
  {
#ifdef __x86_64__
  public:
    FlushToZero()
    {
      constexpr unsigned int results_and_operands = 0x8040;
      _mm_setcsr(saved | results_and_operands);
    }

    FlushToZero(const FlushToZero &) = delete;
    FlushToZero &
    operator=(const FlushToZero &) = delete;

    ~FlushToZero()
    {
      _mm_setcsr(saved);
    }

  private:
    unsigned int saved = _mm_getcsr();
#endif
  };
} // namespace lobatto::spectral::internal
