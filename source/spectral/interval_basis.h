// The Galerkin basis of one direction of a box. The ultraspherical functions (1 - x²) C_k^(3/2) are
// multiples of the bubbles P_k - P_{k+2}. Their stiffness matrix is diagonal, and their mass matrix
// links k only to k ± 2, so they form an even and an odd chain. An end without a Dirichlet
// condition adds a linear function, which meets only the first bubble of each chain. If the two
// ends differ it joins the chains into one,
//
//   ..., bubble 2, bubble 0, linear functions, bubble 1, bubble 3, ...,
//
// so every boundary condition gives symmetric banded matrices, and ADI keeps its error bound.
#pragma once

#include <lobatto/spectral/poisson.h>

#include "sparse_map.h"

namespace lobatto::spectral::internal
{
  /// Basis functions that are coupled to no others, and share no Legendre polynomial with them.
  struct Chain
  {
    /// On the reference interval [-1, 1].
    Pencil pencil;

    /// From the Legendre coefficients of f to its integrals against the functions.
    SparseMap load;

    /// From the coefficients of the functions to those of Legendre polynomials.
    SparseMap synthesis;
  };

  /// How much a Robin side is like a Dirichlet one: its coefficient in reference units.
  double
  biot_number(const Space &space, const Operator &op, unsigned int side);

  /// Above this, the coefficient would drown the digits of the terms that it is added to.
  constexpr double stiff_biot_number = 100;

  /// The diffusion along an axis in reference units.
  double
  reference_diffusion(const Space &space, const Operator &op, unsigned int axis);

  /// Without the reaction. An unused axis has one constant function.
  std::vector<Chain>
  chains_of(const Space &space, const Operator &op, unsigned int axis);
} // namespace lobatto::spectral::internal
