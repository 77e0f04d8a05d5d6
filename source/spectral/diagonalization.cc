#include <lobatto/numerics/tridiagonal.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "diagonalization.h"
#include "products.h"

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

    /// The systems are factorised as they go, with enough packs side by side to hide the latency of
    /// a division.
    template <unsigned int width, std::size_t tile, typename Set>
    void
    solve_tile(const Set         isa,
               const Pencil     &pencil,
               const double     *stiffness,
               const double     *mass,
               double           *x,
               const std::size_t stride,
               double           *scratch)
    {
      using Pack          = simd::Pack<double, Set>;
      const std::size_t n = pencil.size();
      const Pack       *k = simd::packs(isa, stiffness);
      const Pack       *m = simd::packs(isa, mass);

      // What the lines so far take from the next two: from the diagonal, the entry between them and
      // the right-hand side.
      std::array<std::array<Pack, 5>, tile> taken = {};
      for (std::size_t j = 0; j < n; ++j)
        {
          Pack *line        = simd::packs(isa, x + j * stride);
          Pack *multipliers = simd::packs(isa, scratch) + j * width * tile;
          unrolled<tile>([&](const auto i) {
            const auto band = [&](const unsigned int b) {
              return k[i] * pencil.mass(j, b) + m[i] * pencil.stiffness(j, b);
            };
            auto &[pivot, value, between, next_pivot, next_value] = taken[i];
            const Pack inverse                                    = 1. / (band(0) - pivot);
            const Pack next       = width == 1 ? band(1) : band(1) - between;
            const Pack multiplier = next * inverse;
            const Pack solved     = (line[i] - value) * inverse;
            pivot                 = next * multiplier;
            value                 = next * solved;
            if constexpr (width == 2)
              {
                const Pack beyond = band(2);
                pivot += next_pivot;
                value += next_value;
                between               = beyond * multiplier;
                next_pivot            = beyond * beyond * inverse;
                next_value            = beyond * solved;
                multipliers[tile + i] = beyond * inverse;
              }
            line[i]        = solved;
            multipliers[i] = multiplier;
          });
        }

      std::array<std::array<Pack, 2>, tile> later = {};
      for (std::size_t j = n; j-- > 0;)
        unrolled<tile>([&](const auto i) {
          Pack       &line        = simd::packs(isa, x + j * stride)[i];
          const Pack *multipliers = simd::packs(isa, scratch) + j * width * tile;
          Pack        solved      = line - multipliers[i] * later[i][0];
          if constexpr (width == 2)
            solved -= multipliers[tile + i] * later[i][1];
          later[i][1] = later[i][0];
          line = later[i][0] = solved;
        });
    }

    template <unsigned int width>
    void
    solve_tiles(const Pencil                 &pencil,
                const std::span<const double> stiffness,
                const std::span<const double> mass,
                double                       *x,
                const std::size_t             stride,
                simd::Vector<double>         &scratch)
    {
      constexpr std::size_t tile = 4;
      scratch.resize(pencil.size() * width * tile * lanes);
      simd::run([&](const auto isa) {
        std::size_t i = 0;
        for (; i + tile * lanes <= mass.size(); i += tile * lanes)
          solve_tile<width, tile>(
            isa, pencil, &stiffness[i], &mass[i], x + i, stride, scratch.data());
        for (; i < mass.size(); i += lanes)
          solve_tile<width, 1>(isa, pencil, &stiffness[i], &mass[i], x + i, stride, scratch.data());
      });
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
    const FlushToZero flush;
    const Matrix      columns = eigenvectors(pencil);
    vectors.reshape({pencil.size(), pencil.size(), 1});
    vectors.read(columns);
    transposed.reshape(vectors.extents);
    transposed.read(columns, Transpose::yes);

    // Rayleigh quotients are accurate relative to each eigenvalue, and never negative.
    std::vector<double> product(pencil.size());
    for (std::size_t j = 0; j < pencil.size(); ++j)
      for (const auto &[matrix, diagonal] :
           {std::pair(&pencil.stiffness, &stiffness), std::pair(&pencil.mass, &mass)})
        {
          multiply(*matrix, columns.column(j), product);
          (*diagonal)[j] = std::max(
            0., std::inner_product(product.begin(), product.end(), columns.column(j).begin(), 0.));
        }
  }

  void
  Eigenbasis::analyse_rows(const std::size_t count,
                           const double     *from,
                           const std::size_t from_stride,
                           double           *to,
                           const std::size_t to_stride) const
  {
    const Strided rows = {from, from_stride, 1};
    compute(
      {count, size(), mass.size(), rows, transposed.row(0), vectors.row_stride, to, to_stride});
  }

  void
  Eigenbasis::synthesise_rows(const std::size_t count,
                              const double     *from,
                              const std::size_t from_stride,
                              double           *to,
                              const std::size_t to_stride) const
  {
    const Strided rows = {from, from_stride, 1};
    compute({count, size(), mass.size(), rows, vectors.row(0), vectors.row_stride, to, to_stride});
  }

  void
  Eigenbasis::transform_columns(const Transpose transpose,
                                const Block    &shape,
                                const double   *from,
                                double         *to) const
  {
    const Block      &matrix = transpose == Transpose::yes ? vectors : transposed;
    const std::size_t width  = whole_packs(shape.extents[0]);
    const Strided     rows   = {matrix.row(0), matrix.row_stride, 1};
    compute({size(), size(), width, rows, from, shape.row_stride, to, shape.row_stride});
  }

  void
  Eigenbasis::add_reaction(const double reaction)
  {
    for (std::size_t j = 0; j < size(); ++j)
      stiffness[j] += reaction * mass[j];
  }

  void
  solve_lines(const Pencil                 &pencil,
              const std::span<const double> stiffness,
              const std::span<const double> mass,
              double                       *x,
              const std::size_t             stride,
              simd::Vector<double>         &scratch)
  {
    (bandwidth(pencil) == 2 ? solve_tiles<2>
                            : solve_tiles<1>)(pencil, stiffness, mass, x, stride, scratch);
  }

  void
  solve_diagonalized(const Eigenbasis &first, const Pencil &second, Block &block)
  {
    const FlushToZero    flush;
    Block                work(block.extents);
    simd::Vector<double> scratch;
    const std::size_t    stride = block.row_stride;
    first.analyse_rows(block.extents[1], block.row(0), stride, work.row(0), stride);
    solve_lines(second, first.stiffness, first.mass, work.row(0), stride, scratch);
    first.synthesise_rows(block.extents[1], work.row(0), stride, block.row(0), stride);
  }

  void
  solve_diagonalized(const Eigenbasis &first,
                     const Eigenbasis &second,
                     const Pencil     &third,
                     Block            &block)
  {
    const FlushToZero flush;
    Block             work({block.extents[0], block.extents[1], 1});
    const std::size_t stride = block.row_stride;
    for (std::size_t k = 0; k < block.extents[2]; ++k)
      {
        first.analyse_rows(block.extents[1], block.row(0, k), stride, work.row(0), stride);
        second.transform_columns(Transpose::yes, block, work.row(0), block.row(0, k));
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
        solve_lines(third, stiffness, mass, block.row(j), block.plane_stride, scratch);
      }
    for (std::size_t k = 0; k < block.extents[2]; ++k)
      {
        second.transform_columns(Transpose::no, block, block.row(0, k), work.row(0));
        first.synthesise_rows(block.extents[1], work.row(0), stride, block.row(0, k), stride);
      }
  }
} // namespace lobatto::spectral::internal
