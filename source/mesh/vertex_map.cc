#include <lobatto/base/errors.h>

#include "cells.h"
#include "shapes.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr const char *key = "Mesh/Vertex map";

    /// A linear map of a curved cell, plus the straight map that takes it to the new vertices.
    class MovedMap : public CellMap
    {
    public:
      MovedMap(const CoarseMesh         &mesh,
               const CoarseMesh::Cell   &cell,
               const std::vector<Point> &moved,
               const Jacobian           &linear_map)
        : original(cell.map)
        , shape(cell.shape)
        , linear(linear_map)
      {
        for (std::size_t v = 0; v < reference_cell(shape).vertices.size(); ++v)
          shifts[v] = moved[cell.vertices[v]] - linear.apply(mesh.vertices[cell.vertices[v]]);
      }

      void
      evaluate(const std::span<const Point> reference,
               const std::span<Point>       positions,
               const std::span<Jacobian>    jacobians) const override
      {
        original->evaluate(reference, positions, jacobians);
        const unsigned int n_columns = jacobians.empty() ? 0 : reference_cell(shape).dimension;
        for (std::size_t i = 0; i < reference.size(); ++i)
          {
            Point    shift;
            Jacobian slope;
            map_straight_cell(shape, shifts, reference.subspan(i, 1), {&shift, 1}, {&slope, 1});
            positions[i] = linear.apply(positions[i]) + shift;
            for (unsigned int d = 0; d < n_columns; ++d)
              jacobians[i].columns[d] = linear.apply(jacobians[i].columns[d]) + slope.columns[d];
          }
      }

    private:
      std::shared_ptr<const CellMap> original;
      CellShape                      shape;
      Jacobian                       linear;
      std::array<Point, 8>           shifts;
    };

    /// The linear part of the affine map that comes closest to the motion, by least squares.
    Jacobian
    fit_linear_map(const CoarseMesh &mesh, const std::vector<Point> &moved)
    {
      Point mean;
      for (const Point &vertex : mesh.vertices)
        mean = mean + (1. / static_cast<double>(moved.size())) * vertex;

      Jacobian covariance;
      Jacobian correlation;
      for (unsigned int d = 0; d < mesh.dimension; ++d)
        {
          covariance.columns[d] = correlation.columns[d] = Point();
          for (std::size_t v = 0; v < moved.size(); ++v)
            {
              const Point offset     = mesh.vertices[v] - mean;
              covariance.columns[d]  = covariance.columns[d] + offset[d] * offset;
              correlation.columns[d] = correlation.columns[d] + offset[d] * (moved[v] - moved[0]);
            }
        }
      Jacobian linear;
      for (Point &column : linear.columns)
        column = correlation.apply(covariance.apply_inverse(column));
      return linear;
    }

    std::vector<Point>
    evaluate_at_vertices(const CoarseMesh &mesh, const std::vector<Field> &vertex_map)
    {
      std::array<std::vector<double>, 3> coordinates;
      Locations                          locations;
      for (unsigned int d = 0; d < mesh.dimension; ++d)
        {
          for (const Point &vertex : mesh.vertices)
            coordinates[d].push_back(vertex[d]);
          locations.position[d] = coordinates[d].data();
        }
      std::vector<Point>  moved(mesh.vertices.size());
      std::vector<double> values(moved.size());
      for (unsigned int d = 0; d < mesh.dimension; ++d)
        {
          vertex_map[d].evaluate(locations, values);
          for (std::size_t v = 0; v < moved.size(); ++v)
            moved[v][d] = values[v];
        }
      return moved;
    }
  } // namespace

  void
  move_vertices(CoarseMesh &mesh, const std::vector<Field> &vertex_map)
  {
    if (vertex_map.size() != mesh.dimension)
      throw InputError(
        key, "it needs " + std::to_string(mesh.dimension) + " formulas, one for each coordinate");
    std::vector<Point> moved  = evaluate_at_vertices(mesh, vertex_map);
    const Jacobian     linear = fit_linear_map(mesh, moved);
    for (CoarseMesh::Cell &cell : mesh.cells)
      if (cell.map)
        cell.map = std::make_shared<MovedMap>(mesh, cell, moved, linear);
    mesh.vertices.swap(moved);

    const int sign = orientation(mesh, 0);
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      {
        if (sign == 0 || orientation(mesh, c) != sign)
          throw InputError(key,
                           "it leaves the mesh tangled: the cell moved to " +
                             format_point(centre_of(mesh, c), mesh.dimension) +
                             " is folded, flat or turned over");
        if (sign < 0)
          reverse(mesh.cells[c]);
      }
  }
} // namespace lobatto::internal
