#include <lobatto/base/assertions.h>

#include <algorithm>

#include "shape_functions.h"

namespace lobatto::internal
{
  namespace
  {
    /// Reference coordinates and shape functions below this are zero but for rounding.
    constexpr double rounding = 1e-12;

    /// The point of the unit cube that collapses on to this point of the pyramid.
    Point
    uncollapse(const Point &x)
    {
      return 1 - x[2] > rounding ? Point(x[0] / (1 - x[2]), x[1] / (1 - x[2]), x[2]) : x;
    }

    /// The factor by which the displacement of the edge from vertex a to vertex b fades across the
    /// element. It is one on any triangle that holds the edge.
    double
    edge_weight(const ElementType           &type,
                const std::size_t            a,
                const std::size_t            b,
                const std::array<double, 8> &hats,
                const Point                 &x)
    {
      const bool is_level = type.nodes[a][2] == type.nodes[b][2];
      if (type.solid == Solid::prism && is_level)
        return type.nodes[a][2] == 0 ? 1 - x[2] : x[2];
      if (type.solid == Solid::pyramid)
        return is_level ? (hats[a] + hats[b]) / std::max(1 - x[2], rounding) : 1;
      return type.solid == Solid::none && reference_cell(type.shape).is_simplex ? 1
                                                                                : hats[a] + hats[b];
    }

    /// The function of a node on an edge of a serendipity element.
    double
    edge_function(const ElementType &type, const std::size_t node, const Point &x)
    {
      const std::array  at_node = vertex_functions(type, type.reference_point(node));
      const auto        is_end  = [](const double hat) { return hat > rounding; };
      const auto       *first   = std::ranges::find_if(at_node, is_end);
      const std::size_t a       = first - at_node.begin();
      const std::size_t b       = std::find_if(first + 1, at_node.end(), is_end) - at_node.begin();
      LOBATTO_ASSERT(b < at_node.size());

      const std::array hats   = vertex_functions(type, x);
      const double     weight = edge_weight(type, a, b, hats, x);
      if (weight < rounding)
        return 0;
      const double along = (1 + (hats[b] - hats[a]) / weight) / 2;
      const double own   = at_node[b];
      double       value = hats[a] * hats[b] / (weight * own * (1 - own));
      for (int i = 1; i < type.order; ++i)
        if (const double other = 1. * i / type.order; std::abs(other - own) > rounding)
          value *= (along - other) / (own - other);
      return value;
    }

    /// A basis of a complete element's space at the points, with a function for each node, whose
    /// place in the lattice gives the degrees. The pyramid's space is the rational one of Bergot,
    /// Cohen and Duruflé (J. Sci. Comput. 42, 2010), which is polynomial on every face.
    Matrix
    chebyshev_basis(const ElementType &type, const std::span<const Point> points)
    {
      const bool is_pyramid = type.solid == Solid::pyramid;
      Matrix     values(points.size(), type.nodes.size());
      for (std::size_t q = 0; q < points.size(); ++q)
        {
          const Point x = is_pyramid ? uncollapse(points[q]) : points[q];
          std::array<std::array<double, max_element_order + 1>, 3> t = {};
          for (unsigned int d = 0; d < 3; ++d)
            {
              t[d][0] = 1;
              t[d][1] = 2 * x[d] - 1;
              for (int n = 2; n <= type.order; ++n)
                t[d][n] = 2 * t[d][1] * t[d][n - 1] - t[d][n - 2];
            }
          for (std::size_t n = 0; n < type.nodes.size(); ++n)
            {
              const auto [i, j, k] = type.nodes[n];
              values(q, n) =
                t[0][i] * t[1][j] * t[2][k] * (is_pyramid ? std::pow(1 - x[2], std::max(i, j)) : 1);
            }
        }
      return values;
    }
  } // namespace

  std::array<double, 8>
  vertex_functions(const ElementType &type, const Point &x)
  {
    const double rest = 1 - x[0] - x[1];
    const double z    = x[2];
    if (type.solid == Solid::prism)
      return {rest * (1 - z), x[0] * (1 - z), x[1] * (1 - z), rest * z, x[0] * z, x[1] * z};
    if (type.solid == Solid::pyramid)
      {
        const double far = x[0] * uncollapse(x)[1];
        return {rest - z + far, x[0] - far, far, x[1] - far, z};
      }
    if (reference_cell(type.shape).is_simplex)
      return {rest - z, x[0], x[1], z};

    std::array<double, 8> hats = {};
    for (std::size_t v = 0; v < type.vertex_nodes.size(); ++v)
      {
        hats[v] = 1;
        for (unsigned int d = 0; d < type.dimension(); ++d)
          hats[v] *= type.nodes[v][d] > 0 ? x[d] : 1 - x[d];
      }
    return hats;
  }

  Matrix
  displacement_matrix(const ElementType &type, const std::span<const Point> points)
  {
    if (type.is_serendipity)
      {
        Matrix blend(points.size(), type.nodes.size());
        for (std::size_t n = type.vertex_nodes.size(); n < type.nodes.size(); ++n)
          for (std::size_t q = 0; q < points.size(); ++q)
            blend(q, n) = edge_function(type, n, points[q]);
        return blend;
      }
    LOBATTO_ASSERT(type.solid != Solid::none || type.shape == CellShape::hexahedron);
    std::vector<Point> nodes(type.nodes.size());
    for (std::size_t n = 0; n < nodes.size(); ++n)
      nodes[n] = type.reference_point(n);
    return LU(chebyshev_basis(type, nodes))
      .solve(chebyshev_basis(type, points).transposed(), Transpose::yes)
      .transposed();
  }
} // namespace lobatto::internal
