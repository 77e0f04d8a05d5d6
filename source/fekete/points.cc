#include <lobatto/base/errors.h>
#include <lobatto/fekete/points.h>
#include <lobatto/numerics/quadrature.h>
#include <lobatto/numerics/triangle_basis.h>

#include <algorithm>
#include <numbers>

#include "lobatto_lattice.h"

namespace lobatto
{
  namespace
  {
    /// The interior nodes of degree 3, then of degree 4, and so on.
    constexpr double interior_nodes[][2] = {
#include "point_table.inc"
    };

    std::vector<double>
    lebesgue_function(const TriangleLagrangeBasis &basis, const std::span<const Point> points)
    {
      const Matrix        values = basis.values(points);
      std::vector<double> sums(points.size());
      for (std::size_t j = 0; j < values.columns(); ++j)
        for (std::size_t i = 0; i < points.size(); ++i)
          sums[i] += std::abs(values(i, j));
      return sums;
    }

    /// The six neighbours in a triangular lattice.
    constexpr std::array<std::array<int, 2>, 6> directions = {
      {{1, 0}, {0, 1}, {-1, 1}, {-1, 0}, {0, -1}, {1, -1}}};

    struct Peak
    {
      Point  position;
      double height;
      double step;
    };

    /// The local maxima on a lattice that are high enough to hide the global one.
    std::vector<Peak>
    high_peaks(const TriangleLagrangeBasis &basis, const int lattice_degree)
    {
      const internal::LobattoLattice   lattice(lattice_degree);
      std::vector<std::vector<double>> rows;
      double                           highest = 0;
      for (int j = 0; j <= lattice_degree; ++j)
        {
          rows.push_back(lebesgue_function(basis, lattice.row(j)));
          highest = std::max(highest, std::ranges::max(rows.back()));
        }

      const auto height = [&](const int i, const int j) {
        return i < 0 || j < 0 || i + j > lattice_degree ? 0 : rows[j][i];
      };
      std::vector<Peak> peaks;
      for (int j = 0; j <= lattice_degree; ++j)
        for (int i = 0; i + j <= lattice_degree; ++i)
          if (height(i, j) >= 0.8 * highest && std::ranges::all_of(directions, [&](const auto &d) {
                return height(i, j) >= height(i + d[0], j + d[1]);
              }))
            peaks.push_back({lattice.point(i, j), height(i, j), 0.5 / lattice_degree});
      return peaks;
    }

    Point
    clamp_to_triangle(const Point &p)
    {
      const double x = std::max(p[0], 0.);
      const double y = std::max(p[1], 0.);
      return (1 / std::max(x + y, 1.)) * Point(x, y);
    }

    /// One step of compass search from every peak; the Lebesgue function has kinks.
    void
    climb(const TriangleLagrangeBasis &basis, std::vector<Peak> &peaks)
    {
      std::vector<Point> trials;
      for (const Peak &peak : peaks)
        for (const auto &[dx, dy] : directions)
          trials.push_back(clamp_to_triangle(peak.position + peak.step * Point(dx, dy)));
      const std::vector<double> heights = lebesgue_function(basis, trials);

      auto first = heights.begin();
      for (Peak &peak : peaks)
        {
          const auto best = std::max_element(first, first + directions.size());
          first += directions.size();
          if (*best > peak.height)
            peak = {trials[best - heights.begin()], *best, peak.step};
          else
            peak.step /= 2;
        }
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
    std::vector<Peak>           peaks   = high_peaks(basis, 6 * static_cast<int>(degree));
    double                      highest = 1;
    for (unsigned int step = 0; step < 100 && !peaks.empty(); ++step)
      {
        climb(basis, peaks);
        highest = std::max(highest, std::ranges::max(peaks, {}, &Peak::height).height);
        std::erase_if(peaks, [](const Peak &peak) { return peak.step < 1e-7; });
      }
    return highest;
  }
} // namespace lobatto
