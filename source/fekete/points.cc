#include <lobatto/base/errors.h>
#include <lobatto/fekete/points.h>
#include <lobatto/numerics/quadrature.h>
#include <lobatto/numerics/triangle_basis.h>

#include <algorithm>
#include <numbers>

#include "lobatto_lattice.h"
#include "point_ascent.h"

namespace lobatto
{
  namespace
  {
    /// The interior nodes of degree 3, then of degree 4, and so on.
    constexpr double interior_nodes[][2] = {
#include "point_table.inc"
    };

    /// The six neighbours in a triangular lattice.
    constexpr std::array<std::array<int, 2>, 6> directions = {
      {{1, 0}, {0, 1}, {-1, 1}, {-1, 0}, {0, -1}, {1, -1}}};

    /// The local maxima on a lattice that are high enough to hide the global one.
    std::vector<internal::LebesguePeak>
    high_peaks(const TriangleLagrangeBasis &basis, const int lattice_degree)
    {
      const internal::LobattoLattice   lattice(lattice_degree);
      std::vector<std::vector<double>> rows;
      double                           highest = 0;
      for (int j = 0; j <= lattice_degree; ++j)
        {
          rows.push_back(internal::lebesgue_function(basis.values(lattice.row(j))));
          highest = std::max(highest, std::ranges::max(rows.back()));
        }

      const auto height = [&](const int i, const int j) {
        return i < 0 || j < 0 || i + j > lattice_degree ? 0 : rows[j][i];
      };
      std::vector<internal::LebesguePeak> peaks;
      for (int j = 0; j <= lattice_degree; ++j)
        for (int i = 0; i + j <= lattice_degree; ++i)
          if (height(i, j) >= internal::lebesgue_peak_share * highest &&
              std::ranges::all_of(directions, [&](const auto &d) {
                return height(i, j) >= height(i + d[0], j + d[1]);
              }))
            peaks.push_back({lattice.point(i, j), height(i, j), 0.5 / lattice_degree});
      return peaks;
    }
  } // namespace

  std::vector<Point>
  triangle_boundary_nodes(const unsigned int degree)
  {
    const ReferenceCell      &triangle = reference_cell(CellShape::triangle);
    const std::vector<double> lobatto  = gauss_lobatto(degree + 1).points;
    std::vector<Point>        nodes    = triangle.vertices;
    for (unsigned int line = 0; line < 3; ++line)
      for (unsigned int k = 1; k < degree; ++k)
        nodes.push_back(triangle.point_on_face(line, Point(lobatto[k])));
    return nodes;
  }

  std::vector<Point>
  fekete_points(const unsigned int degree)
  {
    if (degree < 1 || degree > max_fekete_degree)
      throw InputError("Degree",
                       "Fekete triangles have a degree from 1 to " +
                         std::to_string(max_fekete_degree) + ", not " + std::to_string(degree));
    // The interior nodes of all degrees up to n number n choose 3.
    const auto         up_to = [](const std::size_t n) { return n * (n - 1) * (n - 2) / 6; };
    std::vector<Point> nodes = triangle_boundary_nodes(degree);
    if (up_to(degree) > std::size(interior_nodes))
      throw std::logic_error("the table of Fekete points is too short; run lobatto-points");
    for (std::size_t k = up_to(degree - 1); k < up_to(degree); ++k)
      nodes.emplace_back(interior_nodes[k][0], interior_nodes[k][1]);
    return nodes;
  }

  double
  log_vandermonde_determinant(const unsigned int degree, const std::span<const Point> nodes)
  {
    // On a triangle of four times the area, orthonormal functions are half as large.
    return LU(triangle_basis_values(degree, nodes)).log_abs_determinant() -
           static_cast<double>(nodes.size()) * std::numbers::ln2;
  }

  double
  lebesgue_constant(const unsigned int degree, const std::span<const Point> nodes)
  {
    const TriangleLagrangeBasis basis(degree, nodes);
    return internal::highest_summit(
      CellShape::triangle,
      [&](const std::span<const Point> points) { return basis.values(points); },
      high_peaks(basis, static_cast<int>(internal::lebesgue_lattice_factor * degree)));
  }
} // namespace lobatto
