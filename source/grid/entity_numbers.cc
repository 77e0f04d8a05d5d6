#include <lobatto/base/parallel.h>
#include <lobatto/grid/dof_map.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_simplex_p_bubbles.h>

#include <algorithm>

namespace lobatto::internal
{
  namespace
  {
    /// An element with one unknown on each entity. The direction of edges and faces, which deal.II
    /// gets wrong on simplices, then does not matter.
    template <int dim>
    std::unique_ptr<dealii::FiniteElement<dim>>
    make_entity_element(const dealii::Triangulation<dim> &triangulation)
    {
      if (triangulation.all_reference_cells_are_hyper_cube())
        return std::make_unique<dealii::FE_Q<dim>>(2);
      if constexpr (dim == 2)
        return std::make_unique<dealii::FE_SimplexP<2>>(2);
      else
        return std::make_unique<dealii::FE_SimplexP_Bubbles<dim>>(2);
    }

    /// The dimension of each entity of a cell.
    template <int dim>
    std::vector<std::uint8_t>
    entity_dimensions(const dealii::FiniteElement<dim> &element)
    {
      const dealii::ReferenceCell shape = element.reference_cell();
      std::vector<std::uint8_t>   result(shape.n_vertices(), 0);
      result.insert(result.end(), shape.n_lines(), 1);
      result.insert(result.end(), dim == 3 ? shape.n_faces() : 0, 2);
      result.resize(element.n_dofs_per_cell(), dim);
      return result;
    }
  } // namespace

  template <typename Triangulation>
  EntityNumbers::EntityNumbers(const Triangulation &triangulation)
  {
    constexpr int           dim = Triangulation::dimension;
    dealii::DoFHandler<dim> handler(triangulation);
    handler.distribute_dofs(*make_entity_element<dim>(triangulation));
    n_per_cell = handler.get_fe().n_dofs_per_cell();

    const dealii::IndexSet &owned   = handler.locally_owned_dofs();
    const std::size_t       n_owned = owned.n_elements();
    const std::uint64_t     first   = n_owned > 0 ? owned.nth_index_in_set(0) : 0;
    LOBATTO_ASSERT(n_owned == 0 || owned.is_contiguous());

    std::vector<dealii::types::global_dof_index> numbers;
    std::vector<dealii::types::global_dof_index> of_cell(n_per_cell);
    numbers.reserve(std::size_t(n_per_cell) * triangulation.n_active_cells());
    for (const auto &cell : handler.active_cell_iterators())
      if (!cell->is_artificial())
        {
          cell->get_dof_indices(of_cell);
          numbers.insert(numbers.end(), of_cell.begin(), of_cell.end());
        }

    const auto is_ghost = [=](const std::uint64_t number) { return number - first >= n_owned; };
    std::vector<std::uint64_t> ghosts;
    std::ranges::copy_if(numbers, std::back_inserter(ghosts), is_ghost);
    std::ranges::sort(ghosts);
    ghosts.erase(std::unique(ghosts.begin(), ghosts.end()), ghosts.end());
    partition = std::make_unique<Partition>(n_owned, ghosts, triangulation.get_communicator());

    const std::vector<std::uint8_t> in_cell = entity_dimensions(handler.get_fe());
    dimensions.resize(n_owned + ghosts.size());
    global_numbers.resize(dimensions.size());
    indices.resize(numbers.size());
    for (std::size_t start = 0; start < numbers.size(); start += n_per_cell)
      for (unsigned int k = 0; k < n_per_cell; ++k)
        {
          const std::uint64_t number = numbers[start + k];
          const std::size_t   local =
            is_ghost(number) ? n_owned + (std::ranges::lower_bound(ghosts, number) - ghosts.begin())
                               : number - first;
          indices[start + k]    = local;
          dimensions[local]     = in_cell[k];
          global_numbers[local] = number;
        }
  }

  template EntityNumbers::EntityNumbers(const dealii::Triangulation<2, 2> &);
  template EntityNumbers::EntityNumbers(const dealii::Triangulation<3, 3> &);
  template EntityNumbers::EntityNumbers(
    const dealii::parallel::fullydistributed::Triangulation<2, 2> &);
  template EntityNumbers::EntityNumbers(
    const dealii::parallel::fullydistributed::Triangulation<3, 3> &);
} // namespace lobatto::internal
