#include <lobatto/grid/reference_points.h>

namespace lobatto::internal
{
  ReferencePoints
  lattice(const CellShape shape, const std::vector<double> &coordinates)
  {
    const ReferenceCell &cell = reference_cell(shape);
    ReferencePoints      product =
      tensor_product(std::vector(cell.dimension, Rule1D{.points = coordinates}));
    if (!cell.is_simplex)
      return product;
    ReferencePoints   result;
    const std::size_t n = coordinates.size();
    for (std::size_t i = 0; i < product.points.size(); ++i)
      if (i % n + i / n % n + i / n / n < n)
        result.points.push_back(product.points[i]);
    return result;
  }

  ReferencePoints
  collapsed_product(const CellShape shape, const Rule1D &rule)
  {
    const ReferenceCell &cell   = reference_cell(shape);
    ReferencePoints      result = tensor_product(std::vector(cell.dimension, rule));
    if (!cell.is_simplex)
      return result;
    result.axes.clear();
    for (std::size_t i = 0; i < result.points.size(); ++i)
      {
        Point &p = result.points[i];
        if (!result.weights.empty())
          result.weights[i] *= (1 - p[1]) * (1 - p[2]) * (1 - p[2]);
        p = {p[0] * (1 - p[1]) * (1 - p[2]), p[1] * (1 - p[2]), p[2]};
      }
    return result;
  }

  ReferencePoints
  face_product(const CellShape shape, const unsigned int face, const Rule1D &rule)
  {
    const ReferenceCell &cell = reference_cell(shape);
    if (!cell.is_simplex)
      {
        std::vector<Rule1D> rules(cell.dimension, rule);
        rules[face / 2] = {{face % 2 == 0 ? 0. : 1.}, {1.}};
        return tensor_product(rules);
      }
    ReferencePoints result = collapsed_product(cell.face_shape, rule);
    result.axes.clear();
    for (Point &point : result.points)
      point = cell.point_on_face(face, point);
    return result;
  }

  std::vector<double>
  equispaced(const unsigned int intervals, const double from, const double to)
  {
    std::vector<double> result(intervals + 1);
    for (unsigned int i = 0; i <= intervals; ++i)
      result[i] = std::lerp(from, to, static_cast<double>(i) / intervals);
    return result;
  }
} // namespace lobatto::internal
