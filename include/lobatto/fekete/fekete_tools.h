// Replacements for the functions of deal.II that ignore the directions of lines in 2D, and so are
// wrong for FE_Fekete from degree 3. All take an FE_Fekete or an FESystem of them.
#pragma once

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/component_mask.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/vector_operation.h>

#include <map>

namespace lobatto::fekete_tools
{
  using Index = dealii::types::global_dof_index;

  /// DoFHandler::distribute_dofs(), then synchronise_lines() and check_conformity(). Collective.
  void
  distribute_dofs(dealii::DoFHandler<2> &dof_handler, const dealii::FiniteElement<2> &fe);

  /// On a fully distributed triangulation, ranks may give one line opposite directions, and then
  /// disagree on the order of its indices. This puts them in the order of the rank that owns them.
  /// Call it again after renumbering. Collective; does nothing on other triangulations.
  void
  synchronise_lines(dealii::DoFHandler<2> &dof_handler);

  /// Throws on all ranks unless neighbours, and the ranks that share a cell, have the same index at
  /// each node. Hanging nodes are left to their constraints. Collective.
  void
  check_conformity(const dealii::DoFHandler<2> &dof_handler);

  /// The indices of a cell in the order of the element's unit support points and `shape_value()`.
  /// With FEValues, use the cell's own `get_dof_indices()` instead.
  std::vector<Index>
  indices_by_node(const dealii::DoFHandler<2>::active_cell_iterator &cell);

  /// Replaces DoFTools::map_dofs_to_support_points(), for owned and ghost cells.
  std::map<Index, dealii::Point<2>>
  support_points(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dof_handler);

  /// Calls `set(index, value)` once for each locally owned index, with the value at its node.
  void
  for_each_nodal_value(const dealii::Mapping<2>                 &mapping,
                       const dealii::DoFHandler<2>              &dof_handler,
                       const dealii::Function<2>                &function,
                       const std::function<void(Index, double)> &set);

  /// Replaces VectorTools::interpolate().
  template <typename VectorType>
  void
  interpolate(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const dealii::Function<2>   &function,
              VectorType                  &vector)
  {
    for_each_nodal_value(mapping, dof_handler, function, [&](const Index i, const double value) {
      vector(i) = value;
    });
    vector.compress(dealii::VectorOperation::insert);
  }

  /// Replaces VectorTools::interpolate_boundary_values(). Existing constraints stay.
  void
  interpolate_boundary_values(const dealii::Mapping<2>          &mapping,
                              const dealii::DoFHandler<2>       &dof_handler,
                              dealii::types::boundary_id         boundary,
                              const dealii::Function<2>         &function,
                              dealii::AffineConstraints<double> &constraints,
                              const dealii::ComponentMask       &mask = {});
} // namespace lobatto::fekete_tools
