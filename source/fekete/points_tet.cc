#include <lobatto/base/errors.h>
#include <lobatto/fekete/points_tet.h>
#include <lobatto/numerics/quadrature.h>
#include <lobatto/numerics/tetrahedron_basis.h>

#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>

#include "point_ascent.h"
#include "point_orbits.h"

namespace lobatto
{
  using namespace internal;

  namespace
  {
    /// The node of an orbit that has the falling label.
    struct Orbit
    {
      NodeLabel   label;
      Barycentric coordinates;
    };

    constexpr Orbit orbits[] = {
#include "point_table_tet.inc"
    };

    Point
    node_from_table(const NodeLabel &label)
    {
      const Orbit *orbit = std::ranges::find(orbits, orbit_of(label), &Orbit::label);
      if (orbit == std::end(orbits))
        throw std::logic_error("the table of Fekete points is too short; run lobatto-points");
      // Equal counts read the same entry, and the sum is made 1, so that symmetry holds to
      // rounding.
      Barycentric lambda;
      for (std::size_t v = 0; v < label.size(); ++v)
        lambda[v] =
          orbit->coordinates[std::ranges::find(orbit->label, label[v]) - orbit->label.begin()];
      return (1 / std::reduce(lambda.begin(), lambda.end())) *
             Point(lambda[1], lambda[2], lambda[3]);
    }

    bool
    is_local_maximum(const NodeLabel &label, const std::map<NodeLabel, double> &heights)
    {
      for (std::size_t from = 0; from < label.size(); ++from)
        for (std::size_t to = 0; to < label.size() && label[from] > 0; ++to)
          {
            NodeLabel neighbour = label;
            --neighbour[from];
            ++neighbour[to];
            if (heights.at(orbit_of(neighbour)) > heights.at(label))
              return false;
          }
      return true;
    }

    /// The local maxima on a lattice that are high enough to hide the global one.
    std::vector<LebesguePeak>
    high_peaks(const TetrahedronLagrangeBasis &basis, const unsigned int lattice_degree)
    {
      const std::vector<double>    lobatto = gauss_lobatto(lattice_degree + 1).points;
      const std::vector<NodeLabel> labels  = tetrahedron_orbits(lattice_degree);
      std::vector<Point>           points;
      points.reserve(labels.size());
      for (const NodeLabel &label : labels)
        points.push_back(lobatto_grid_point(label, lobatto));
      const std::vector<double>   values = lebesgue_function(basis.values(points));
      std::map<NodeLabel, double> heights;
      for (std::size_t i = 0; i < labels.size(); ++i)
        heights[labels[i]] = values[i];

      const double              least = lebesgue_peak_share * std::ranges::max(values);
      std::vector<LebesguePeak> peaks;
      for (std::size_t i = 0; i < labels.size(); ++i)
        if (values[i] >= least && is_local_maximum(labels[i], heights))
          peaks.push_back({points[i], values[i], 0.5 / lattice_degree});
      return peaks;
    }
  } // namespace

  std::vector<Point>
  fekete_tet_points(const unsigned int degree)
  {
    if (degree < 1 || degree > max_fekete_tet_degree)
      throw InputError("Degree",
                       "the Fekete points of the tetrahedron have a degree from 1 to " +
                         std::to_string(max_fekete_tet_degree) + ", not " + std::to_string(degree));
    const std::vector<double> lobatto = gauss_lobatto(degree + 1).points;
    std::vector<Point>        nodes;
    for (const NodeLabel &label : tetrahedron_labels(degree))
      nodes.push_back(is_off_the_edges(orbit_of(label)) ? node_from_table(label)
                                                        : lobatto_grid_point(label, lobatto));
    return nodes;
  }

  double
  tet_log_vandermonde_determinant(const unsigned int degree, const std::span<const Point> nodes)
  {
    // On a tetrahedron of eight times the volume, orthonormal functions are smaller by 2^(3/2).
    return LU(tetrahedron_basis_values(degree, nodes)).log_abs_determinant() -
           1.5 * static_cast<double>(nodes.size()) * std::numbers::ln2;
  }

  double
  tet_lebesgue_constant(const unsigned int degree, const std::span<const Point> nodes)
  {
    const TetrahedronLagrangeBasis basis(degree, nodes);
    return highest_summit(
      CellShape::tetrahedron,
      [&](const std::span<const Point> points) { return basis.values(points); },
      high_peaks(basis, lebesgue_lattice_factor * degree));
  }
} // namespace lobatto
