#include <lobatto/problem/coarse_mesh.h>

namespace lobatto
{
  namespace
  {
    void
    map_simplex(const std::span<const Point> vertices,
                const unsigned int           dimension,
                const Point                 &reference,
                Point                       &position,
                Jacobian                    &jacobian)
    {
      position = vertices[0];
      for (unsigned int d = 0; d < dimension; ++d)
        {
          jacobian.columns[d] = vertices[d + 1] - vertices[0];
          position            = position + reference[d] * jacobian.columns[d];
        }
    }

    /// Interpolates along one direction after another, halving the number of points each time.
    template <unsigned int dimension>
    void
    map_hypercube(const std::span<const Point> vertices,
                  const Point                 &reference,
                  Point                       &position,
                  Jacobian                    &jacobian)
    {
      std::array<Point, 4>                values;
      std::array<std::array<Point, 4>, 3> slopes;
#pragma GCC unroll 3
      for (unsigned int d = 0; d < dimension; ++d)
        {
          const Point *from = d == 0 ? vertices.data() : values.data();
#pragma GCC unroll 4
          for (std::size_t i = 0; i < (1U << (dimension - d - 1)); ++i)
            {
              for (unsigned int e = 0; e < d; ++e)
                slopes[e][i] =
                  slopes[e][2 * i] + reference[d] * (slopes[e][2 * i + 1] - slopes[e][2 * i]);
              slopes[d][i] = from[2 * i + 1] - from[2 * i];
              values[i]    = from[2 * i] + reference[d] * slopes[d][i];
            }
        }
      position = values[0];
      for (unsigned int d = 0; d < dimension; ++d)
        jacobian.columns[d] = slopes[d][0];
    }
  } // namespace

  void
  map_straight_cell(const CellShape              shape,
                    const std::span<const Point> vertices,
                    const std::span<const Point> reference,
                    const std::span<Point>       positions,
                    const std::span<Jacobian>    jacobians)
  {
    const ReferenceCell &cell = reference_cell(shape);
    for (std::size_t i = 0; i < reference.size(); ++i)
      {
        Jacobian jacobian;
        if (cell.is_simplex || cell.dimension < 2)
          map_simplex(vertices, cell.dimension, reference[i], positions[i], jacobian);
        else if (cell.dimension == 2)
          map_hypercube<2>(vertices, reference[i], positions[i], jacobian);
        else
          map_hypercube<3>(vertices, reference[i], positions[i], jacobian);
        if (!jacobians.empty())
          jacobians[i] = jacobian;
      }
  }

  std::string
  Group::label() const
  {
    return name.empty() ? std::to_string(number) : name;
  }

  void
  CoarseMesh::map(const std::size_t            cell,
                  const std::span<const Point> reference,
                  const std::span<Point>       positions,
                  const std::span<Jacobian>    jacobians) const
  {
    const Cell &entry = cells[cell];
    if (entry.map)
      return entry.map->evaluate(reference, positions, jacobians);
    std::array<Point, 8> corners;
    for (std::size_t v = 0; v < reference_cell(entry.shape).vertices.size(); ++v)
      corners[v] = vertices[entry.vertices[v]];
    map_straight_cell(entry.shape, corners, reference, positions, jacobians);
  }
} // namespace lobatto
