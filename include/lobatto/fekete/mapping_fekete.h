// Curved triangles for deal.II: the geometry of each cell is interpolated at the Fekete points.
//
// A line (a, b) with a manifold lies d(t) off its chord. With barycentric coordinates λ, the cell
// moves by λa λb d(t) / (t (1 - t)) at t = (1 + λb - λa) / 2 (Szabó and Babuška's blending). This
// is smooth up to the vertices, so convergence in the degree stays spectral.
#pragma once

#include <lobatto/numerics/point.h>

#include <deal.II/fe/mapping_fe.h>

#include <functional>
#include <span>

namespace lobatto
{
  struct DistributedTriangles;

  class MappingFekete : public dealii::MappingFE<2>
  {
  public:
    using Cell = dealii::Triangulation<2>::cell_iterator;

    /// Writes the positions of reference points of a cell, as CellMap and CoarseMesh::map() do.
    using Geometry = std::function<
      void(const Cell &, std::span<const Point> reference, std::span<Point> positions)>;

    /// Follows the manifolds of the lines. Those of the cells are not used.
    explicit MappingFekete(unsigned int degree);

    /// Follows the given geometry, and no manifold.
    MappingFekete(unsigned int degree, Geometry cell_geometry);

    /// Follows the exact curves of a mesh, on the result of `make_triangulation(*mesh)`.
    MappingFekete(unsigned int degree, const std::shared_ptr<const DistributedTriangles> &mesh);

    std::unique_ptr<dealii::Mapping<2>>
    clone() const override;

    /// Outside the cell the map is continued linearly, as a polynomial of high degree is wild
    /// there.
    dealii::Point<2>
    transform_real_to_unit_cell(const Cell &cell, const dealii::Point<2> &point) const override;

  protected:
    std::vector<dealii::Point<2>>
    compute_mapping_support_points(const Cell &cell) const override;

  private:
    std::vector<Point> nodes;
    Geometry           geometry;
  };
} // namespace lobatto
