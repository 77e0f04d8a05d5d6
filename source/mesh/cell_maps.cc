#include <lobatto/base/assertions.h>
#include <lobatto/mesh/cell_maps.h>

#include "cells.h"

namespace lobatto::internal
{
  namespace
  {
    /// A curved cell is outlined by a lattice with this many intervals along each edge.
    constexpr int outline_intervals = 4;

    /// A curved side bulges beyond that lattice by less than this share of the cell's diameter.
    constexpr double bulge = 0.1;

    const std::vector<Point> &
    outline_of(const CellShape shape)
    {
      static const auto outlines = [] {
        std::array<std::vector<Point>, static_cast<std::size_t>(CellShape::hexahedron) + 1> points;
        for (std::size_t s = 1; s < points.size(); ++s)
          for (const auto &[i, j, k] : lattice(static_cast<CellShape>(s), outline_intervals))
            points[s].push_back((1. / outline_intervals) * Point(i, j, k));
        return points;
      }();
      return outlines[static_cast<std::size_t>(shape)];
    }
  } // namespace

  bool
  find_affine_map(const CellShape shape, const std::span<const Point> vertices, AffineMap &map)
  {
    const ReferenceCell &reference = reference_cell(shape);
    LOBATTO_ASSERT(vertices.size() >= reference.vertices.size());
    map = {vertices[0]};
    for (unsigned int d = 0; d < reference.dimension; ++d)
      map.jacobian.columns[d] = vertices[reference.is_simplex ? d + 1 : 1U << d] - vertices[0];
    if (reference.is_simplex)
      return true;

    // The vertices of a cell far from the origin are known to fewer digits.
    double shortest = HUGE_VAL;
    for (unsigned int d = 0; d < reference.dimension; ++d)
      shortest = std::min(shortest, norm(map.jacobian.columns[d]));
    const double rounding = 1e-14 * shortest + 1e-15 * norm(vertices[0]);
    for (std::size_t v = 3; v < reference.vertices.size(); ++v)
      if (norm(map.origin + map.jacobian.apply(reference.vertices[v]) - vertices[v]) > rounding)
        return false;
    return true;
  }

  std::array<Point, 8>
  CellMaps::vertices(const std::size_t cell) const
  {
    const std::vector<Point> &reference = reference_cell(info(cell).shape).vertices;
    std::array<Point, 8>      result;
    map(cell, reference, std::span(result).first(reference.size()), {});
    return result;
  }

  bool
  CellMaps::affine_map(const std::size_t cell, AffineMap &map) const
  {
    const CellInfo kind = info(cell);
    return !kind.curved && find_affine_map(kind.shape, vertices(cell), map);
  }

  BoundingBox
  CellMaps::box(const std::size_t cell) const
  {
    const CellInfo kind = info(cell);
    if (!kind.curved)
      {
        const std::array<Point, 8> corners = vertices(cell);
        return BoundingBox::of({corners.data(), reference_cell(kind.shape).vertices.size()});
      }
    std::vector<Point> outline(outline_of(kind.shape).size());
    map(cell, outline_of(kind.shape), outline, {});
    const BoundingBox tight = BoundingBox::of(outline);
    return tight.widened(bulge * tight.diameter());
  }

  unsigned int
  CoarseMeshMaps::dimension() const
  {
    return mesh.dimension;
  }

  std::size_t
  CoarseMeshMaps::n_cells() const
  {
    return mesh.cells.size();
  }

  CellInfo
  CoarseMeshMaps::info(const std::size_t cell) const
  {
    const CoarseMesh::Cell &entry = mesh.cells[cell];
    return {entry.shape, entry.map != nullptr, entry.region, static_cast<unsigned int>(cell)};
  }

  void
  CoarseMeshMaps::map(const std::size_t            cell,
                      const std::span<const Point> reference,
                      const std::span<Point>       positions,
                      const std::span<Jacobian>    jacobians) const
  {
    mesh.map(cell, reference, positions, jacobians);
  }

  std::array<Point, 8>
  CoarseMeshMaps::vertices(const std::size_t cell) const
  {
    return corners_of(mesh, mesh.cells[cell]);
  }
} // namespace lobatto::internal
