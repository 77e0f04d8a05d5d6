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

      auto &info        = description.cell_infos[0].emplace_back();
      info.id           = dealii::CellId(cell.id, {}).to_binary<2>();
      info.subdomain_id = info.level_subdomain_id = cell.owner;
      info.manifold_id                            = dealii::numbers::flat_manifold_id;
      info.manifold_line_ids.fill(dealii::numbers::flat_manifold_id);
      for (unsigned int face = 0; face < 3; ++face)
        if (cell.boundaries[face] != interior_face)
          info.boundary_ids.emplace_back(face, cell.boundaries[face]);
    }
  } // namespace

  std::shared_ptr<DistributedTriangulation>
  make_triangulation(const DistributedTriangles &mesh)
  {
    Description description;
    description.comm      = mesh.communicator;
    description.settings  = dealii::TriangulationDescription::default_setting;
    description.smoothing = dealii::Triangulation<2>::none;
    description.cell_infos.resize(1);
    description.cell_infos[0].reserve(mesh.cells.size());
    description.coarse_cells.reserve(mesh.cells.size());
    for (const Point &vertex : mesh.vertices)
      description.coarse_cell_vertices.emplace_back(vertex[0], vertex[1]);
    for (const DistributedTriangles::Cell &cell : mesh.cells)
      describe(cell, mesh.region(cell), description);

    // deal.II would give an empty rank a quadrilateral, which no triangular element fits.
    if (mesh.cells.empty())
      {
        description.coarse_cell_vertices = {{0., 0.}, {1., 0.}, {0., 1.}};
        describe({.vertices = {0, 1, 2}, .owner = dealii::numbers::artificial_subdomain_id},
                 0,
                 description);
      }

    auto triangulation = std::make_shared<DistributedTriangulation>(mesh.communicator);
    triangulation->create_triangulation(description);
    return triangulation;
  }
} // namespace lobatto
