// Conversions between deal.II's points and ours.
#pragma once

#include <lobatto/numerics/reference_cell.h>

#include <deal.II/base/point.h>
#include <deal.II/grid/reference_cell.h>

namespace lobatto::internal
{
  template <int dim>
  std::vector<Point>
  from_dealii(const std::vector<dealii::Point<dim>> &points)
  {
    std::vector<Point> result(points.size());
    for (std::size_t q = 0; q < points.size(); ++q)
      for (unsigned int d = 0; d < dim; ++d)
        result[q][d] = points[q][d];
    return result;
  }

  template <int dim>
  std::vector<dealii::Point<dim>>
  to_dealii(const std::vector<Point> &points)
  {
    std::vector<dealii::Point<dim>> result(points.size());
    for (std::size_t q = 0; q < points.size(); ++q)
      for (unsigned int d = 0; d < dim; ++d)
        result[q][d] = points[q][d];
    return result;
  }

  /// Throws at a prism or a pyramid.
  inline CellShape
  shape_of(const dealii::ReferenceCell &cell)
  {
    if (cell.is_hyper_cube())
      return hypercube(cell.get_dimension());
    if (!cell.is_simplex())
      throw std::invalid_argument("a triangulation with prisms or pyramids is not supported");
    return cell.get_dimension() == 2 ? CellShape::triangle : CellShape::tetrahedron;
  }
} // namespace lobatto::internal
