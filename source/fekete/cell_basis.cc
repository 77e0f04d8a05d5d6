#include <lobatto/numerics/batched.h>
#include <lobatto/numerics/polynomials.h>
#include <lobatto/numerics/triangle_basis.h>

#include "cell_basis.h"

namespace lobatto::internal::fekete
{
  namespace
  {
    struct Sample
    {
      double value;
      double slope;
    };

    /// t (1 - t)^power P_n^(alpha,1)(2t - 1).
    Sample
    bubble(const unsigned int power, const unsigned int alpha, const unsigned int n, const double t)
    {
      std::vector<double> values(n + 1);
      std::vector<double> slopes(n + 1);
      orthonormal_jacobi(alpha, 1, 2 * t - 1, values, slopes);
      const double lower = std::pow(1 - t, power - 1);
      return {t * (1 - t) * lower * values[n],
              lower * ((1 - t - power * t) * values[n] + 2 * t * (1 - t) * slopes[n])};
    }

    /// Function k of a face: 1 - t, t, and then one of degree k that vanishes at both ends.
    Sample
    face_function(const unsigned int k, const double t)
    {
      if (k < 2)
        return k == 0 ? Sample{1 - t, -1} : Sample{t, 1};
      return bubble(1, 1, k - 2, t);
    }

    Matrix
    face_values(const unsigned int degree, const std::vector<double> &points)
    {
      Matrix values(points.size(), degree + 1);
      for (unsigned int k = 0; k <= degree; ++k)
        for (std::size_t q = 0; q < points.size(); ++q)
          values(q, k) = face_function(k, points[q]).value;
      return values;
    }

    /// The largest groups come first, which makes the least work in assembly.
    void
    tabulate_factors(CellBasis &basis)
    {
      const std::size_t n_points    = basis.eta.points.size();
      const auto        start_group = [&](const auto &factor) {
        CellBasis::Group &group = basis.groups.emplace_back();
        group.first             = basis.functions.size();
        for (const double xi : basis.xi.points)
          {
            group.values.push_back(factor(xi).value);
            group.slopes.push_back(factor(xi).slope);
          }
      };
      const auto add = [&](const unsigned int function, const auto &factor) {
        for (std::size_t j = 0; j < n_points; ++j)
          {
            const double eta                                        = basis.eta.points[j];
            const Sample b                                          = factor(eta);
            basis.eta_factors(basis.functions.size(), j)            = b.value / (1 - eta);
            basis.eta_factors(basis.functions.size(), n_points + j) = b.slope;
          }
        basis.functions.push_back(function);
        ++basis.groups.back().count;
      };
      const auto on_face = [&](const unsigned int face, const unsigned int k) {
        return basis.n_interior + basis.on_face(face, k);
      };

      unsigned int n_bubbles = 0;
      for (unsigned int p = 0; p <= basis.degree; ++p)
        {
          start_group([p](const double xi) { return face_function(p, xi); });
          add(on_face(0, p), [power = std::max(p, 1U)](const double eta) {
            return Sample{std::pow(1 - eta, power), -std::pow(1 - eta, power - 1) * power};
          });
          for (unsigned int k = 2; p == 0 && k <= basis.degree; ++k)
            add(on_face(2, k), [k](const double eta) {
              const Sample reversed = face_function(k, 1 - eta);
              return Sample{reversed.value, -reversed.slope};
            });
          for (unsigned int k = 2; p == 1 && k <= basis.degree; ++k)
            add(on_face(1, k), [k](const double eta) { return face_function(k, eta); });
          for (unsigned int n = 0; p >= 2 && p + n < basis.degree; ++n)
            add(n_bubbles++, [p, n](const double eta) { return bubble(p, 2 * p - 1, n, eta); });
        }
      start_group([](double) { return Sample{1, 0}; });
      add(on_face(1, 1), [](const double eta) { return Sample{eta, 1}; });
    }

    void
    tabulate_values(CellBasis &basis)
    {
      const std::size_t n = basis.eta.points.size();
      basis.values        = Matrix(n * n, basis.size);
      Matrix weighted     = basis.values;
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t j = 0; j < n; ++j)
          {
            const double eta    = basis.eta.points[j];
            const double weight = basis.xi.weights[i] * basis.eta.weights[j];
            basis.quadrature.points.emplace_back(basis.xi.points[i] * (1 - eta), eta);
            basis.quadrature.weights.push_back(weight);
            for (const CellBasis::Group &group : basis.groups)
              for (unsigned int row = group.first; row < group.first + group.count; ++row)
                {
                  const double value = group.values[i] * (1 - eta) * basis.eta_factors(row, j);
                  basis.values(i * n + j, basis.functions[row]) = value;
                  weighted(i * n + j, basis.functions[row])     = weight * value;
                }
          }
      basis.values_transposed = basis.values.transposed();
      basis.orthonormal       = multiply(
        triangle_basis_values(basis.degree, basis.quadrature.points), weighted, Transpose::yes);
    }
  } // namespace

  CellBasis::CellBasis(const unsigned int polynomial_degree)
    : degree(polynomial_degree)
    , size(triangle_basis_size(degree))
    , n_boundary(3 * degree)
    , n_interior(size - n_boundary)
    , xi(gauss(degree + 2))
    , eta(gauss_jacobi(degree + 2, 1, 0))
    , eta_factors(size, 2 * eta.points.size())
    , traces(face_values(degree, xi.points))
    , face_nodes(gauss_lobatto(degree + 1).points)
    , nodes_to_modes(Matrix::identity(n_boundary))
  {
    tabulate_factors(*this);
    tabulate_values(*this);

    face_nodes.pop_back();
    face_nodes.insert(face_nodes.begin() + 1, 1.);
    const Matrix on_one_face = inverse(face_values(degree, face_nodes));
    for (unsigned int face = 0; face < 3; ++face)
      for (unsigned int mode = 2; mode <= degree; ++mode)
        for (unsigned int node = 0; node <= degree; ++node)
          nodes_to_modes(on_face(face, mode), on_face(face, node)) = on_one_face(mode, node);
    nodes_to_modes_transposed = nodes_to_modes.transposed();
  }

  void
  CellBasis::test_with_nodes(const double *modal, const std::size_t n, double *nodal) const
  {
    // The inner nodes of a face have only that face's modes.
    batched::multiply({nodes_to_modes_transposed, 0, 0, 3, n_boundary}, modal, n, nodal);
    for (unsigned int face = 0; face < 3; ++face)
      {
        const std::size_t first = on_face(face, 2);
        batched::multiply({nodes_to_modes_transposed, first, first, degree - 1, degree - 1},
                          modal + first * n * batched::lanes,
                          n,
                          nodal + first * n * batched::lanes);
      }
  }
} // namespace lobatto::internal::fekete
