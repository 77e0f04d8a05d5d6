// The forest inside a deal.II triangulation.
#pragma once

#include <lobatto/mesh/forest.h>

#include <deal.II/distributed/tria.h>

namespace lobatto
{
  /// A copy of the triangulation's cells, which are multilinear between their vertices. Material
  /// and boundary ids of the coarse cells become the numbers of regions and boundaries. Collective.
  template <int dim>
  Forest
  make_forest(const dealii::parallel::distributed::Triangulation<dim> &triangulation);

  /// The triangulation's own cell for a cell of that forest.
  template <int dim>
  typename dealii::Triangulation<dim>::cell_iterator
  find_cell(const dealii::parallel::distributed::Triangulation<dim> &triangulation,
            const Octant                                            &octant);
} // namespace lobatto
