// The passage between Legendre coefficients and the unknowns of a Sylvester equation.
#pragma once

#include "block.h"

namespace lobatto::spectral::internal
{
  /// A matrix with a few entries a row.
  struct SparseMap
  {
    struct Row
    {
      std::size_t  target = 0;
      unsigned int count  = 0;

      /// Indices into `sources`.
      std::array<unsigned int, 3> places  = {};
      std::array<double, 3>       weights = {};
    };

    std::vector<std::size_t> sources;
    std::vector<Row>         rows;
  };

  using Maps    = std::array<const SparseMap *, 3>;
  using Strides = std::array<std::size_t, 3>;

  /// Applies one map along each axis of an array, and fills the block with the result. The places
  /// in a row of a map must be less than four apart.
  void
  gather(const Maps &maps, const double *in, const Strides &strides, Block &block);

  /// Maps a block to an array, of which only the targets are written.
  void
  scatter(const Maps &maps, const Block &block, double *out, const Strides &strides);
} // namespace lobatto::spectral::internal
