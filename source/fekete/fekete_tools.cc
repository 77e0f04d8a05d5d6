#include <lobatto/base/parallel.h>
#include <lobatto/fekete/fe_fekete_base.h>
#include <lobatto/fekete/fekete_tet_tools.h>

#include <deal.II/distributed/tria_base.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_tools.h>

#include <algorithm>
#include <span>
#include <unordered_map>

namespace lobatto::fekete_tools
{
  namespace
  {
    using fekete_tet_tools::indices_by_node;
    using fekete_tools::indices_by_node;

    template <int dim>
    using ActiveCell = typename dealii::DoFHandler<dim>::active_cell_iterator;

    using Cell = ActiveCell<2>;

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
    template <int dim>
    void
    receive_from_owners(
      const dealii::DoFHandler<dim>                                                  &dofs,
      const std::function<void(const ActiveCell<dim> &, const std::vector<Index> &)> &take)
    {
      using Distributed = dealii::parallel::DistributedTriangulationBase<dim>;
      if (dynamic_cast<const Distributed *>(&dofs.get_triangulation()) != nullptr)
        dealii::GridTools::exchange_cell_data_to_ghosts<std::vector<Index>,
                                                        dealii::DoFHandler<dim>>(
          dofs, [](const ActiveCell<dim> &cell) { return indices_by_node(cell); }, take);
    }

    /// Collective.
    template <int dim>
    bool
    ranks_agree(const dealii::DoFHandler<dim> &dof_handler)
    {
      bool broken = false;
      receive_from_owners<dim>(dof_handler,
                               [&](const ActiveCell<dim> &ghost, const std::vector<Index> &theirs) {
                                 broken = broken || theirs != indices_by_node(ghost);
                               });
      return !parallel::any(broken, dof_handler.get_communicator());
    }

    /// Whether all cells of this rank, ghosts included, give each index the same place. The cells
    /// are taken as straight.
    bool
    cells_agree(const dealii::DoFHandler<3> &dof_handler)
    {
      // The nodes of a cell lie far more than this share of its shortest edge apart.
      constexpr double                            same_place = 1e-5;
      std::unordered_map<Index, dealii::Point<3>> places;
      for (const ActiveCell<3> &cell : dof_handler.active_cell_iterators())
        if (!cell->is_artificial())
          {
            const std::vector<Index> indices   = indices_by_node(cell);
            const double             tolerance = same_place * cell->minimum_vertex_distance();
            for (unsigned int i = 0; i < indices.size(); ++i)
              {
                const dealii::Point<3> node  = cell->get_fe().unit_support_point(i);
                dealii::Point<3>       place = cell->vertex(0);
                for (unsigned int d = 0; d < 3; ++d)
                  place += node[d] * (cell->vertex(d + 1) - cell->vertex(0));
                if (places.try_emplace(indices[i], place).first->second.distance(place) > tolerance)
                  return false;
              }
          }
      return true;
    }

    template <int dim>
    struct Node
    {
      Index              index;
      unsigned int       local_index;
      unsigned int       component;
      dealii::Point<dim> position;
    };

    /// Calls `visit(cell, node)` for every node of the owned or ghost cells that are
    /// `chosen(cell)`.
    template <int dim, typename Choice, typename Visitor>
    void
    visit_nodes(const dealii::Mapping<dim>    &mapping,
                const dealii::DoFHandler<dim> &dof_handler,
                const Choice                  &chosen,
                const Visitor                 &visit)
    {
      const dealii::FiniteElement<dim> &fe = dof_handler.get_fe();
      const dealii::Quadrature<dim>     nodes(fe.get_unit_support_points());
      dealii::FEValues<dim> values(mapping, fe, nodes, dealii::update_quadrature_points);
      for (const ActiveCell<dim> &cell : dof_handler.active_cell_iterators())
        if (!cell->is_artificial() && chosen(cell))
          {
            values.reinit(cell);
            const std::vector<Index> indices = indices_by_node(cell);
            for (unsigned int i = 0; i < indices.size(); ++i)
              visit(cell,
                    Node<dim>{indices[i],
                              i,
                              fe.system_to_component_index(i).first,
                              values.quadrature_point(i)});
          }
    }

    template <int dim>
    void
    check_components(const dealii::DoFHandler<dim> &dof_handler,
                     const dealii::Function<dim>   &function)
    {
      if (function.n_components != dof_handler.get_fe().n_components())
        throw std::invalid_argument("the function and the element differ in their components");
    }

    template <int dim>
    std::map<Index, dealii::Point<dim>>
    map_nodes(const dealii::Mapping<dim> &mapping, const dealii::DoFHandler<dim> &dof_handler)
    {
      std::map<Index, dealii::Point<dim>> points;
      visit_nodes(
        mapping,
        dof_handler,
        [](const ActiveCell<dim> &) { return true; },
        [&](const ActiveCell<dim> &, const Node<dim> &node) {
          points.emplace(node.index, node.position);
        });
      return points;
    }

    template <int dim>
    void
    visit_owned_values(const dealii::Mapping<dim>               &mapping,
                       const dealii::DoFHandler<dim>            &dof_handler,
                       const dealii::Function<dim>              &function,
                       const std::function<void(Index, double)> &set)
    {
      check_components(dof_handler, function);
      const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
      std::vector<bool>       done(owned.n_elements());
      visit_nodes(
        mapping,
        dof_handler,
        [](const ActiveCell<dim> &cell) { return cell->is_locally_owned(); },
        [&](const ActiveCell<dim> &, const Node<dim> &node) {
          if (!owned.is_element(node.index) || done[owned.index_within_set(node.index)])
            return;
          done[owned.index_within_set(node.index)] = true;
          set(node.index, function.value(node.position, node.component));
        });
    }

    template <int dim>
    void
    constrain_boundary(const dealii::Mapping<dim>        &mapping,
                       const dealii::DoFHandler<dim>     &dof_handler,
                       const dealii::types::boundary_id   boundary,
                       const dealii::Function<dim>       &function,
                       dealii::AffineConstraints<double> &constraints,
                       const dealii::ComponentMask       &mask)
    {
      check_components(dof_handler, function);
      // Ghost cells count: an owned cell may touch the boundary at a vertex alone.
      visit_nodes(
        mapping,
        dof_handler,
        [](const ActiveCell<dim> &cell) { return cell->at_boundary(); },
        [&](const ActiveCell<dim> &cell, const Node<dim> &node) {
          for (const unsigned int face : cell->face_indices())
            if (cell->at_boundary(face) && cell->face(face)->boundary_id() == boundary &&
                cell->get_fe().has_support_on_face(node.local_index, face) &&
                mask[node.component] && constraints.can_store_line(node.index) &&
                !constraints.is_constrained(node.index))
              {
                constraints.add_line(node.index);
                constraints.set_inhomogeneity(node.index,
                                              function.value(node.position, node.component));
              }
        });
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
        receive_from_owners<2>(dof_handler, adopt);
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

    if (!ranks_agree(dof_handler))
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
    return map_nodes(mapping, dof_handler);
  }

  void
  for_each_nodal_value(const dealii::Mapping<2>                 &mapping,
                       const dealii::DoFHandler<2>              &dof_handler,
                       const dealii::Function<2>                &function,
                       const std::function<void(Index, double)> &set)
  {
    visit_owned_values(mapping, dof_handler, function, set);
  }

  void
  interpolate_boundary_values(const dealii::Mapping<2>          &mapping,
                              const dealii::DoFHandler<2>       &dof_handler,
                              const dealii::types::boundary_id   boundary,
                              const dealii::Function<2>         &function,
                              dealii::AffineConstraints<double> &constraints,
                              const dealii::ComponentMask       &mask)
  {
    constrain_boundary(mapping, dof_handler, boundary, function, constraints, mask);
  }
} // namespace lobatto::fekete_tools

namespace lobatto::fekete_tet_tools
{
  using namespace fekete_tools;

  void
  distribute_dofs(dealii::DoFHandler<3> &dof_handler, const dealii::FiniteElement<3> &fe)
  {
    dof_handler.distribute_dofs(fe);
    check_conformity(dof_handler);
  }

  void
  check_conformity(const dealii::DoFHandler<3> &dof_handler)
  {
    if (parallel::any(!cells_agree(dof_handler), dof_handler.get_communicator()) ||
        !ranks_agree(dof_handler))
      throw std::runtime_error("cells or ranks disagree on the indices of a line or face: deal.II "
                               "orders them otherwise than FE_FeketeTet expects");
  }

  std::vector<Index>
  indices_by_node(const ActiveCell<3> &cell)
  {
    const dealii::FiniteElement<3> &fe = cell->get_fe();
    std::vector<Index>              indices(fe.n_dofs_per_cell());
    cell->get_dof_indices(indices);

    // Each component has a scalar element, and the places of its degrees of freedom in the system.
    std::vector<std::vector<unsigned int>> places(fe.n_components());
    for (unsigned int i = 0; i < indices.size(); ++i)
      places[fe.system_to_component_index(i).first].push_back(i);
    std::vector<Index> by_node = indices;
    for (unsigned int c = 0; c < places.size(); ++c)
      if (const auto *scalar =
            dynamic_cast<const internal::FE_FeketeBase<3> *>(&fe.get_sub_fe(c, 1)))
        {
          const std::vector<unsigned int> &nodes = scalar->nodes_of_dofs(cell);
          for (unsigned int i = 0; i < nodes.size(); ++i)
            by_node[places[c][nodes[i]]] = indices[places[c][i]];
        }
    return by_node;
  }

  std::map<Index, dealii::Point<3>>
  support_points(const dealii::Mapping<3> &mapping, const dealii::DoFHandler<3> &dof_handler)
  {
    return map_nodes(mapping, dof_handler);
  }

  void
  for_each_nodal_value(const dealii::Mapping<3>                 &mapping,
                       const dealii::DoFHandler<3>              &dof_handler,
                       const dealii::Function<3>                &function,
                       const std::function<void(Index, double)> &set)
  {
    visit_owned_values(mapping, dof_handler, function, set);
  }

  void
  interpolate_boundary_values(const dealii::Mapping<3>          &mapping,
                              const dealii::DoFHandler<3>       &dof_handler,
                              const dealii::types::boundary_id   boundary,
                              const dealii::Function<3>         &function,
                              dealii::AffineConstraints<double> &constraints,
                              const dealii::ComponentMask       &mask)
  {
    constrain_boundary(mapping, dof_handler, boundary, function, constraints, mask);
  }
} // namespace lobatto::fekete_tet_tools
