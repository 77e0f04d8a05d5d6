#include <lobatto/fekete/fe_fekete.h>
#include <lobatto/fekete/mapping_fekete.h>
#include <lobatto/fekete/points.h>
#include <lobatto/mesh/distributed_triangles.h>
#include <lobatto/problem/cell_inversion.h>
#include <lobatto/problem/coarse_mesh.h>

#include <deal.II/grid/manifold.h>
#include <deal.II/grid/tria_accessor.h>

namespace lobatto
{
  namespace
  {
    template <typename Coordinates>
    Point
    to_point(const Coordinates &p)
    {
      return {p[0], p[1]};
    }

    void
    blend_line(const MappingFekete::Cell   &cell,
               const unsigned int           line,
               const std::span<const Point> nodes,
               const std::span<Point>       positions)
    {
      // Both neighbours ask the manifold in the line's own direction, and so get the same curve.
      unsigned int a = line;
      unsigned int b = (line + 1) % 3;
      if (!cell->line_orientation(line))
        std::swap(a, b);
      const dealii::Manifold<2> &manifold = cell->line(line)->get_manifold();
      const dealii::Point<2>     start    = cell->vertex(a);
      const dealii::Point<2>     end      = cell->vertex(b);

      for (std::size_t i = 3; i < nodes.size(); ++i)
        {
          const std::array lambda = {1 - nodes[i][0] - nodes[i][1], nodes[i][0], nodes[i][1]};
          const double     t      = (1 + lambda[b] - lambda[a]) / 2;
          const Point      offset =
            to_point(manifold.get_intermediate_point(start, end, t) - (start + t * (end - start)));
          positions[i] = positions[i] + (lambda[a] * lambda[b] / (t * (1 - t))) * offset;
        }
    }

    void
    follow_manifolds(const MappingFekete::Cell   &cell,
                     const std::span<const Point> nodes,
                     const std::span<Point>       positions)
    {
      const std::array vertices = {
        to_point(cell->vertex(0)), to_point(cell->vertex(1)), to_point(cell->vertex(2))};
      map_straight_cell(CellShape::triangle, vertices, nodes, positions, {});
      for (const unsigned int line : cell->line_indices())
        if (cell->line(line)->manifold_id() != dealii::numbers::flat_manifold_id)
          blend_line(cell, line, nodes, positions);
    }
  } // namespace

  MappingFekete::MappingFekete(const unsigned int degree)
    : MappingFekete(degree, follow_manifolds)
  {
  }

  MappingFekete::MappingFekete(const unsigned int degree, Geometry cell_geometry)
    : MappingFE(FE_Fekete(degree))
    , nodes(fekete_points(degree))
    , geometry(std::move(cell_geometry))
  {
  }

  MappingFekete::MappingFekete(const unsigned int                                 degree,
                               const std::shared_ptr<const DistributedTriangles> &mesh)
    : MappingFekete(degree, [mesh](const Cell &cell, const auto reference, const auto positions) {
      mesh->map(mesh->cells.at(cell->index()), reference, positions, {});
    })
  {
  }

  std::unique_ptr<dealii::Mapping<2>>
  MappingFekete::clone() const
  {
    return std::make_unique<MappingFekete>(*this);
  }

  dealii::Point<2>
  MappingFekete::transform_real_to_unit_cell(const Cell &cell, const dealii::Point<2> &point) const
  {
    const std::vector<dealii::Point<2>> support_points = compute_mapping_support_points(cell);

    // Positions are relative to the target, which keeps the digits of small, distant cells.
    const auto map = [&](const Point &reference, Point &position, Jacobian &jacobian) {
      const dealii::Point<2> p(reference[0], reference[1]);
      position = jacobian.columns[0] = jacobian.columns[1] = {};
      for (unsigned int i = 0; i < support_points.size(); ++i)
        {
          const Point                offset = to_point(support_points[i] - point);
          const dealii::Tensor<1, 2> slope  = fe->shape_grad(i, p);
          position                          = position + fe->shape_value(i, p) * offset;
          for (unsigned int d = 0; d < 2; ++d)
            jacobian.columns[d] = jacobian.columns[d] + slope[d] * offset;
        }
    };
    const Point nearest = invert_cell_map(CellShape::triangle, map, Point()).reference;
    Point       miss;
    Jacobian    jacobian;
    map(nearest, miss, jacobian);
    const Point reference = nearest - jacobian.apply_inverse(miss);
    return {reference[0], reference[1]};
  }

  std::vector<dealii::Point<2>>
  MappingFekete::compute_mapping_support_points(const Cell &cell) const
  {
    std::vector<Point> positions(nodes.size());
    geometry(cell, nodes, positions);

    std::vector<dealii::Point<2>> points;
    points.reserve(positions.size());
    for (const Point &position : positions)
      points.emplace_back(position[0], position[1]);
    return points;
  }
} // namespace lobatto
