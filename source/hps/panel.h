// The factors of a few unknowns, as a solve reads them. A solve is limited by the speed of memory,
// so they are packed in one stream of tiles, each of eight rows. Smooth coefficients make the outer
// part of a leaf's band tiny, and there a tile needs only single precision, or is left out.
#pragma once

#include <lobatto/numerics/simd.h>

#include <cstdint>

#include "product.h"

namespace lobatto::internal::hps
{
  constexpr std::size_t lanes = simd::lanes<double>;

  inline std::size_t
  padded(const std::size_t count)
  {
    return (count + lanes - 1) / lanes * lanes;
  }

  /// The largest magnitude.
  double
  largest_of(const double *values, std::size_t count);

  /// Interior unknowns that are eliminated together.
  struct Panel
  {
    unsigned int begin = 0;
    unsigned int end   = 0;

    /// They are coupled to the interior up to here, and to that many of the first border unknowns.
    unsigned int reach  = 0;
    unsigned int border = 0;
  };

  /// Hands out pieces of large blocks, which get huge pages. For one thread.
  class Arena
  {
  public:
    std::shared_ptr<double>
    allocate(std::size_t count);

  private:
    std::shared_ptr<simd::Vector<double>> block;
    std::size_t                           used = 0;
  };

  class StoredPanel
  {
  public:
    /// From the multipliers below the diagonal block, those beside it transposed (which may be the
    /// same view), and the block's transposed inverse. Their rows are padded with zeros.
    StoredPanel(const Panel &unknowns,
                const View  &lower,
                const View  &upper,
                const View  &inverse,
                bool         may_round,
                Arena       &arena);

    /// Takes the panel's loads out of the later equations.
    void
    forward(double *interior, double *border) const;

    /// Turns the panel's loads into its values, given those of the later unknowns.
    void
    backward(double *interior, const double *border) const;

    unsigned int
    end() const
    {
      return panel.end;
    }

  private:
    Panel panel;

    /// The tiles of `lower`, of `upper` if it differs, and of `inverse`. Each end has a list of the
    /// bytes of an entry in each tile, for the pass that starts there.
    std::shared_ptr<double> tiles;
    std::size_t             size = 0;
  };
} // namespace lobatto::internal::hps
