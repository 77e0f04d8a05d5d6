// The one place where a deal.II DoFHandler numbers the entities of a mesh.
#include <lobatto/grid/dof_map.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_simplex_p_bubbles.h>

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
  EntityNumbers::EntityNumbers(const Triangulation &triangulation, const Cells cells)
  {
    constexpr int           dim = Triangulation::dimension;
    dealii::DoFHandler<dim> handler(triangulation);
    handler.distribute_dofs(*make_entity_element<dim>(triangulation));
    const dealii::IndexSet &owned = handler.locally_owned_dofs();
    LOBATTO_ASSERT(owned.n_elements() == 0 || owned.is_contiguous());

    std::vector<unsigned int>                    numbers;
    std::vector<dealii::types::global_dof_index> of_cell(handler.get_fe().n_dofs_per_cell());
    numbers.reserve(of_cell.size() * triangulation.n_active_cells());
    for (const auto &cell : handler.active_cell_iterators())
      if (cells == Cells::owned ? cell->is_locally_owned() : !cell->is_artificial())
        {
          cell->get_dof_indices(of_cell);
          numbers.insert(numbers.end(), of_cell.begin(), of_cell.end());
        }
    assign(numbers,
           entity_dimensions(handler.get_fe()),
           owned.n_elements(),
           triangulation.get_communicator());
  }

  template EntityNumbers::EntityNumbers(const dealii::Triangulation<2, 2> &, Cells);
  template EntityNumbers::EntityNumbers(const dealii::Triangulation<3, 3> &, Cells);
  template EntityNumbers::EntityNumbers(
    const dealii::parallel::fullydistributed::Triangulation<2, 2> &,
    Cells);
  template EntityNumbers::EntityNumbers(
    const dealii::parallel::fullydistributed::Triangulation<3, 3> &,
    Cells);
} // namespace lobatto::internal
