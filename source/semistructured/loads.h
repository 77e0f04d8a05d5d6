// The data of a problem on the lattices. All functions are collective.
#pragma once

#include "boundary_fluxes.h"

namespace lobatto::internal::semistructured
{
  struct RightHandSide
  {
    /// For data whose squares would underflow or overflow: scales it, and the start u, so that the
    /// residual is near 1. False if there is no residual to go by.
    bool
    normalise(Level &level, Vector &u);

    /// These are gathered.
    Vector loads;

    /// The Dirichlet values of each level.
    std::vector<Skeleton> fixed_values;

    /// The power of two by which both have been multiplied.
    int exponent = 0;
  };

  /// The shares of ∫ f v + ∮ g v, with f taken at the centres of the triangles. The
  /// history, which may be empty, is added to f.
  Vector
  integrate_loads(const Level    &level,
                  const Terms    &terms,
                  double          time,
                  const Vector   &history,
                  BoundaryFluxes &fluxes);

  /// The shares of ∫ u v.
  Vector
  multiply_by_mass(const Level &level, const Vector &u);

  /// The shares of ∫ v, for one component.
  Vector
  integrate_one(const Level &level);

  /// Where Dirichlet sides with different values meet, the vertex takes their mean.
  Skeleton
  dirichlet_values(const Level &level, const Terms &terms, double time);

  /// Random at the free nodes, whatever the partition.
  Vector
  random_values(Level &level);
} // namespace lobatto::internal::semistructured
