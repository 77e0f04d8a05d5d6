#include <lobatto/numerics/tridiagonal.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "diagonalization.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    // Both routines solve M v = μ K v, not K v = λ M v: the absolute error of an eigensolver is
    // then small beside the eigenvalues of the smooth modes, which carry the solution.

    Matrix
    eigenvectors_with_diagonal_stiffness(const Pencil &pencil)
    {
      const std::size_t   n = pencil.size();
      std::vector<double> scales(n);
      std::vector<double> diagonal(n);
      std::vector<double> off_diagonal(n - 1);
      for (std::size_t i = 0; i < n; ++i)
        {
          scales[i]   = 1 / std::sqrt(pencil.stiffness(i, 0));
          diagonal[i] = pencil.mass(i, 0) / pencil.stiffness(i, 0);
          if (i > 0)
            off_diagonal[i - 1] = scales[i - 1] * pencil.mass(i - 1, 1) * scales[i];
        }
      Matrix vectors = tridiagonal_eigensystem(diagonal, off_diagonal).vectors;
      for (std::size_t j = 0; j < n; ++j)
        for (std::size_t i = 0; i < n; ++i)
          vectors(i, j) *= scales[i];
      return vectors;
    }

    /// The ratios of the diagonals in increasing order. The first two stand for the lowest modes.
    std::vector<double>
    quotients(const Pencil &pencil)
    {
      std::vector<double> result(pencil.size());
      for (std::size_t i = 0; i < pencil.size(); ++i)
        result[i] = pencil.stiffness(i, 0) / pencil.mass(i, 0);
      std::ranges::sort(result);
      return result;
    }

    Matrix
    eigenvectors(const Pencil &pencil)
    {
      if (pencil.size() == 1)
        return Matrix::identity(1);
      if (has_quick_eigenbasis(pencil))
        return eigenvectors_with_diagonal_stiffness(pencil);
      // The shift keeps a nearly constant mode from dwarfing the others.
      const SymmetricBand shifted = pencil.stiffness.plus(quotients(pencil)[1], pencil.mass);
      return symmetric_eigensystem(pencil.mass.dense(), shifted.dense()).vectors;
    }

    /// Solves (stiffness[i] M + mass[i] K) x = f for each i along the lines that start at `x + i`.
    /// The systems are factorised side by side as they go.
    template <unsigned int width>
    void
    solve_lines(const Pencil                 &pencil,
                const std::span<const double> stiffness,
                const std::span<const double> mass,
                double                       *x,
                const std::size_t             stride,
                simd::Vector<double>         &scratch)
    {
      // Enough packs to hide the latency of a division.
      constexpr std::size_t tile = 16;
      const std::size_t     n    = pencil.size();
      scratch.resize(n * width * tile * lanes);
      simd::run([&](const auto isa) {
        using Pack = simd::Pack<double, std::remove_const_t<decltype(isa)>>;
        for (std::size_t first = 0; first < mass.size(); first += tile * lanes)
          {
            const std::size_t count = std::min(tile, (mass.size() - first) / lanes);
            const Pack       *k     = simd::packs(isa, &stiffness[first]);
            const Pack       *m     = simd::packs(isa, &mass[first]);

            // What the lines so far take from the next two: from the diagonal, the entry between
            // them and the right-hand side.
            std::array<std::array<Pack, 5>, tile> taken = {};
            for (std::size_t j = 0; j < n; ++j)
              {
                Pack *line        = simd::packs(isa, x + j * stride + first);
                Pack *multipliers = simd::packs(isa, scratch.data()) + j * width * tile;
                for (std::size_t i = 0; i < count; ++i)
                  {
                    const auto band = [&](const unsigned int b) {
                      return k[i] * pencil.mass(j, b) + m[i] * pencil.stiffness(j, b);
                    };
                    auto &[pivot, value, between, next_pivot, next_value] = taken[i];
                    const Pack inverse                                    = 1. / (band(0) - pivot);
                    const Pack next = width == 1 ? band(1) : band(1) - between;
                    line[i]         = (line[i] - value) * inverse;
                    multipliers[i]  = next * inverse;
                    pivot           = next * multipliers[i];
                    value           = next * line[i];
                    if constexpr (width == 2)
                      {
                        const Pack beyond     = band(2);
                        multipliers[tile + i] = beyond * inverse;
                        pivot += next_pivot;
                        value += next_value;
                        between    = beyond * multipliers[i];
                        next_pivot = beyond * multipliers[tile + i];
                        next_value = beyond * line[i];
                      }
                  }
              }
            for (std::size_t j = n; j-- > 0;)
              for (unsigned int b = 1; b <= width && j + b < n; ++b)
                for (std::size_t i = 0; i < count; ++i)
                  simd::packs(isa, x + j * stride + first)[i] -=
                    simd::packs(isa, scratch.data())[(j * width + b - 1) * tile + i] *
                    simd::packs(isa, x + (j + b) * stride + first)[i];
          }
      });
    }

    auto
    line_solver(const Pencil &pencil)
    {
      return bandwidth(pencil) == 2 ? solve_lines<2> : solve_lines<1>;
    }

    /// Multiplies each row of a plane by V or Vᵀ.
    void
    transform_rows(const Eigenbasis &basis,
                   const Transpose   transpose,
                   const Block      &shape,
                   const double     *from,
                   double           *to)
    {
      const std::size_t n = shape.extents[0];
      blas::gemm(transpose,
                 Transpose::no,
                 n,
                 shape.extents[1],
                 n,
                 1,
                 basis.vectors.data(),
                 n,
                 from,
                 shape.row_stride,
                 0,
                 to,
                 shape.row_stride);
    }

    /// Multiplies a plane by V or Vᵀ from the right.
    void
    transform_columns(const Eigenbasis &basis,
                      const Transpose   transpose,
                      const Block      &shape,
                      const double     *from,
                      double           *to)
    {
      const std::size_t n = shape.extents[1];
      blas::gemm(Transpose::no,
                 transpose,
                 shape.extents[0],
                 n,
                 n,
                 1,
                 from,
                 shape.row_stride,
                 basis.vectors.data(),
                 n,
                 0,
                 to,
                 shape.row_stride);
    }
  } // namespace

  bool
  has_quick_eigenbasis(const Pencil &pencil)
  {
    for (std::size_t i = 0; i < pencil.size(); ++i)
      if (pencil.stiffness(i, 1) != 0)
        return false;
    const std::vector<double> lowest = quotients(pencil);
    return bandwidth(pencil) <= 1 && (pencil.size() == 1 || lowest[1] < 100 * lowest[0]);
  }

  Eigenbasis::Eigenbasis(const Pencil &pencil)
    : stiffness(whole_packs(pencil.size()), 1.)
    , mass(stiffness)
  {
    [[maybe_unused]] const FlushToZero flush;
    vectors = eigenvectors(pencil);

    // Rayleigh quotients are accurate relative to each eigenvalue, and never negative.
    std::vector<double> product(pencil.size());
    for (std::size_t j = 0; j < pencil.size(); ++j)
      for (const auto &[matrix, diagonal] :
           {std::pair(&pencil.stiffness, &stiffness), std::pair(&pencil.mass, &mass)})
        {
          multiply(*matrix, vectors.column(j), product);
          (*diagonal)[j] = std::max(
            0., std::inner_product(product.begin(), product.end(), vectors.column(j).begin(), 0.));
        }
  }

  void
  solve_diagonalized(const Eigenbasis &first, const Pencil &second, Block &block)
  {
    [[maybe_unused]] const FlushToZero flush;
    Block                              work(block.extents);
    simd::Vector<double>               scratch;
    transform_rows(first, Transpose::yes, block, block.row(0), work.row(0));
    line_solver(second)(second, first.stiffness, first.mass, work.row(0), work.row_stride, scratch);
    transform_rows(first, Transpose::no, block, work.row(0), block.row(0));
  }

  void
  solve_diagonalized(const Eigenbasis &first,
                     const Eigenbasis &second,
                     const Pencil     &third,
                     Block            &block)
  {
    [[maybe_unused]] const FlushToZero flush;
    Block                              work({block.extents[0], block.extents[1], 1});
    for (std::size_t k = 0; k < block.extents[2]; ++k)
      {
        transform_rows(first, Transpose::yes, block, block.row(0, k), work.row(0));
        transform_columns(second, Transpose::no, block, work.row(0), block.row(0, k));
      }
    std::vector<double>  stiffness(first.mass.size());
    std::vector<double>  mass(first.mass.size());
    simd::Vector<double> scratch;
    for (std::size_t j = 0; j < block.extents[1]; ++j)
      {
        for (std::size_t i = 0; i < mass.size(); ++i)
          {
            stiffness[i] =
              first.stiffness[i] * second.mass[j] + first.mass[i] * second.stiffness[j];
            mass[i] = first.mass[i] * second.mass[j];
          }
        line_solver(third)(third, stiffness, mass, block.row(j), block.plane_stride, scratch);
      }
    for (std::size_t k = 0; k < block.extents[2]; ++k)
      {
        transform_columns(second, Transpose::yes, block, block.row(0, k), work.row(0));
        transform_rows(first, Transpose::no, block, work.row(0), block.row(0, k));
      }
  }
} // namespace lobatto::spectral::internal
