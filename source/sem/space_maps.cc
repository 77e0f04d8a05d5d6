#include <lobatto/base/errors.h>

#include "space_maps.h"

namespace lobatto::internal::sem
{
  namespace
  {
    /// These are determinants over the product of the lengths of the columns: the least that is
    /// used, and the most negative that can be the noise in a mesh file.
    constexpr double least_determinant = 1e-7;
    constexpr double inverted          = -1e-4;

    /// A corner of 180 degrees has a vanishing determinant. A tiny one in its place ties the two
    /// tangential derivatives together, which is right for a smooth solution.
    void
    keep_regular(Jacobian &jacobian, const Point &position, const unsigned int dimension)
    {
      double scale = 1;
      for (const Point &column : jacobian.columns)
        scale *= dot(column, column);
      const double determinant = jacobian.determinant();
      if (determinant > 0 &&
          determinant * determinant > least_determinant * least_determinant * scale)
        return;
      const Point normal = cross(jacobian.columns[1], jacobian.columns[2]);
      scale              = std::sqrt(scale);
      if (!(determinant > inverted * scale && scale * norm(normal) > 0))
        throw InputError("Mesh",
                         "a cell is inverted or collapsed at " + format_point(position, dimension));
      jacobian.columns[0] =
        jacobian.columns[0] +
        ((least_determinant * scale - determinant) / dot(normal, normal)) * normal;
    }
  } // namespace

  void
  SpaceMaps::map_batch(const Batch &batch, MappedPoints &points) const
  {
    LOBATTO_ASSERT(points.layout == MappedPoints::Layout::interleaved);
    points.reinit(*this, batch.first, batch.n_cells, batch.basis->nodes);
  }

  void
  SpaceMaps::map_face(const std::size_t cell, const unsigned int face, MappedPoints &points) const
  {
    points.reinit(*this, cell, 1, space.batch_of(cell).basis->face_rules[face], face);
  }

  unsigned int
  SpaceMaps::dimension() const
  {
    return space.dimension;
  }

  std::size_t
  SpaceMaps::n_cells() const
  {
    return space.cells.size();
  }

  CellInfo
  SpaceMaps::info(const std::size_t cell) const
  {
    const unsigned int      index = space.cells[cell].octant.tree;
    const CoarseMesh::Cell &tree  = space.coarse->cells[index];
    return {tree.shape, tree.map != nullptr, tree.region, index};
  }

  void
  SpaceMaps::map(const std::size_t            cell,
                 const std::span<const Point> reference,
                 const std::span<Point>       positions,
                 const std::span<Jacobian>    jacobians) const
  {
    space.map(cell, reference, positions, jacobians);
    for (std::size_t q = 0; q < jacobians.size() && !space.batch_of(cell).affine; ++q)
      keep_regular(jacobians[q], positions[q], space.dimension);
  }

  bool
  SpaceMaps::affine_map(const std::size_t cell, AffineMap &map) const
  {
    if (space.batch_of(cell).affine)
      map = space.affine_map(cell);
    return space.batch_of(cell).affine;
  }
} // namespace lobatto::internal::sem
