#include <lobatto/base/assertions.h>
#include <lobatto/numerics/quadrature.h>

#include <gmsh.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "gmsh_model.h"
#include "lagrange_cell.h"

namespace lobatto::internal::cad
{
  namespace
  {
    struct Description
    {
      std::string gmsh_name;

      /// The dimensions of the simplices whose product the shape is.
      std::vector<unsigned int> factors;
    };

    const Description &
    describe(const Family family)
    {
      static const std::map<Family, Description> descriptions = {
        {Family::line, {"Line", {1}}},
        {Family::triangle, {"Triangle", {2}}},
        {Family::quadrilateral, {"Quadrangle", {1, 1}}},
        {Family::tetrahedron, {"Tetrahedron", {3}}},
        {Family::hexahedron, {"Hexahedron", {1, 1, 1}}},
        {Family::prism, {"Prism", {2, 1}}}};
      return descriptions.at(family);
    }

    /// The barycentric coordinates of all factors in a row, or a whole number for each of them.
    using Coordinates = std::vector<double>;
    using MultiIndex  = std::vector<int>;

    class SimplexProduct
    {
    public:
      explicit SimplexProduct(const Family family)
        : description(describe(family))
      {
        for (unsigned int f = 0; f < description.factors.size(); ++f)
          {
            const std::size_t first = slopes.size();
            slopes.emplace_back();
            for (unsigned int i = 0; i < description.factors[f]; ++i, ++dimension)
              {
                slopes[first][dimension]         = -1;
                slopes.emplace_back()[dimension] = 1;
              }
            factor_of.resize(slopes.size(), f);
          }
      }

      int
      gmsh_type(const int order) const
      {
        return gmsh::model::mesh::getElementType(description.gmsh_name, order);
      }

      std::vector<Point>
      nodes(const int order) const
      {
        const std::vector<double> local = describe_gmsh_type(gmsh_type(order)).nodes;
        std::vector<Point>        points(local.size() / dimension);
        for (std::size_t n = 0; n < points.size(); ++n)
          for (unsigned int d = 0; const unsigned int size : description.factors)
            for (const unsigned int end = d + size; d < end; ++d)
              {
                // Gmsh's line runs from -1 to 1.
                const double x = local[n * dimension + d];
                points[n][d]   = size == 1 ? (x + 1) / 2 : x;
              }
        return points;
      }

      Coordinates
      coordinates(const Point &point) const
      {
        Coordinates result;
        for (std::size_t i = 0; i < slopes.size(); ++i)
          result.push_back((i == 0 || factor_of[i] != factor_of[i - 1] ? 1 : 0) +
                           dot(slopes[i], point));
        return result;
      }

      MultiIndex
      index_of(const Point &node, const int order) const
      {
        MultiIndex index;
        for (const double coordinate : coordinates(node))
          index.push_back(static_cast<int>(std::lround(order * coordinate)));
        return index;
      }

      /// The value and the gradient of the Lagrange function of the node with this index. With
      /// order one and the support of an entity as the index, it is the entity's function w.
      std::pair<double, Point>
      lagrange(const MultiIndex &index, const int order, const Coordinates &at) const
      {
        double value = 1;
        Point  gradient;
        for (std::size_t i = 0; i < index.size(); ++i)
          for (int m = 0; m < index[i]; ++m)
            {
              const double factor = (order * at[i] - m) / (m + 1);
              gradient            = factor * gradient + value * order / (m + 1) * slopes[i];
              value *= factor;
            }
        return {value, gradient};
      }

      /// Shares out, in each factor, the coordinates that vanish on the entity among the others.
      Coordinates
      project(const Coordinates &at, const MultiIndex &support) const
      {
        std::array<double, 3> rest  = {1, 1, 1};
        std::array<int, 3>    count = {};
        for (std::size_t i = 0; i < at.size(); ++i)
          {
            rest[factor_of[i]] -= support[i] * at[i];
            count[factor_of[i]] += support[i];
          }
        Coordinates result(at.size());
        for (std::size_t i = 0; i < at.size(); ++i)
          result[i] = support[i] * (at[i] + rest[factor_of[i]] / count[factor_of[i]]);
        return result;
      }

      unsigned int dimension = 0;

    private:
      const Description &description;

      /// The gradient of each barycentric coordinate, and the factor that it belongs to.
      std::vector<Point>        slopes;
      std::vector<unsigned int> factor_of;
    };

    /// The intervals along an edge of the lattice on which Jacobians are sampled. Gmsh has
    /// elements up to order 9 in 3D and 10 in 2D.
    int
    sampling_order(const unsigned int dimension, const int order)
    {
      return dimension == 3 ? std::clamp(order + 2, 6, 9) : 10;
    }

    class Builder
    {
    public:
      Builder(const Family family_, const int order_)
        : shape(family_)
        , family(family_)
        , order(order_)
        , cell{.gmsh_type = shape.gmsh_type(order),
               .dimension = shape.dimension,
               .nodes     = shape.nodes(order)}
        , samples(shape.nodes(sampling_order(shape.dimension, order)))
      {
        for (const Point &node : cell.nodes)
          indices.push_back(shape.index_of(node, order));
      }

      LagrangeCell
      build()
      {
        make_hats();
        cell.blend = Matrix(cell.nodes.size(), cell.nodes.size());
        for (const auto &[key, nodes] : nodes_by_entity())
          {
            add_entity(key.second, nodes);
            add_blend(key.second, nodes);
          }
        cell.sample_gradients = gradients_at(samples, order);
        cell.hat_gradients    = gradients_at(samples, 1);
        if (cell.dimension == 2)
          {
            const ReferencePoints rule = cell_quadrature(
              family == Family::triangle ? CellShape::triangle : CellShape::quadrilateral,
              2 * order + 2);
            cell.gauss_gradients = gradients_at(rule.points, order);
            cell.gauss_weights.assign(rule.weights.begin(), rule.weights.end());
          }
        return std::move(cell);
      }

    private:
      void
      make_hats()
      {
        cell.hats = Matrix(cell.nodes.size(), n_vertices(family));
        for (std::size_t n = 0; n < cell.nodes.size(); ++n)
          for (unsigned int v = 0; v < n_vertices(family); ++v)
            cell.hats(n, v) =
              shape.lagrange(shape.index_of(cell.nodes[v], 1), 1, shape.coordinates(cell.nodes[n]))
                .first;
      }

      /// The key is the size of the entity's support, which rises with its dimension, and then
      /// the support.
      std::map<std::pair<int, MultiIndex>, std::vector<unsigned int>>
      nodes_by_entity() const
      {
        std::map<std::pair<int, MultiIndex>, std::vector<unsigned int>> result;
        for (unsigned int n = n_vertices(family); n < indices.size(); ++n)
          {
            MultiIndex support = indices[n];
            for (int &entry : support)
              entry = std::min(entry, 1);
            result[{std::reduce(support.begin(), support.end()), support}].push_back(n);
          }
        return result;
      }

      void
      add_entity(const MultiIndex &support, const std::vector<unsigned int> &nodes)
      {
        LagrangeCell::Entity &entity = cell.entities.emplace_back();
        entity.nodes                 = nodes;
        for (unsigned int v = 0; v < n_vertices(family); ++v)
          if (cell.hats(nodes[0], v) > 1e-9)
            entity.vertices.push_back(v);

        const Coordinates centre = shape.project(Coordinates(support.size(), 0.), support);
        const double      peak   = shape.lagrange(support, 1, centre).first;
        for (const unsigned int n : nodes)
          entity.mode.push_back(shape.lagrange(support, 1, shape.coordinates(cell.nodes[n])).first /
                                peak);
        for (const Point &point : samples)
          entity.mode_gradients.push_back(
            (1 / peak) * shape.lagrange(support, 1, shape.coordinates(point)).second);
      }

      void
      add_blend(const MultiIndex &support, const std::vector<unsigned int> &nodes)
      {
        for (std::size_t n = 0; n < cell.nodes.size(); ++n)
          if (std::ranges::equal(
                support, indices[n], [](const int in, const int i) { return in <= i; }))
            {
              const Coordinates at        = shape.coordinates(cell.nodes[n]);
              const Coordinates projected = shape.project(at, support);
              const double      share =
                shape.lagrange(support, 1, at).first / shape.lagrange(support, 1, projected).first;
              for (const unsigned int m : nodes)
                cell.blend(n, m) = share * shape.lagrange(indices[m], order, projected).first;
            }
      }

      std::vector<std::vector<Point>>
      gradients_at(const std::span<const Point> points, const int degree) const
      {
        std::vector<MultiIndex> functions;
        for (const Point &node : shape.nodes(degree))
          functions.push_back(shape.index_of(node, degree));
        std::vector<std::vector<Point>> gradients(points.size());
        for (std::size_t q = 0; q < points.size(); ++q)
          {
            const Coordinates at = shape.coordinates(points[q]);
            for (const MultiIndex &index : functions)
              gradients[q].push_back(shape.lagrange(index, degree, at).second);
          }
        return gradients;
      }

      SimplexProduct          shape;
      Family                  family;
      int                     order;
      LagrangeCell            cell;
      std::vector<Point>      samples;
      std::vector<MultiIndex> indices;
    };
  } // namespace

  unsigned int
  n_vertices(const Family family)
  {
    constexpr std::array<unsigned int, 8> counts = {0, 2, 3, 4, 4, 8, 6, 5};
    return family == Family::point ? 1 : counts.at(static_cast<std::size_t>(family));
  }

  const LagrangeCell &
  lagrange_cell(const Family family, const int order)
  {
    static std::map<std::pair<Family, int>, LagrangeCell> cells;
    if (!cells.contains({family, order}))
      cells[{family, order}] = Builder(family, order).build();
    return cells.at({family, order});
  }

  Jacobian
  jacobian_of(const std::span<const Point> positions, const std::span<const Point> gradients)
  {
    LOBATTO_ASSERT(positions.size() == gradients.size());
    Point along_x;
    Point along_y;
    Point along_z;
    for (std::size_t n = 1; n < positions.size(); ++n)
      {
        // Differences keep the digits of a small cell that is far from the origin.
        const Point offset = positions[n] - positions[0];
        along_x            = along_x + gradients[n][0] * offset;
        along_y            = along_y + gradients[n][1] * offset;
        along_z            = along_z + gradients[n][2] * offset;
      }
    return {{along_x, along_y, along_z}};
  }
} // namespace lobatto::internal::cad
