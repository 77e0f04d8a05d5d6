#include <lobatto/fekete/point_optimiser.h>
#include <lobatto/fekete/points.h>
#include <lobatto/numerics/quadrature.h>
#include <lobatto/numerics/triangle_basis.h>

#include <algorithm>
#include <iomanip>
#include <ostream>

#include "lobatto_lattice.h"
#include "point_ascent.h"

namespace lobatto
{
  namespace
  {
    /// A basis of the polynomials that vanish on the edges; row i belongs to point i.
    Matrix
    bubbles(const unsigned int degree, const std::vector<Point> &points)
    {
      Matrix values = triangle_basis_values(degree - 3, points);
      for (std::size_t j = 0; j < values.columns(); ++j)
        for (std::size_t i = 0; i < points.size(); ++i)
          values(i, j) *= points[i][0] * points[i][1] * (1 - points[i][0] - points[i][1]);
      return values;
    }

    /// The boundary nodes, and the candidates that pivoted QR takes first.
    std::vector<Point>
    greedy_nodes(const unsigned int degree, const std::vector<Point> &candidates)
    {
      const ReferencePoints rule     = cell_quadrature(CellShape::triangle, 2 * degree);
      Matrix                weighted = bubbles(degree, rule.points);
      for (std::size_t j = 0; j < weighted.columns(); ++j)
        for (std::size_t q = 0; q < weighted.rows(); ++q)
          weighted(q, j) *= std::sqrt(rule.weights[q]);
      EigenSystem mass = symmetric_eigensystem(multiply(weighted, weighted, Transpose::yes));
      for (std::size_t j = 0; j < mass.values.size(); ++j)
        for (double &entry : mass.vectors.column(j))
          entry /= std::sqrt(mass.values[j]);

      const std::vector<unsigned int> order = pivoted_columns(
        multiply(mass.vectors, bubbles(degree, candidates), Transpose::yes, Transpose::yes));
      std::vector<Point> nodes = triangle_boundary_nodes(degree);
      for (std::size_t k = 0; k < mass.values.size(); ++k)
        nodes.push_back(candidates[order[k]]);
      return nodes;
    }

    /// The step holds the x and y of each interior node in turn. Returns no nodes if one would
    /// leave the interior.
    std::vector<Point>
    moved_nodes(std::vector<Point> nodes, const Matrix &step)
    {
      const std::size_t count = step.rows() / 2;
      for (std::size_t k = 0; k < count; ++k)
        {
          Point &node = nodes[nodes.size() - count + k];
          node        = node + Point(step(2 * k, 0), step(2 * k + 1, 0));
          if (reference_cell(CellShape::triangle).distance_outside(node) >= 0)
            return {};
        }
      return nodes;
    }

    internal::DeterminantLandscape
    landscape_of(const unsigned int degree)
    {
      const auto height = [degree](const std::vector<Point> &nodes) {
        return log_vandermonde_determinant(degree, nodes);
      };
      const auto derivatives = [degree](const std::vector<Point> &nodes) {
        return internal::differentiate_determinant(
          TriangleLagrangeBasis(degree, nodes).derivatives(nodes), 3 * degree);
      };
      return {height, derivatives, moved_nodes};
    }

    /// Moves the node that gains most to a candidate; false if none gains.
    bool
    exchange_node(const unsigned int        degree,
                  std::vector<Point>       &nodes,
                  const std::vector<Point> &candidates)
    {
      const Matrix    values = TriangleLagrangeBasis(degree, nodes).values(candidates);
      const std::span all(values.data(), values.rows() * values.columns());
      const std::span interior = all.subspan(values.rows() * 3 * degree);
      const auto      best =
        std::ranges::max_element(interior, {}, [](double v) { return std::abs(v); });
      if (std::abs(*best) < 1 + 1e-8)
        return false;
      const std::size_t entry      = &*best - all.data();
      nodes[entry / values.rows()] = candidates[entry % values.rows()];
      return true;
    }

    PointSet
    optimise_from_lattice(const unsigned int degree, const unsigned int lattice_degree)
    {
      std::vector<Point> nodes = triangle_boundary_nodes(degree);
      if (degree >= 3)
        {
          const std::vector<Point> candidates = internal::LobattoLattice(lattice_degree).interior();
          nodes                               = greedy_nodes(degree, candidates);
          do
            internal::climb_to_local_maximum(landscape_of(degree), nodes);
          while (exchange_node(degree, nodes, candidates));
        }
      return {degree,
              nodes,
              log_vandermonde_determinant(degree, nodes),
              lebesgue_constant(degree, nodes)};
    }
  } // namespace

  PointSet
  optimise_fekete_points(const unsigned int degree, const unsigned int starts)
  {
    const auto merit = [degree](const PointSet &set) {
      return std::pair(-std::max(set.lebesgue_constant, 1.3 * degree), set.log_determinant);
    };
    PointSet best = optimise_from_lattice(degree, 4 * degree);
    for (unsigned int start = 1; start < starts; ++start)
      if (PointSet set = optimise_from_lattice(degree, 4 * degree + start);
          merit(set) > merit(best))
        best = std::move(set);
    return best;
  }

  void
  write_point_table(std::ostream &out, const std::vector<PointSet> &sets)
  {
    out << "// The interior Fekete points {x, y}. Written by lobatto-points; do not edit.\n"
        << std::fixed;
    for (const PointSet &set : sets)
      {
        out << std::setprecision(6) << "// Degree " << set.degree
            << ": log |det V| = " << set.log_determinant << ", Lebesgue constant "
            << set.lebesgue_constant << '\n'
            << std::setprecision(12);
        const auto interior = std::span(set.nodes).subspan(3 * set.degree);
        for (std::size_t k = 0; k < interior.size(); ++k)
          out << '{' << interior[k][0] << ',' << interior[k][1] << "},"
              << (k % 3 == 2 || k + 1 == interior.size() ? '\n' : ' ');
      }
  }

  void
  write_node_file(std::ostream &out, const std::vector<PointSet> &sets)
  {
    out << "degree,l1,l2,l3\n" << std::fixed << std::setprecision(15);
    for (const PointSet &set : sets)
      for (const Point &node : set.nodes)
        out << set.degree << ',' << std::max(1 - node[0] - node[1], 0.) << ',' << node[0] << ','
            << node[1] << '\n';
  }
} // namespace lobatto
