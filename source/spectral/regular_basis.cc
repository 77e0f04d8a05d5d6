#include <lobatto/numerics/polynomials.h>
#include <lobatto/numerics/quadrature.h>

#include <algorithm>
#include <numbers>
#include <numeric>

#include "regular_basis.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    using Coordinate = RegularBasis::Coordinate;

    /// Functions by rows and points by columns.
    struct Table
    {
      Matrix values;
      Matrix derivatives;
    };

    /// The functions, and the series cos ω_j φ or sin ω_j φ with x = cos φ.
    struct Family
    {
      explicit Family(const RegularBasis::Description &basis)
        : polar(basis.coordinate == Coordinate::polar)
        , sines(basis.sine_power % 2 == 1)
        , p(basis.power)
        , q(polar ? basis.sine_power / 2. : 1)
        , alpha(std::max(2 * q - 1, 0.))
        , beta(basis.coordinate == Coordinate::cylindrical_radius ? std::max(p - 1., 0.) : p - 0.5)
        , terms(basis.terms)
        , first(basis.selection == RegularBasis::Selection::rest ? 1 : 0)
        , excess(p / 2 + static_cast<unsigned int>(q))
        , end(basis.selection == RegularBasis::Selection::first ? 1 : terms - excess)
      {
      }

      double
      frequency(const std::size_t j) const
      {
        return static_cast<double>(2 * j + p % 2 + (sines ? 1 : 0));
      }

      /// The Jacobi factors and their derivatives in x.
      void
      jacobi(const double x, std::vector<double> &values, std::vector<double> &derivatives) const
      {
        // For β = -½ they are the even ultraspherical polynomials of x.
        const std::size_t step = beta < 0 ? 2 : 1;
        values.resize(step * end);
        derivatives.resize(step * end);
        if (step == 2)
          orthonormal_jacobi(alpha, alpha, x, values, derivatives);
        else
          orthonormal_jacobi(alpha, beta, 2 * x * x - 1, values, derivatives);
        for (std::size_t k = 0; k < end; ++k)
          {
            values[k]      = values[step * k];
            derivatives[k] = derivatives[step * k] * (step == 2 ? 1 : 4 * x);
          }
      }

      Table
      functions(const std::vector<double> &points) const
      {
        Table               table{{end - first, points.size()}, {end - first, points.size()}};
        std::vector<double> values;
        std::vector<double> derivatives;
        for (std::size_t i = 0; i < points.size(); ++i)
          {
            const double x      = points[i];
            const double factor = std::pow(x, p) * std::pow((1 - x) * (1 + x), q);
            const double growth = p / x - 2 * q * x / ((1 - x) * (1 + x));
            jacobi(x, values, derivatives);
            for (std::size_t k = first; k < end; ++k)
              {
                table.values(k - first, i)      = factor * values[k];
                table.derivatives(k - first, i) = factor * (growth * values[k] + derivatives[k]);
              }
          }
        return table;
      }

      Table
      series(const std::vector<double> &points) const
      {
        Table table{{terms, points.size()}, {terms, points.size()}};
        for (std::size_t i = 0; i < points.size(); ++i)
          for (std::size_t j = 0; j < terms; ++j)
            {
              const double angle      = std::acos(points[i]);
              const double cosine     = std::cos(frequency(j) * angle);
              const double sine       = std::sin(frequency(j) * angle);
              table.values(j, i)      = sines ? sine : cosine;
              table.derivatives(j, i) = frequency(j) * (sines ? -cosine : sine) / std::sin(angle);
            }
        return table;
      }

      /// By the discrete orthogonality of the series on midpoints in φ.
      Matrix
      synthesis() const
      {
        const auto          n = static_cast<double>(terms + 1);
        std::vector<double> points(terms + 1);
        for (std::size_t i = 0; i < points.size(); ++i)
          points[i] = std::cos((static_cast<double>(i) + 0.5) * std::numbers::pi / (2 * n));
        Matrix result =
          multiply(series(points).values, functions(points).values, Transpose::no, Transpose::yes);
        for (std::size_t k = 0; k < result.columns(); ++k)
          for (std::size_t j = 0; j < terms; ++j)
            result(j, k) *= j > first + k + excess ? 0 : (frequency(j) == 0 ? 1 : 2) / n;
        return result;
      }

      /// What must vanish at φ = 0 and at φ = π/2: the value of a series that is even about the
      /// point, and the derivative of one that is odd.
      std::vector<std::vector<double>>
      constraints() const
      {
        std::vector<double> at_end(terms);
        std::vector<double> at_centre(terms);
        for (std::size_t j = 0; j < terms; ++j)
          {
            at_end[j]    = sines ? frequency(j) : 1;
            at_centre[j] = (j % 2 == 0 ? 1 : -1) * (p % 2 == 1 ? frequency(j) : 1);
          }
        std::vector<std::vector<double>> result;
        if (q >= 1)
          result.push_back(at_end);
        if (p >= 2)
          result.push_back(at_centre);
        return result;
      }

      bool         polar;
      bool         sines;
      unsigned int p;
      double       q;
      double       alpha;
      double       beta;
      std::size_t  terms;

      /// Functions run from `first` to `end`, and function k ends with the term k + `excess`.
      std::size_t first;
      std::size_t excess;
      std::size_t end;
    };

    /// The densities of the three forms.
    std::array<double, 3>
    densities(const Coordinate coordinate, const double x)
    {
      if (coordinate == Coordinate::cylindrical_radius)
        return {x, 1 / x, x};
      if (coordinate == Coordinate::spherical_radius)
        return {x * x, 1, x * x};
      if (coordinate == Coordinate::polar)
        return {(1 - x) * (1 + x), 1 / ((1 - x) * (1 + x)), 1};
      return {1, 0, 1};
    }

    double
    dot(const std::span<const double> a, const std::span<const double> b)
    {
      return std::inner_product(a.begin(), a.end(), b.begin(), 0.);
    }

    std::array<double, 3>
    weights_of(const Form &form)
    {
      return {form.stiffness, form.angular, form.mass};
    }
  } // namespace

  RegularBasis::RegularBasis(const Description &given)
    : description(given)
  {
    if (given.coordinate == Coordinate::none)
      {
        synthesis = Matrix::identity(1);
        mixed     = {Matrix(1, 1), Matrix(1, 1), synthesis};
        bands.fill({1, 0});
        bands[2](0, 0) = 1;
        return;
      }
    const Family family(given);
    const Rule1D rule      = gauss(2 * given.terms + 3);
    const Table  functions = family.functions(rule.points);
    const Table  series    = family.series(rule.points);
    synthesis              = family.synthesis();
    for (unsigned int form = 0; form < 3; ++form)
      {
        const bool    radial   = !family.polar && given.coordinate != Coordinate::axial;
        const Matrix &plain    = form == 0 ? functions.derivatives : functions.values;
        Matrix        weighted = plain;
        bands[form]            = {size(), radial && form == 2 ? 2U : 1U};
        for (std::size_t i = 0; i < rule.points.size(); ++i)
          for (std::size_t k = 0; k < size(); ++k)
            {
              weighted(k, i) *= rule.weights[i] * densities(given.coordinate, rule.points[i])[form];
              for (unsigned int b = 0; b <= bands[form].bandwidth() && k + b < size(); ++b)
                bands[form](k, b) += weighted(k, i) * plain(k + b, i);
            }
        mixed[form] = multiply(
          weighted, form == 0 ? series.derivatives : series.values, Transpose::no, Transpose::yes);
      }

    for (std::vector<double> &constraint : family.constraints())
      {
        regularise(constraint);
        const double length = std::sqrt(dot(constraint, constraint));
        for (double &entry : constraint)
          entry /= length;
        constraints.push_back(constraint);
      }
  }

  SymmetricBand
  RegularBasis::matrix(const Form &form) const
  {
    SymmetricBand result(size(), 0);
    for (unsigned int f = 0; f < 3; ++f)
      if (const double weight = weights_of(form)[f]; weight != 0)
        result = result.plus(weight, bands[f]);
    return result;
  }

  std::vector<double>
  RegularBasis::apply(const Form &form, const std::span<const double> series) const
  {
    std::vector<double> result(size());
    for (unsigned int f = 0; f < 3; ++f)
      for (std::size_t j = 0; j < series.size(); ++j)
        if (const double weight = weights_of(form)[f] * series[j]; weight != 0)
          for (std::size_t k = 0; k < size(); ++k)
            result[k] += weight * mixed[f](k, j);
    return result;
  }

  void
  RegularBasis::regularise(const std::span<double> series) const
  {
    for (const std::vector<double> &constraint : constraints)
      {
        const double violation = dot(constraint, series);
        for (std::size_t j = 0; j < series.size(); ++j)
          series[j] -= violation * constraint[j];
      }
  }
} // namespace lobatto::spectral::internal
