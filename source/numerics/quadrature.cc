#include <lobatto/numerics/dense.h>
#include <lobatto/numerics/polynomials.h>
#include <lobatto/numerics/quadrature.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace lobatto
{
  Rule1D
  gauss_jacobi(const unsigned int n, const double alpha, const double beta)
  {
    // The points are the eigenvalues of the recurrence's matrix (Golub and Welsch, 1969). A Newton
    // step polishes them, and the weights are the Christoffel numbers.
    std::vector<double> diagonal(n);
    std::vector<double> off_diagonal(n);
    for (unsigned int i = 0; i < n; ++i)
      {
        const double h = 2 * i + alpha + beta;
        const double k = i + 1;
        diagonal[i]    = alpha == beta ? 0 : (beta * beta - alpha * alpha) / (h * (h + 2));
        off_diagonal[i] =
          2 / (h + 2) *
          std::sqrt(k * (k + alpha + beta) * (k + alpha) * (k + beta) / ((h + 1) * (h + 3)));
      }

    Rule1D              rule;
    std::vector<double> values(n + 1);
    std::vector<double> slopes(n + 1);
    for (double x : tridiagonal_eigenvalues(diagonal, off_diagonal))
      {
        orthonormal_jacobi(alpha, beta, x, values, slopes);
        x -= values[n] / slopes[n];
        orthonormal_jacobi(alpha, beta, x, values);
        const double squares = std::inner_product(values.begin(), values.end(), values.begin(), 0.);
        rule.points.push_back((1 + x) / 2);
        rule.weights.push_back(1 / (squares * std::exp2(alpha + beta + 1)));
      }
    return rule;
  }

  Rule1D
  gauss(const unsigned int n)
  {
    return gauss_jacobi(n, 0, 0);
  }

  Rule1D
  gauss_lobatto(const unsigned int n)
  {
    if (n < 2)
      throw std::invalid_argument("a Lobatto rule has at least two points");
    Rule1D rule = gauss_jacobi(n - 2, 1, 1);
    rule.points.insert(rule.points.begin(), 0.);
    rule.points.push_back(1.);

    // w = 1 / (n (n - 1) P(x)²), with P the Legendre polynomial of degree n - 1 and P(1) = 1.
    rule.weights.clear();
    std::vector<double> values(n);
    for (const double x : rule.points)
      {
        orthonormal_jacobi(0, 0, 2 * x - 1, values);
        rule.weights.push_back((n - 0.5) / (n * (n - 1.) * values.back() * values.back()));
      }
    return rule;
  }

  ReferencePoints
  tensor_product(const std::vector<Rule1D> &rules)
  {
    const bool weighted =
      std::ranges::none_of(rules, [](const Rule1D &rule) { return rule.weights.empty(); });
    ReferencePoints result{{Point()}, std::vector<double>(weighted ? 1 : 0, 1.), {}};
    for (std::size_t d = 0; d < rules.size(); ++d)
      {
        std::vector<Point>  points;
        std::vector<double> weights;
        for (std::size_t i = 0; i < rules[d].points.size(); ++i)
          {
            for (Point point : result.points)
              {
                point[d] = rules[d].points[i];
                points.push_back(point);
              }
            for (const double weight : result.weights)
              weights.push_back(weight * rules[d].weights[i]);
          }
        result.points  = std::move(points);
        result.weights = std::move(weights);
        result.axes.push_back(rules[d].points);
      }
    return result;
  }

  ReferencePoints
  cell_quadrature(const CellShape shape, const unsigned int degree)
  {
    const ReferenceCell &cell = reference_cell(shape);
    std::vector<Rule1D>  rules;
    for (unsigned int d = 0; d < cell.dimension; ++d)
      rules.push_back(gauss_jacobi(degree / 2 + 1, cell.is_simplex ? d : 0, 0));
    ReferencePoints result = tensor_product(rules);
    if (cell.is_simplex)
      {
        result.axes.clear();
        for (Point &p : result.points)
          p = {p[0] * (1 - p[1]) * (1 - p[2]), p[1] * (1 - p[2]), p[2]};
      }
    return result;
  }

  ReferencePoints
  face_quadrature(const CellShape shape, const unsigned int face, const unsigned int degree)
  {
    const ReferenceCell &cell = reference_cell(shape);
    if (!cell.is_simplex)
      {
        std::vector<Rule1D> rules(cell.dimension, gauss(degree / 2 + 1));
        rules[face / 2] = {{static_cast<double>(face % 2)}, {1.}};
        return tensor_product(rules);
      }
    ReferencePoints result = cell_quadrature(cell.face_shape, degree);
    result.axes.clear();
    for (Point &point : result.points)
      point = cell.point_on_face(face, point);
    return result;
  }
} // namespace lobatto
