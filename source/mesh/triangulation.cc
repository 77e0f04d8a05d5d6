#include <lobatto/mesh/triangulation.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/grid/tria_description.h>

namespace lobatto
{
  namespace
  {
    using Description = dealii::TriangulationDescription::Description<2, 2>;

    void
    describe(const DistributedTriangles::Cell &cell,
             const unsigned int                region,
             Description                      &description)
    {
      dealii::CellData<2> &data = description.coarse_cells.emplace_back(3);
      data.vertices.assign(cell.vertices.begin(), cell.vertices.end());
      data.material_id = region;
      description.coarse_cell_index_to_coarse_cell_id.push_back(cell.id);
    }

    /// deal.II takes owners and boundary ids from the description's `cell_infos`, but sorts those
    /// with a search in every comparison, which takes longer than all the rest. This sets them
    /// directly, at the last step of the creation.
    class QuickTriangulation : public DistributedTriangulation
    {
    public:
      QuickTriangulation(const DistributedTriangles &triangles, const Description &description)
        : DistributedTriangulation(triangles.communicator)
        , pending(&triangles)
        , n_global(triangles.n_global)
      {
        create_triangulation(description);
        pending = nullptr;
      }

    private:
      void
      update_number_cache() final
      {
        auto cell = begin_active();
        for (std::size_t index = 0; pending != nullptr && index < pending->cells.size();
             ++index, ++cell)
          {
            const DistributedTriangles::Cell &given = pending->cells[index];
            cell->set_subdomain_id(given.owner);
            for (unsigned int face = 0; face < 3; ++face)
              if (given.boundaries[face] != interior_face)
                cell->face(face)->set_boundary_id(given.boundaries[face]);
          }
        // NOLINTNEXTLINE(bugprone-parent-virtual-call)
        dealii::parallel::TriangulationBase<2, 2>::update_number_cache();
        number_cache.number_of_global_coarse_cells = n_global;
      }

      const DistributedTriangles *pending;
      std::size_t                 n_global;
    };
  } // namespace

  std::shared_ptr<DistributedTriangulation>
  make_triangulation(const DistributedTriangles &mesh)
  {
    Description description;
    description.comm      = mesh.communicator;
    description.settings  = dealii::TriangulationDescription::default_setting;
    description.smoothing = dealii::Triangulation<2>::none;
    description.coarse_cells.reserve(mesh.cells.size());
    for (const Point &vertex : mesh.vertices)
      description.coarse_cell_vertices.emplace_back(vertex[0], vertex[1]);
    for (const DistributedTriangles::Cell &cell : mesh.cells)
      describe(cell, mesh.region(cell), description);

    // deal.II would give an empty rank a quadrilateral, which no triangular element fits.
    if (mesh.cells.empty())
      {
        description.coarse_cell_vertices = {{0., 0.}, {1., 0.}, {0., 1.}};
        describe({.vertices = {0, 1, 2}}, 0, description);
      }

    return std::make_shared<QuickTriangulation>(mesh, description);
  }
} // namespace lobatto
