#include <lobatto/mesh/simplex_mesh.h>
#include <lobatto/mesh/triangulation.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/grid/tria_description.h>

namespace lobatto
{
  namespace
  {
    template <int dim>
    using FullyDistributed = dealii::parallel::fullydistributed::Triangulation<dim, dim>;

    /// What deal.II must know of an owned or ghost cell.
    struct CellRecord
    {
      std::span<const unsigned int> vertices;
      std::array<unsigned int, 6>   boundaries = {};
      unsigned int                  id         = 0;
      unsigned int                  owner      = 0;
      unsigned int                  region     = 0;
    };

    struct LocalCells
    {
      MPI_Comm                               communicator;
      std::span<const Point>                 vertices;
      std::size_t                            n_cells;
      std::size_t                            n_global;
      std::function<CellRecord(std::size_t)> cell;
    };

    template <int dim>
    dealii::TriangulationDescription::Description<dim, dim>
    describe(const LocalCells &mesh)
    {
      dealii::TriangulationDescription::Description<dim, dim> description;
      description.comm      = mesh.communicator;
      description.settings  = dealii::TriangulationDescription::default_setting;
      description.smoothing = dealii::Triangulation<dim>::none;
      const auto add_cell   = [&description](const CellRecord &cell) {
        dealii::CellData<dim> &data = description.coarse_cells.emplace_back(dim + 1);
        std::copy_n(cell.vertices.begin(), dim + 1, data.vertices.begin());
        data.material_id = cell.region;
        description.coarse_cell_index_to_coarse_cell_id.push_back(cell.id);
      };
      description.coarse_cells.reserve(mesh.n_cells);
      for (std::size_t index = 0; index < mesh.n_cells; ++index)
        add_cell(mesh.cell(index));

      // deal.II would give an empty rank a hypercube, which no element on simplices fits.
      std::span<const Point> vertices = mesh.vertices;
      if (mesh.n_cells == 0)
        {
          vertices =
            reference_cell(dim == 2 ? CellShape::triangle : CellShape::tetrahedron).vertices;
          add_cell({std::array{0U, 1U, 2U, 3U}});
        }
      for (const Point &vertex : vertices)
        {
          dealii::Point<dim> &point = description.coarse_cell_vertices.emplace_back();
          for (unsigned int d = 0; d < dim; ++d)
            point[d] = vertex[d];
        }
      return description;
    }

    /// deal.II takes owners and boundary ids from the description's `cell_infos`, but sorts those
    /// with a search in every comparison, which takes longer than all the rest. This sets them
    /// directly, at the last step of the creation.
    template <int dim>
    class QuickTriangulation : public FullyDistributed<dim>
    {
    public:
      explicit QuickTriangulation(const LocalCells &mesh)
        : FullyDistributed<dim>(mesh.communicator)
        , pending(&mesh)
        , n_global(mesh.n_global)
      {
        this->create_triangulation(describe<dim>(mesh));
        pending = nullptr;
      }

    private:
      void
      update_number_cache() final
      {
        auto cell = this->begin_active();
        for (std::size_t index = 0; pending != nullptr && index < pending->n_cells; ++index, ++cell)
          {
            const CellRecord given = pending->cell(index);
            cell->set_subdomain_id(given.owner);
            for (unsigned int face = 0; face <= dim; ++face)
              if (given.boundaries[face] != interior_face)
                cell->face(face)->set_boundary_id(given.boundaries[face]);
          }
        // NOLINTNEXTLINE(bugprone-parent-virtual-call)
        dealii::parallel::TriangulationBase<dim, dim>::update_number_cache();
        this->number_cache.number_of_global_coarse_cells = n_global;
      }

      const LocalCells *pending;
      std::size_t       n_global;
    };
  } // namespace

  std::shared_ptr<DistributedTriangulation>
  make_triangulation(const DistributedTriangles &mesh)
  {
    const auto record = [&mesh](const std::size_t index) {
      const DistributedTriangles::Cell &cell = mesh.cells[index];
      return CellRecord{cell.vertices,
                        {cell.boundaries[0], cell.boundaries[1], cell.boundaries[2]},
                        cell.id,
                        cell.owner,
                        mesh.region(cell)};
    };
    return std::make_shared<QuickTriangulation<2>>(
      LocalCells{mesh.communicator, mesh.vertices, mesh.cells.size(), mesh.n_global, record});
  }

  template <int dim>
  std::shared_ptr<FullyDistributed<dim>>
  internal::make_triangulation(const SimplexMesh &mesh)
  {
    const auto record = [&mesh](const std::size_t index) {
      const Simplex &cell = mesh.cells[index];
      return CellRecord{
        cell.vertices, mesh.boundaries_by_face(cell), cell.id, cell.owner, mesh.info(index).region};
    };
    return std::make_shared<QuickTriangulation<dim>>(
      LocalCells{mesh.communicator, mesh.points, mesh.cells.size(), mesh.n_global, record});
  }

  template std::shared_ptr<FullyDistributed<2>>
  internal::make_triangulation<2>(const SimplexMesh &);
  template std::shared_ptr<FullyDistributed<3>>
  internal::make_triangulation<3>(const SimplexMesh &);
} // namespace lobatto
