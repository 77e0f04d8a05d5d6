// A cell of a solution as VTK's Lagrange cells, whose nodes are equispaced.
#pragma once

#include <lobatto/numerics/quadrature.h>

#include <cstdint>

namespace lobatto::internal
{
  /// One Lagrange cell of the given degree, which holds a polynomial of that degree exactly. Where
  /// equispaced interpolation would amplify rounding errors by more than about 10^6, it is several
  /// cells of degree 12 instead, with half as many nodes again in each direction.
  struct LagrangeCells
  {
    LagrangeCells(CellShape shape, unsigned int degree);

    std::uint8_t    vtk_type = 0;
    ReferencePoints points;

    /// Indices into `points`, one cell after the other, in the order of file version 1.0.
    std::vector<std::int64_t> nodes;

    std::size_t n_cells = 0;
  };
} // namespace lobatto::internal
