#include <lobatto/fekete/point_optimiser.h>
#include <lobatto/fekete/points.h>
#include <lobatto/numerics/quadrature.h>
#include <lobatto/numerics/triangle_basis.h>

#include <algorithm>
#include <iomanip>
#include <ostream>

#include "lobatto_lattice.h"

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

    /// The derivatives of log |det V| by the x and y of each interior node in turn.
    struct Derivatives
    {
      Matrix gradient;
      Matrix negative_hessian;
    };

    Derivatives
    differentiate(const unsigned int degree, const std::vector<Point> &nodes)
    {
      // With D_a(i, j) = ∂_a ℓ_j(x_i), the gradient is D_a(i, i), and the Hessian is
      // δ_ij (D_a D_b)(i, i) - D_a(i, j) D_b(j, i).
      const std::array<Matrix, 2> slopes = TriangleLagrangeBasis(degree, nodes).derivatives(nodes);
      const std::size_t           first  = 3 * degree;
      const std::size_t           size   = 2 * (nodes.size() - first);
      Derivatives                 result{Matrix(size, 1), Matrix(size, size)};
      for (std::size_t row = 0; row < size; ++row)
        {
          const std::size_t i     = first + row / 2;
          result.gradient(row, 0) = slopes[row % 2](i, i);
          for (std::size_t b = 0; b < 2; ++b)
            for (std::size_t j = 0; j < nodes.size(); ++j)
              {
                const double product = slopes[row % 2](i, j) * slopes[b](j, i);
                result.negative_hessian(2 * (i - first) + b, row) -= product;
                if (j >= first)
                  result.negative_hessian(2 * (j - first) + b, row) += product;
              }
        }
      return result;
    }

    /// The nodes after a Levenberg-Marquardt step; none if it needs more damping.
    std::vector<Point>
    damped_step(std::vector<Point> nodes, const Derivatives &derivatives, const double damping)
    {
      Matrix matrix = derivatives.negative_hessian;
      for (std::size_t i = 0; i < matrix.rows(); ++i)
        matrix(i, i) += damping * std::abs(matrix(i, i));
      if (Matrix factor = matrix; !cholesky(factor))
        return {};

      const Matrix      step  = LU(std::move(matrix)).solve(derivatives.gradient);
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

    void
    climb_to_local_maximum(const unsigned int degree, std::vector<Point> &nodes)
    {
      constexpr double noise       = 1e-11;
      double           height      = log_vandermonde_determinant(degree, nodes);
      double           damping     = 0.1;
      Derivatives      derivatives = differentiate(degree, nodes);
      for (unsigned int attempt = 0; attempt < 1000; ++attempt)
        {
          std::vector<Point> trial = damped_step(nodes, derivatives, damping);
          const double       gain =
            trial.empty() ? -1 : log_vandermonde_determinant(degree, trial) - height;
          if (gain < -noise)
            {
              damping = std::max(4 * damping, 1e-4);
              continue;
            }
          nodes = std::move(trial);
          if (gain < noise)
            return;
          height += gain;
          damping /= 3;
          derivatives = differentiate(degree, nodes);
        }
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
            climb_to_local_maximum(degree, nodes);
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
