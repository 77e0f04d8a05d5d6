#include <lobatto/base/errors.h>

#include <algorithm>
#include <numbers>

#include "cells.h"
#include "shapes.h"

namespace lobatto::internal
{
  namespace
  {
    /// Blends a side of the core linearly into its equiangular projection on the circle or sphere.
    /// The first reference coordinate runs outward.
    class ShellMap : public CellMap
    {
    public:
      void
      evaluate(const std::span<const Point> reference,
               const std::span<Point>       positions,
               const std::span<Jacobian>    jacobians) const override
      {
        for (std::size_t i = 0; i < reference.size(); ++i)
          {
            Jacobian jacobian;
            positions[i] = map(reference[i], jacobian);
            if (!jacobians.empty())
              jacobians[i] = jacobian;
          }
      }

      /// The side's normal and then its tangents, right-handed.
      std::array<Point, 3> frame;
      unsigned int         n_tangents = 1;
      double               core       = 0;
      double               radius     = 0;

      /// The extent along z of a cylinder's layer; a disk has no height.
      double bottom = 0;
      double height = 0;

    private:
      Point
      map(const Point &reference, Jacobian &jacobian) const
      {
        Point inner = core * frame[0];
        Point ray   = frame[0];
        Point slopes;
        for (unsigned int d = 1; d <= n_tangents; ++d)
          {
            const double tangent = std::tan(std::numbers::pi / 2 * (reference[d] - 0.5));
            slopes[d]            = std::numbers::pi / 2 * (1 + tangent * tangent);
            inner                = inner + core * (2 * reference[d] - 1) * frame[d];
            ray                  = ray + tangent * frame[d];
          }
        const double length = norm(ray);
        const Point  unit   = (1 / length) * ray;
        const double r      = reference[0];

        jacobian.columns[0] = radius * unit - inner;
        for (unsigned int d = 1; d <= n_tangents; ++d)
          jacobian.columns[d] =
            2 * core * (1 - r) * frame[d] +
            r * radius * slopes[d] / length * (frame[d] - dot(unit, frame[d]) * unit);
        if (height > 0)
          jacobian.columns[2] = {0, 0, height};
        return (1 - r) * inner + r * radius * unit + Point(0, 0, bottom + reference[2] * height);
      }
    };

    /// Adds a cell, sharing the vertices that the mesh has already.
    CoarseMesh::Cell &
    add_cell(CoarseMesh &mesh, const std::vector<Point> &corners)
    {
      const BoundingBox bounds    = BoundingBox::of(corners);
      const Point       tolerance = 1e-6 * (bounds.upper - bounds.lower);
      CoarseMesh::Cell &cell      = mesh.cells.emplace_back();
      cell.shape                  = hypercube(mesh.dimension);
      for (std::size_t v = 0; v < corners.size(); ++v)
        {
          const auto same  = std::ranges::find_if(mesh.vertices, [&](const Point &vertex) {
            const Point gap = vertex - corners[v];
            return std::hypot(gap[0], gap[1]) <= tolerance[0] && std::abs(gap[2]) <= tolerance[2];
          });
          cell.vertices[v] = same - mesh.vertices.begin();
          if (same == mesh.vertices.end())
            mesh.vertices.push_back(corners[v]);
        }
      return cell;
    }

    /// Adds the core and the shell around it: a whole disk or ball, or one layer of a cylinder.
    void
    add_core_and_shell(CoarseMesh &mesh, ShellMap shell)
    {
      const std::vector<Point> &reference = reference_cell(hypercube(mesh.dimension)).vertices;
      const unsigned int        n_axes    = shell.n_tangents + 1;

      std::vector<Point> corners;
      for (const Point &vertex : reference)
        {
          Point &corner = corners.emplace_back(0, 0, shell.bottom + vertex[2] * shell.height);
          for (unsigned int d = 0; d < n_axes; ++d)
            corner[d] = shell.core * (2 * vertex[d] - 1);
        }
      add_cell(mesh, corners);

      for (unsigned int side = 0; side < 2 * n_axes; ++side)
        {
          Point normal;
          normal[side / 2] = side % 2 == 0 ? -1 : 1;
          const Point up   = side / 2 == 2 ? Point(1, 0, 0) : Point(0, 0, 1);
          shell.frame      = {normal, cross(up, normal), up};
          shell.evaluate(reference, corners, {});
          CoarseMesh::Cell &cell = add_cell(mesh, corners);
          cell.boundaries[1]     = 0;
          cell.map               = std::make_shared<ShellMap>(shell);
        }
    }

    void
    add_cylinder(CoarseMesh &mesh, ShellMap shell, const double height)
    {
      const auto n_layers =
        static_cast<unsigned int>(std::clamp(std::round(height / shell.radius), 1., 256.));
      shell.height = height / n_layers;
      for (unsigned int layer = 0; layer < n_layers; ++layer)
        {
          shell.bottom = layer * shell.height - height / 2;
          add_core_and_shell(mesh, shell);
        }
      for (std::size_t c = 0; c < mesh.cells.size() / n_layers; ++c)
        {
          mesh.cells[c].boundaries[4]                         = 1;
          mesh.cells[mesh.cells.size() - 1 - c].boundaries[5] = 2;
        }
    }

    void
    require_positive(const double length, const std::string &key)
    {
      if (!std::isfinite(length) || length <= 0)
        throw InputError(key, "it must be positive");
    }
  } // namespace

  CoarseMesh
  make_round_shape(const Domain &domain)
  {
    require_positive(domain.radius, "Mesh/Radius");
    const bool is_ball = domain.shape == Shape::ball;
    ShellMap   shell;
    shell.n_tangents = is_ball ? 2 : 1;
    shell.radius     = domain.radius;
    shell.core       = (is_ball ? 0.3 : 0.375) * domain.radius;

    CoarseMesh mesh{.dimension = domain.shape == Shape::disk ? 2U : 3U, .regions = no_tags()};
    if (domain.shape == Shape::cylinder)
      {
        require_positive(domain.height, "Mesh/Height");
        mesh.boundaries = disjoint_tags({{0, "side"}, {1, "bottom"}, {2, "top"}});
        add_cylinder(mesh, shell, domain.height);
      }
    else
      {
        mesh.boundaries = disjoint_tags({{0, is_ball ? "sphere" : "circle"}});
        add_core_and_shell(mesh, shell);
      }
    return mesh;
  }
} // namespace lobatto::internal
