// Distributed meshes of simplices as deal.II sees them.
#pragma once

#include <lobatto/mesh/distributed_triangles.h>

namespace dealii::parallel::fullydistributed
{
  template <int dim, int spacedim>
  class Triangulation;
} // namespace dealii::parallel::fullydistributed

namespace lobatto
{
  using DistributedTriangulation = dealii::parallel::fullydistributed::Triangulation<2, 2>;

  /// Collective. The active cell of index i is `mesh.cells[i]`, with its vertices in the same
  /// order; its material id is the region part, and its boundary ids are the boundary parts. A rank
  /// without cells gets one artificial triangle.
  std::shared_ptr<DistributedTriangulation>
  make_triangulation(const DistributedTriangles &mesh);

  namespace internal
  {
    class SimplexMesh;

    /// Makes such a triangulation from a mesh of that dimension, which is 2 or 3.
    template <int dim>
    std::shared_ptr<dealii::parallel::fullydistributed::Triangulation<dim, dim>>
    make_triangulation(const SimplexMesh &mesh);
  } // namespace internal
} // namespace lobatto
