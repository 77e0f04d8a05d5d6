// The one place where a deal.II DoFHandler numbers the entities of a mesh.
#include <lobatto/grid/dof_map.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe.h>

namespace lobatto::internal
{
  namespace
  {
    /// An element with one unknown on each entity. The direction of edges and faces, which deal.II
    /// gets wrong on simplices, then does not matter. It has no shape functions, because those of
    /// FE_SimplexP_Bubbles take as long to make as thousands of cells take to assemble.
    template <int dim>
    class EntityElement : public dealii::FiniteElement<dim>
    {
    public:
      explicit EntityElement(const dealii::FiniteElementData<dim> &counts)
        : dealii::FiniteElement<dim>(counts, {false}, {dealii::ComponentMask(1, true)})
      {
      }

      std::unique_ptr<dealii::FiniteElement<dim>>
      clone() const override
      {
        return std::make_unique<EntityElement>(*this);
      }

      std::string
      get_name() const override
      {
        return "EntityElement";
      }

    private:
      using Data         = typename dealii::FiniteElement<dim>::InternalDataBase;
      using CellIterator = typename dealii::Triangulation<dim>::cell_iterator;
      using MappingData  = typename dealii::Mapping<dim>::InternalDataBase;
      using Geometry     = dealii::internal::FEValuesImplementation::MappingRelatedData<dim>;
      using Output       = dealii::internal::FEValuesImplementation::FiniteElementRelatedData<dim>;

      // The rest is what FEValues would call.
      dealii::UpdateFlags
      requires_update_flags(dealii::UpdateFlags) const override
      {
        throw dealii::ExcNotImplemented();
      }

      std::unique_ptr<Data>
      get_data(dealii::UpdateFlags,
               const dealii::Mapping<dim> &,
               const dealii::Quadrature<dim> &,
               Output &) const override
      {
        throw dealii::ExcNotImplemented();
      }

      void
      fill_fe_values(const CellIterator &,
                     dealii::CellSimilarity::Similarity,
                     const dealii::Quadrature<dim> &,
                     const dealii::Mapping<dim> &,
                     const MappingData &,
                     const Geometry &,
                     const Data &,
                     Output &) const override
      {
        throw dealii::ExcNotImplemented();
      }

      void
      fill_fe_subface_values(const CellIterator &,
                             unsigned int,
                             unsigned int,
                             const dealii::Quadrature<dim - 1> &,
                             const dealii::Mapping<dim> &,
                             const MappingData &,
                             const Geometry &,
                             const Data &,
                             Output &) const override
      {
        throw dealii::ExcNotImplemented();
      }
    };

    template <int dim>
    EntityElement<dim>
    make_entity_element(const dealii::Triangulation<dim> &triangulation)
    {
      const bool                is_simplex = !triangulation.all_reference_cells_are_hyper_cube();
      std::vector<unsigned int> counts(dim + 1, 1);

      // The interior of a triangle is always condensed, and needs no number.
      counts[dim] = is_simplex && dim == 2 ? 0 : 1;
      return EntityElement<dim>({counts,
                                 is_simplex ? dealii::ReferenceCells::get_simplex<dim>()
                                            : dealii::ReferenceCells::get_hypercube<dim>(),
                                 /* n_components = */ 1,
                                 /* degree = */ 2,
                                 dealii::FiniteElementData<dim>::H1});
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
    handler.distribute_dofs(make_entity_element<dim>(triangulation));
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
