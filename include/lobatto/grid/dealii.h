// From a program's own deal.II objects into any method, and back:
//
//   problem.dimension = dim;
//   problem.mesh      = lobatto::make_mesh(triangulation, mapping);
//   const Result result = solver.run(problem, settings);
//   lobatto::interpolate(*result.solution, mapping, dof_handler, vector);
#pragma once

#include <lobatto/problem/solution.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/vector_operation.h>

namespace lobatto
{
  /// Copies the active cells of a triangulation of dimension 1 to 3, with the shape that the
  /// mapping gives them. Their material and boundary ids become the numbers of regions and
  /// boundaries.
  ///
  /// Cells with hanging nodes are cut into triangles, and in 3D all cells then become tetrahedra.
  /// For a parallel triangulation this is collective, and every rank gets the whole mesh.
  template <int dim>
  std::shared_ptr<const CoarseMesh>
  make_mesh(const dealii::Triangulation<dim> &triangulation, const dealii::Mapping<dim> &mapping);

  namespace internal
  {
    /// Returns the locally owned unknowns with their values.
    template <int dim>
    std::vector<std::pair<dealii::types::global_dof_index, double>>
    values_at_support_points(const Solution                &solution,
                             const dealii::Mapping<dim>    &mapping,
                             const dealii::DoFHandler<dim> &dof_handler);
  } // namespace internal

  /// Sets a vector to the solution at the support points of the elements, which must have as many
  /// components as it has. The triangulation may be any that covers the same domain, in any
  /// partition. Constraints are left to the caller. Collective on the solution's communicator.
  template <int dim, typename VectorType>
  void
  interpolate(const Solution                &solution,
              const dealii::Mapping<dim>    &mapping,
              const dealii::DoFHandler<dim> &dof_handler,
              VectorType                    &vector)
  {
    const auto     values     = internal::values_at_support_points(solution, mapping, dof_handler);
    const bool     has_ghosts = vector.has_ghost_elements();
    constexpr bool drops_ghosts = requires
    {
      vector.zero_out_ghost_values();
    };
    if constexpr (drops_ghosts)
      vector.zero_out_ghost_values();
    for (const auto &[index, value] : values)
      vector(index) = value;
    // Only owned entries were set, and deal.II's own vectors would compare them with their ghosts.
    if constexpr (!drops_ghosts)
      vector.compress(dealii::VectorOperation::insert);
    else if (has_ghosts)
      vector.update_ghost_values();
  }
} // namespace lobatto
