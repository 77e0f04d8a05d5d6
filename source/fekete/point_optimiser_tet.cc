#include <lobatto/fekete/point_optimiser.h>
#include <lobatto/fekete/points_tet.h>
#include <lobatto/numerics/quadrature.h>
#include <lobatto/numerics/tetrahedron_basis.h>

#include <algorithm>
#include <iomanip>
#include <ostream>
#include <set>

#include "point_ascent.h"
#include "point_orbits.h"

namespace lobatto
{
  using namespace internal;

  namespace
  {
    /// A way to move an orbit that keeps it symmetric: the coordinates that have one count in the
    /// label grow by 1 in all, at the cost of those that have the largest.
    struct Motion
    {
      NodeLabel    orbit;
      unsigned int count;

      Point
      of_node(const NodeLabel &label) const
      {
        Point velocity;
        for (std::size_t d = 0; d < 3 && orbit_of(label) == orbit; ++d)
          if (const unsigned int own = label[d + 1]; own == count || own == orbit[0])
            velocity[d] =
              (own == count ? 1. : -1.) / static_cast<double>(std::ranges::count(label, own));
        return velocity;
      }
    };

    /// Entry (3 i + d, m) is the velocity of node i along axis d under motion m.
    Matrix
    symmetric_motions(const unsigned int degree)
    {
      std::vector<Motion> motions;
      for (const NodeLabel &orbit : tetrahedron_orbits(degree))
        for (const unsigned int count : std::set(orbit.begin(), orbit.end()))
          if (is_off_the_edges(orbit) && count != 0 && count != orbit[0])
            motions.push_back({orbit, count});

      const std::vector<NodeLabel> labels = tetrahedron_labels(degree);
      Matrix                       velocities(3 * labels.size(), motions.size());
      for (std::size_t m = 0; m < motions.size(); ++m)
        for (std::size_t i = 0; i < labels.size(); ++i)
          std::ranges::copy(motions[m].of_node(labels[i]), &velocities(3 * i, m));
      return velocities;
    }

    /// Returns no nodes if one would reach the boundary of its face or of the cell.
    std::vector<Point>
    moved_nodes(const unsigned int degree, std::vector<Point> nodes, const Matrix &shifts)
    {
      const std::vector<NodeLabel> labels = tetrahedron_labels(degree);
      for (std::size_t i = 0; i < nodes.size(); ++i)
        {
          nodes[i] = nodes[i] + Point(shifts(3 * i, 0), shifts(3 * i + 1, 0), shifts(3 * i + 2, 0));
          for (std::size_t v = 0; v < labels[i].size(); ++v)
            if (labels[i][v] > 0 && barycentric_of(nodes[i])[v] <= 0)
              return {};
        }
      return nodes;
    }

    /// The result refers to the motions, which are its parameters.
    DeterminantLandscape
    landscape_of(const unsigned int degree, const Matrix &motions)
    {
      const auto height = [degree](const std::vector<Point> &nodes) {
        return tet_log_vandermonde_determinant(degree, nodes);
      };
      const auto derivatives = [degree, &motions](const std::vector<Point> &nodes) {
        const auto [gradient, negative_hessian] =
          differentiate_determinant(TetrahedronLagrangeBasis(degree, nodes).derivatives(nodes), 0);
        return DeterminantDerivatives{
          multiply(motions, gradient, Transpose::yes),
          multiply(motions, multiply(negative_hessian, motions), Transpose::yes)};
      };
      const auto moved = [degree, &motions](std::vector<Point> nodes, const Matrix &step) {
        return moved_nodes(degree, std::move(nodes), multiply(motions, step));
      };
      return {height, derivatives, moved};
    }

    std::vector<Point>
    lobatto_grid(const unsigned int degree)
    {
      const std::vector<double> lobatto = gauss_lobatto(degree + 1).points;
      std::vector<Point>        nodes;
      for (const NodeLabel &label : tetrahedron_labels(degree))
        nodes.push_back(lobatto_grid_point(label, lobatto));
      return nodes;
    }
  } // namespace

  PointSet
  optimise_fekete_tet_points(const unsigned int degree)
  {
    std::vector<Point> nodes = lobatto_grid(degree);
    if (const Matrix motions = symmetric_motions(degree); motions.columns() > 0)
      climb_to_local_maximum(landscape_of(degree, motions), nodes);
    return {degree,
            nodes,
            tet_log_vandermonde_determinant(degree, nodes),
            tet_lebesgue_constant(degree, nodes)};
  }

  void
  write_tet_point_table(std::ostream &out, const std::vector<PointSet> &sets)
  {
    out << "// The orbits of Fekete points off the tetrahedron's edges: {label, barycentric "
           "coordinates}.\n// Written by lobatto-points; do not edit.\n"
        << std::fixed;
    for (const PointSet &set : sets)
      {
        out << std::setprecision(6) << "// Degree " << set.degree
            << ": log |det V| = " << set.log_determinant << ", Lebesgue constant "
            << set.lebesgue_constant << '\n'
            << std::setprecision(12);
        const std::vector<NodeLabel> labels = tetrahedron_labels(set.degree);
        for (std::size_t i = 0; i < labels.size(); ++i)
          if (const auto [a, b, c, d] = labels[i];
              labels[i] == orbit_of(labels[i]) && is_off_the_edges(labels[i]))
            {
              const auto [w, x, y, z] = barycentric_of(set.nodes[i]);
              out << "{{" << a << ',' << b << ',' << c << ',' << d << "}, {" << w << ',' << x << ','
                  << y << ',' << z << "}},\n";
            }
      }
  }

  void
  write_tet_node_file(std::ostream &out, const std::vector<PointSet> &sets)
  {
    out << "degree,l1,l2,l3,l4\n" << std::fixed << std::setprecision(15);
    for (const PointSet &set : sets)
      for (const Point &node : set.nodes)
        out << set.degree << ',' << std::max(barycentric_of(node)[0], 0.) << ',' << node[0] << ','
            << node[1] << ',' << node[2] << '\n';
  }
} // namespace lobatto
