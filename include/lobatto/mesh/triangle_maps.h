#pragma once

#include <lobatto/mesh/cell_maps.h>
#include <lobatto/mesh/distributed_triangles.h>

namespace lobatto::internal
{
  /// A view of some triangles of a mesh. Both must outlive it.
  class TriangleMaps : public CellMaps
  {
  public:
    TriangleMaps(const DistributedTriangles                       &mesh_,
                 const std::span<const DistributedTriangles::Cell> list_)
      : mesh(mesh_)
      , list(list_)
    {
    }

    unsigned int
    dimension() const final
    {
      return 2;
    }

    std::size_t
    n_cells() const final
    {
      return list.size();
    }

    CellInfo
    info(const std::size_t cell) const final
    {
      return {CellShape::triangle,
              mesh.is_curved(list[cell]),
              mesh.region(list[cell]),
              list[cell].coarse_cell};
    }

    void
    map(const std::size_t            cell,
        const std::span<const Point> reference,
        const std::span<Point>       positions,
        const std::span<Jacobian>    jacobians) const final
    {
      mesh.map(list[cell], reference, positions, jacobians);
    }

    std::array<Point, 8>
    vertices(const std::size_t cell) const final
    {
      const std::array<unsigned int, 3> &corners = list[cell].vertices;
      return {mesh.vertices[corners[0]], mesh.vertices[corners[1]], mesh.vertices[corners[2]]};
    }

    const DistributedTriangles &mesh;

  private:
    std::span<const DistributedTriangles::Cell> list;
  };
} // namespace lobatto::internal
