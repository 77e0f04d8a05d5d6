#include <lobatto/base/parallel.h>
#include <lobatto/fekete/fekete_tools.h>

#include <deal.II/distributed/tria_base.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_tools.h>

#include <algorithm>
#include <span>

namespace lobatto::fekete_tools
{
  namespace
  {
    using Cell = dealii::DoFHandler<2>::active_cell_iterator;

    /// Where the inner indices of a line begin among those of the cell.
    unsigned int
    line_start(const dealii::FiniteElement<2> &fe, const unsigned int line)
    {
      return fe.get_first_line_index() + line * fe.n_dofs_per_line();
    }

    /// A system lists the indices of a line component by component, so each such run is reversed.
    void
    reverse_line(const dealii::FiniteElement<2> &fe,
                 const unsigned int              line,
                 std::vector<Index>             &indices)
    {
      const unsigned int end   = line_start(fe, line + 1);
      unsigned int       first = line_start(fe, line);
      for (unsigned int i = first + 1; i <= end; ++i)
        if (i == end ||
            fe.system_to_component_index(i).first != fe.system_to_component_index(first).first)
          {
            std::reverse(indices.begin() + first, indices.begin() + i);
            first = i;
          }
    }

    /// Turns deal.II's order into that of the nodes, and back.
    void
    reverse_opposed_lines(const Cell &cell, std::vector<Index> &indices)
    {
      for (const unsigned int line : cell->line_indices())
        if (!cell->line_orientation(line))
          reverse_line(cell->get_fe(), line, indices);
    }

    /// The inner indices of a line, starting from the given vertex of the mesh.
    std::vector<Index>
    line_indices_from(const Cell &cell, const unsigned int line, const unsigned int vertex)
    {
      std::vector<Index> indices = indices_by_node(cell);
      if (cell->vertex_index(line) != vertex)
        reverse_line(cell->get_fe(), line, indices);
      return {indices.begin() + line_start(cell->get_fe(), line),
              indices.begin() + line_start(cell->get_fe(), line + 1)};
    }

    bool
    agrees_with_neighbours(const Cell &cell)
    {
      for (const unsigned int line : cell->line_indices())
        {
          if (cell->at_boundary(line) || cell->face(line)->has_children() ||
              cell->neighbor_is_coarser(line))
            continue;
          const unsigned int vertex = cell->vertex_index(line);
          if (line_indices_from(cell, line, vertex) !=
              line_indices_from(cell->neighbor(line), cell->neighbor_of_neighbor(line), vertex))
            return false;
        }
      return true;
    }

    /// Hands each ghost cell of a distributed mesh the indices that its owner has, by node.
    void
    receive_from_owners(const dealii::DoFHandler<2>                                         &dofs,
                        const std::function<void(const Cell &, const std::vector<Index> &)> &take)
    {
      using Distributed = dealii::parallel::DistributedTriangulationBase<2>;
      if (dynamic_cast<const Distributed *>(&dofs.get_triangulation()) != nullptr)
        dealii::GridTools::exchange_cell_data_to_ghosts<std::vector<Index>, dealii::DoFHandler<2>>(
          dofs, indices_by_node, take);
    }

    struct Node
    {
      Index            index;
      unsigned int     local_index;
      unsigned int     component;
      dealii::Point<2> position;
    };

    /// Visits every node of the chosen cells.
    void
    visit_nodes(const dealii::Mapping<2>                              &mapping,
                const dealii::DoFHandler<2>                           &dof_handler,
                const std::function<bool(const Cell &)>               &chosen,
                const std::function<void(const Cell &, const Node &)> &visit)
    {
      const dealii::FiniteElement<2> &fe = dof_handler.get_fe();
      const dealii::Quadrature<2>     nodes(fe.get_unit_support_points());
      dealii::FEValues<2>             values(mapping, fe, nodes, dealii::update_quadrature_points);
      for (const Cell &cell : dof_handler.active_cell_iterators())
        if (!cell->is_artificial() && chosen(cell))
          {
            values.reinit(cell);
            const std::vector<Index> indices = indices_by_node(cell);
            for (unsigned int i = 0; i < indices.size(); ++i)
              visit(
                cell,
                {indices[i], i, fe.system_to_component_index(i).first, values.quadrature_point(i)});
          }
    }

    void
    check_components(const dealii::DoFHandler<2> &dof_handler, const dealii::Function<2> &function)
    {
      if (function.n_components != dof_handler.get_fe().n_components())
        throw std::invalid_argument("the function and the element differ in their components");
    }
  } // namespace

  void
  distribute_dofs(dealii::DoFHandler<2> &dof_handler, const dealii::FiniteElement<2> &fe)
  {
    dof_handler.distribute_dofs(fe);
    synchronise_lines(dof_handler);
    check_conformity(dof_handler);
  }

  void
  synchronise_lines(dealii::DoFHandler<2> &dof_handler)
  {
    const dealii::FiniteElement<2> &fe = dof_handler.get_fe();
    if (fe.n_dofs_per_line() < 2)
      return;

    const auto adopt = [&](const Cell &ghost, std::vector<Index> theirs) {
      reverse_opposed_lines(ghost, theirs);
      std::vector<Index> ours(theirs.size());
      ghost->DoFAccessor::get_dof_indices(ours); // Not the cell's cached copy, which may be stale.
      for (unsigned int i = line_start(fe, 0); i < line_start(fe, 3); ++i)
        if (!dof_handler.locally_owned_dofs().is_element(theirs[i]))
          ours[i] = theirs[i];
      Cell(ghost)->set_dof_indices(ours);
    };
    // The first round corrects the owned cells, from which the second corrects all ghosts.
    for (unsigned int round = 0; round < 2; ++round)
      {
        receive_from_owners(dof_handler, adopt);
#if !DEAL_II_VERSION_GTE(9, 5, 0)
        for (const Cell &cell : dof_handler.active_cell_iterators())
          if (!cell->is_artificial())
            cell->update_cell_dof_indices_cache();
#endif
      }
  }

  void
  check_conformity(const dealii::DoFHandler<2> &dof_handler)
  {
    bool broken = false;
    for (const Cell &cell : dof_handler.active_cell_iterators())
      broken = broken || (cell->is_locally_owned() && !agrees_with_neighbours(cell));
    if (parallel::any(broken, dof_handler.get_communicator()))
      throw std::runtime_error("neighbouring cells disagree on the indices of a line: this version "
                               "of deal.II orders them otherwise than FE_Fekete expects");

    receive_from_owners(dof_handler, [&](const Cell &ghost, const std::vector<Index> &theirs) {
      broken = broken || theirs != indices_by_node(ghost);
    });
    if (parallel::any(broken, dof_handler.get_communicator()))
      throw std::runtime_error("ranks disagree on the indices of a line: call "
                               "fekete_tools::synchronise_lines after numbering or renumbering");
  }

  std::vector<Index>
  indices_by_node(const Cell &cell)
  {
    std::vector<Index> indices(cell->get_fe().n_dofs_per_cell());
    cell->get_dof_indices(indices);
    reverse_opposed_lines(cell, indices);
    return indices;
  }

  std::map<Index, dealii::Point<2>>
  support_points(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dof_handler)
  {
    std::map<Index, dealii::Point<2>> points;
    visit_nodes(
      mapping,
      dof_handler,
      [](const Cell &) { return true; },
      [&](const Cell &, const Node &node) { points.emplace(node.index, node.position); });
    return points;
  }

  void
  for_each_nodal_value(const dealii::Mapping<2>                 &mapping,
                       const dealii::DoFHandler<2>              &dof_handler,
                       const dealii::Function<2>                &function,
                       const std::function<void(Index, double)> &set)
  {
    check_components(dof_handler, function);
    const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
    std::vector<bool>       done(owned.n_elements());
    visit_nodes(
      mapping,
      dof_handler,
      [](const Cell &cell) { return cell->is_locally_owned(); },
      [&](const Cell &, const Node &node) {
        if (!owned.is_element(node.index) || done[owned.index_within_set(node.index)])
          return;
        done[owned.index_within_set(node.index)] = true;
        set(node.index, function.value(node.position, node.component));
      });
  }

  void
  interpolate_boundary_values(const dealii::Mapping<2>          &mapping,
                              const dealii::DoFHandler<2>       &dof_handler,
                              const dealii::types::boundary_id   boundary,
                              const dealii::Function<2>         &function,
                              dealii::AffineConstraints<double> &constraints,
                              const dealii::ComponentMask       &mask)
  {
    check_components(dof_handler, function);
    // Ghost cells count: an owned cell may touch the boundary at a vertex alone.
    visit_nodes(
      mapping,
      dof_handler,
      [](const Cell &cell) { return cell->at_boundary(); },
      [&](const Cell &cell, const Node &node) {
        for (const unsigned int face : cell->face_indices())
          if (cell->at_boundary(face) && cell->face(face)->boundary_id() == boundary &&
              cell->get_fe().has_support_on_face(node.local_index, face) && mask[node.component] &&
              constraints.can_store_line(node.index) && !constraints.is_constrained(node.index))
            {
              constraints.add_line(node.index);
              constraints.set_inhomogeneity(node.index,
                                            function.value(node.position, node.component));
            }
      });
  }
} // namespace lobatto::fekete_tools
