// Curved cells are stored in monomials about their centre and evaluated by Horner's rule. Solving
// for each cell's coefficients is backward stable, so the nodes are met to rounding at any order.
#include <lobatto/numerics/dense.h>

#include <algorithm>
#include <map>

#include "../cells.h"
#include "element_type.h"

namespace lobatto::internal
{
  namespace
  {
    class PolynomialMap : public CellMap
    {
    public:
      PolynomialMap(const ElementType &type, const Matrix &solution, const Point &origin)
        : centre(reference_cell(type.shape).centre())
        , order(type.order)
        , dimension(type.dimension())
        , is_simplex(reference_cell(type.shape).is_simplex)
      {
        for (std::size_t i = 0; i < solution.rows(); ++i)
          coefficients.emplace_back(solution(i, 0), solution(i, 1), solution(i, 2));
        coefficients[0] = coefficients[0] + origin;
      }

      void
      evaluate(const std::span<const Point> reference,
               const std::span<Point>       positions,
               const std::span<Jacobian>    jacobians) const override
      {
        for (std::size_t q = 0; q < reference.size(); ++q)
          {
            Jacobian jacobian;
            positions[q] = horner(reference[q] - centre, jacobian);
            if (!jacobians.empty())
              jacobians[q] = jacobian;
          }
      }

    private:
      Point
      horner(const Point &t, Jacobian &jacobian) const
      {
        auto                 coefficient = coefficients.rbegin();
        Point                value;
        std::array<Point, 3> slopes;
        for (int k = dimension > 2 ? order : 0; k >= 0; --k)
          {
            Point plane;
            Point plane_x;
            Point plane_y;
            for (int j = dimension > 1 ? order - (is_simplex ? k : 0) : 0; j >= 0; --j)
              {
                Point row;
                Point row_x;
                for (int i = order - (is_simplex ? j + k : 0); i >= 0; --i)
                  {
                    row_x = t[0] * row_x + row;
                    row   = t[0] * row + *coefficient++;
                  }
                plane_x = t[1] * plane_x + row_x;
                plane_y = t[1] * plane_y + plane;
                plane   = t[1] * plane + row;
              }
            slopes = {
              t[2] * slopes[0] + plane_x, t[2] * slopes[1] + plane_y, t[2] * slopes[2] + value};
            value = t[2] * value + plane;
          }
        std::copy_n(slopes.begin(), dimension, jacobian.columns.begin());
        return value;
      }

      /// With the exponents of lattice().
      std::vector<Point> coefficients;
      Point              centre;
      int                order;
      unsigned int       dimension;
      bool               is_simplex;
    };

    /// The function of a node on the edge from vertex a to vertex b of a serendipity element.
    double
    edge_function(const ElementType &type, const std::size_t node, const Point &x)
    {
      const ReferenceCell &cell = reference_cell(type.shape);
      const Point          at   = type.reference_point(node);

      // The linear or multilinear function of a vertex.
      const auto hat = [&cell](const std::size_t v, const Point &p) {
        if (cell.is_simplex)
          return v == 0 ? 1 - p[0] - p[1] - p[2] : p[v - 1];
        double product = 1;
        for (unsigned int d = 0; d < cell.dimension; ++d)
          product *= cell.vertices[v][d] > 0 ? p[d] : 1 - p[d];
        return product;
      };
      std::vector<std::size_t> ends;
      for (std::size_t v = 0; v < cell.vertices.size(); ++v)
        if (hat(v, at) > 1e-9)
          ends.push_back(v);
      const std::size_t a = ends.at(0);
      const std::size_t b = ends.at(1);

      const double along = cell.is_simplex
                             ? (1 + hat(b, x) - hat(a, x)) / 2
                             : dot(x - cell.vertices[a], cell.vertices[b] - cell.vertices[a]);
      const double own   = hat(b, at);
      double       value = hat(a, x) * (cell.is_simplex ? hat(b, x) : along) / (own * (1 - own));
      for (int i = 1; i < type.order; ++i)
        if (const double other = 1. * i / type.order; std::abs(other - own) > 1e-9)
          value *= (along - other) / (own - other);
      return value;
    }

    struct Interpolation
    {
      std::vector<Point> points;

      /// From displacements at the nodes to those at the points; empty if they are the same.
      Matrix blend;

      LU vandermonde;
    };

    const Interpolation &
    interpolation(const ElementType &type)
    {
      thread_local std::map<const ElementType *, Interpolation> cache;
      Interpolation                                            &result = cache[&type];
      if (!result.points.empty())
        return result;

      const auto        exponents   = lattice(type.shape, type.order);
      const std::size_t n           = exponents.size();
      const bool        is_complete = type.nodes.size() == n;
      Matrix            monomials(n, n);
      for (std::size_t i = 0; i < n; ++i)
        {
          const auto &[a, b, c] = is_complete ? type.nodes[i] : exponents[i];
          result.points.push_back((1. / type.order) * Point(a, b, c));
          const Point t = result.points[i] - reference_cell(type.shape).centre();
          for (std::size_t j = 0; j < n; ++j)
            monomials(i, j) = std::pow(t[0], exponents[j][0]) * std::pow(t[1], exponents[j][1]) *
                              std::pow(t[2], exponents[j][2]);
        }
      result.vandermonde = LU(monomials);
      if (is_complete)
        return result;
      result.blend = Matrix(n, type.nodes.size());
      for (std::size_t j = type.vertex_nodes.size(); j < type.nodes.size(); ++j)
        for (std::size_t i = 0; i < n; ++i)
          result.blend(i, j) = edge_function(type, j, result.points[i]);
      return result;
    }
  } // namespace

  std::shared_ptr<const CellMap>
  make_polynomial_map(const ElementType           &type,
                      const std::span<const Point> vertices,
                      const std::span<const Point> displacements)
  {
    const Interpolation &table = interpolation(type);
    Matrix               values(displacements.size(), 3);
    for (std::size_t i = 0; i < values.rows(); ++i)
      for (unsigned int d = 0; d < 3; ++d)
        values(i, d) = displacements[i][d];
    if (table.blend.rows() > 0)
      values = multiply(table.blend, values);

    std::vector<Point> straight(table.points.size());
    map_straight_cell(type.shape, vertices, table.points, straight, {});
    for (std::size_t i = 0; i < values.rows(); ++i)
      for (unsigned int d = 0; d < 3; ++d)
        values(i, d) += straight[i][d] - vertices[0][d];
    return std::make_shared<PolynomialMap>(type, table.vandermonde.solve(values), vertices[0]);
  }
} // namespace lobatto::internal
