// The functions of fekete_tools.h for FE_FeketeTet, or an FESystem of it. They have a namespace of
// their own, since overloads would break a program that takes the address of one. Tetrahedra need
// no synchronise_lines().
#pragma once

#include <lobatto/fekete/fekete_tools.h>

namespace lobatto::fekete_tet_tools
{
  using fekete_tools::Index;

  void
  distribute_dofs(dealii::DoFHandler<3> &dof_handler, const dealii::FiniteElement<3> &fe);

  void
  check_conformity(const dealii::DoFHandler<3> &dof_handler);

  std::vector<Index>
  indices_by_node(const dealii::DoFHandler<3>::active_cell_iterator &cell);

  std::map<Index, dealii::Point<3>>
  support_points(const dealii::Mapping<3> &mapping, const dealii::DoFHandler<3> &dof_handler);

  void
  for_each_nodal_value(const dealii::Mapping<3>                 &mapping,
                       const dealii::DoFHandler<3>              &dof_handler,
                       const dealii::Function<3>                &function,
                       const std::function<void(Index, double)> &set);

  template <typename VectorType>
  void
  interpolate(const dealii::Mapping<3>    &mapping,
              const dealii::DoFHandler<3> &dof_handler,
              const dealii::Function<3>   &function,
              VectorType                  &vector)
  {
    for_each_nodal_value(mapping, dof_handler, function, [&](const Index i, const double value) {
      vector(i) = value;
    });
    vector.compress(dealii::VectorOperation::insert);
  }

  void
  interpolate_boundary_values(const dealii::Mapping<3>          &mapping,
                              const dealii::DoFHandler<3>       &dof_handler,
                              dealii::types::boundary_id         boundary,
                              const dealii::Function<3>         &function,
                              dealii::AffineConstraints<double> &constraints,
                              const dealii::ComponentMask       &mask = {});
} // namespace lobatto::fekete_tet_tools
