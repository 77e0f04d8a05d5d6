#include <lobatto/grid/reference_points.h>

#include "discretisation.h"

namespace lobatto::internal::fekete
{
  Discretisation::Discretisation(std::shared_ptr<const DistributedTriangles> triangles_,
                                 const unsigned int                          degree)
    : TriangleMaps(*triangles_, triangles_->cells)
    , triangles(std::move(triangles_))
    , basis(degree)
    , n_owned_batches((mesh.n_owned + lanes - 1) / lanes)
    , n_batches(n_owned_batches + (mesh.cells.size() - mesh.n_owned + lanes - 1) / lanes)
  {
    for (unsigned int face = 0; face < face_rules.size(); ++face)
      face_rules[face] = face_product(CellShape::triangle, face, basis.xi);
  }

  void
  Discretisation::map_batch(const std::size_t batch, MappedPoints &points) const
  {
    LOBATTO_ASSERT(batch < n_batches && points.layout == MappedPoints::Layout::interleaved);
    points.reinit(*this, first_cell(batch), cells(batch).size(), basis.quadrature);
  }

  void
  Discretisation::map_face(const std::size_t  cell,
                           const unsigned int face,
                           MappedPoints      &points) const
  {
    points.reinit(*this, cell, 1, face_rules[face], face);
  }
} // namespace lobatto::internal::fekete
