// The low-energy basis of Sherwin and Casarin (J. Comput. Phys. 171, 2001). Each function of a
// vertex or an edge gets those modes of the edges and faces around it that give it the least energy
// on the regular simplex. In that basis the entities of a well shaped cell hardly couple.
#pragma once

#include "reference_matrices.h"

namespace lobatto::internal::simplices
{
  struct LowEnergyBasis
  {
    explicit LowEnergyBasis(const ReferenceMatrices &reference);

    /// The low-energy functions of one entity of the skeleton.
    struct Functions
    {
      Entity entity = 0;

      /// The skeleton functions that they are made of, of which the entity's own come first.
      std::vector<unsigned int> support;

      /// Each has a row of coefficients of those.
      Matrix coefficients;
    };

    /// One for each entity of the skeleton that has modes.
    std::vector<Functions> entities;

    /// For an edge and for a face, seen as a simplex of its own: column j holds the modes of its
    /// interior that its skeleton function j gets. The regular simplex is symmetric, so they are
    /// the same from every cell.
    std::array<Matrix, 2> extensions;
  };
} // namespace lobatto::internal::simplices
