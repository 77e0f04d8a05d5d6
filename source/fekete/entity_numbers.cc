#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_simplex_p.h>

#include "entity_numbers.h"

namespace lobatto::internal::fekete
{
  EntityNumbers
  number_entities(const DistributedTriangulation &triangulation)
  {
    // The quadratic element has one unknown on each, so the direction of lines, which deal.II gets
    // wrong on ghost triangles, does not matter.
    dealii::DoFHandler<2> handler(triangulation);
    handler.distribute_dofs(dealii::FE_SimplexP<2>(2));

    EntityNumbers numbers{{}, handler.n_locally_owned_dofs()};
    numbers.of_cells.reserve(triangulation.n_active_cells());
    std::vector<dealii::types::global_dof_index> indices(6);
    for (const auto &cell : handler.active_cell_iterators())
      if (!cell->is_artificial())
        {
          cell->get_dof_indices(indices);
          std::copy(indices.begin(), indices.end(), numbers.of_cells.emplace_back().begin());
        }
    return numbers;
  }
} // namespace lobatto::internal::fekete
