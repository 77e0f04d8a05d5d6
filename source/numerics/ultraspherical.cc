#include <lobatto/numerics/ultraspherical.h>

#include <cmath>
#include <numbers>
#include <numeric>
#include <stdexcept>

namespace lobatto::ultraspherical
{
  namespace
  {
    /// x C_j = up C_{j+1} + down C_{j-1}.
    struct Recurrence
    {
      Recurrence(const double lambda, const std::size_t index)
      {
        const auto j = static_cast<double>(index);
        up           = lambda == 0 ? (j == 0 ? 1 : 0.5) : (j + 1) / (2 * (j + lambda));
        down         = lambda == 0 ? 0.5 : (j + 2 * lambda - 1) / (2 * (j + lambda));
      }

      double up;
      double down;
    };

    /// The row that applies a condition to a Chebyshev series.
    std::vector<double>
    functional(const BoundaryValueSolver::Condition &condition, const std::size_t n)
    {
      std::vector<double> row(n);
      std::vector<double> values(n);
      BandedMatrix        derivative = BandedMatrix::identity(n);
      for (std::size_t k = 0; k < condition.weights.size(); ++k)
        {
          polynomials(static_cast<double>(k), condition.point, values);
          for (std::size_t j = k; j < n; ++j)
            row[j] += condition.weights[k] * values[j - k] * derivative(j - k, j);
          derivative = differentiation(static_cast<double>(k), n) * derivative;
        }
      return row;
    }
  } // namespace

  void
  polynomials(const double lambda, const double x, const std::span<double> values)
  {
    double before  = 0;
    double current = 1;
    for (std::size_t j = 0; j < values.size(); ++j)
      {
        const Recurrence recurrence(lambda, j);
        values[j] = current;
        current   = (x * current - recurrence.down * before) / recurrence.up;
        before    = values[j];
      }
  }

  double
  evaluate(const double lambda, const std::span<const double> coefficients, const double x)
  {
    std::vector<double> values(coefficients.size());
    polynomials(lambda, x, values);
    return std::inner_product(values.begin(), values.end(), coefficients.begin(), 0.);
  }

  BandedMatrix
  differentiation(const double lambda, const std::size_t n)
  {
    BandedMatrix matrix(n, 0, 1);
    for (std::size_t j = 1; j < n; ++j)
      matrix(j - 1, j) = lambda == 0 ? static_cast<double>(j) : 2 * lambda;
    return matrix;
  }

  BandedMatrix
  conversion(const double lambda, const std::size_t n)
  {
    BandedMatrix matrix(n, 0, 2);
    for (std::size_t j = 0; j < n; ++j)
      {
        matrix(j, j) = j == 0 ? 1 : lambda == 0 ? 0.5 : lambda / (lambda + static_cast<double>(j));
        if (j >= 2)
          matrix(j - 2, j) = -matrix(j, j);
      }
    return matrix;
  }

  BandedMatrix
  multiplication_by_x(const double lambda, const std::size_t n)
  {
    BandedMatrix matrix(n, 1, 1);
    for (std::size_t j = 0; j < n; ++j)
      {
        const Recurrence recurrence(lambda, j);
        if (j + 1 < n)
          matrix(j + 1, j) = recurrence.up;
        if (j > 0)
          matrix(j - 1, j) = recurrence.down;
      }
    return matrix;
  }

  BandedMatrix
  multiplication(const double                  lambda,
                 const std::span<const double> chebyshev_series,
                 const std::size_t             n)
  {
    // Clenshaw's recurrence, with the operator in place of x.
    const BandedMatrix x   = multiplication_by_x(lambda, n);
    const BandedMatrix one = BandedMatrix::identity(n);
    if (chebyshev_series.empty())
      return 0. * one;
    BandedMatrix current = chebyshev_series.back() * one;
    BandedMatrix later   = 0. * one;
    for (std::size_t k = chebyshev_series.size() - 1; k-- > 0;)
      {
        BandedMatrix next =
          ((k == 0 ? 1. : 2.) * x) * current + (chebyshev_series[k] * one + -1. * std::move(later));
        later   = std::move(current);
        current = std::move(next);
      }
    return current;
  }

  std::vector<double>
  chebyshev_points(const std::size_t n)
  {
    std::vector<double> points(n);
    const auto          count = static_cast<double>(n);
    for (std::size_t i = 0; i < n; ++i)
      points[i] =
        std::sin(std::numbers::pi * (static_cast<double>(2 * i + 1) - count) / (2 * count));
    return points;
  }

  std::vector<double>
  chebyshev_series(const std::span<const double> values)
  {
    const std::size_t   n = values.size();
    std::vector<double> cosines(4 * n);
    for (std::size_t i = 0; i < cosines.size(); ++i)
      cosines[i] = std::cos(std::numbers::pi * static_cast<double>(i) / static_cast<double>(2 * n));

    std::vector<double> series(n);
    double              largest = 0;
    for (std::size_t k = 0; k < n; ++k)
      {
        for (std::size_t i = 0, angle = k; i < n; ++i)
          {
            series[k] += values[n - 1 - i] * cosines[angle];
            angle += 2 * k;
            angle -= angle < 4 * n ? 0 : 4 * n;
          }
        series[k] *= (k == 0 ? 1. : 2.) / static_cast<double>(n);
        largest = std::max(largest, std::abs(values[k]));
      }
    while (!series.empty() && std::abs(series.back()) <= 1e-15 * largest)
      series.pop_back();
    return series;
  }

  BoundaryValueSolver::BoundaryValueSolver(const std::vector<std::vector<double>> &coefficients,
                                           const std::vector<Condition>           &conditions,
                                           const unsigned int                      degree)
    : size(std::size_t(degree) + 1)
    , order(conditions.size())
  {
    if (coefficients.size() != order + 1 || size < order)
      throw std::invalid_argument("an equation of order M needs M + 1 coefficients, M conditions "
                                  "and a degree of at least M - 1");
    // Larger operators keep the truncation of each factor out of the rows that are used.
    std::size_t n = size + 2 * order;
    for (const std::vector<double> &series : coefficients)
      n = std::max(n, size + 2 * order + series.size());

    to_range                = BandedMatrix::identity(n);
    BandedMatrix derivative = to_range;
    BandedMatrix sum        = multiplication(0, coefficients[0], n);
    for (std::size_t k = 0; k < order; ++k)
      {
        const auto         lambda = static_cast<double>(k);
        const BandedMatrix up     = conversion(lambda, n);
        derivative                = differentiation(lambda, n) * derivative;
        to_range                  = up * to_range;
        sum = up * sum + multiplication(lambda + 1, coefficients[k + 1], n) * derivative;
      }

    // Rotations mix rows, so each is brought to the same size first.
    Matrix     dense(order, size);
    const auto scale_row = [this](double *first, const std::size_t count) {
      double largest = 0;
      for (std::size_t j = 0; j < count; ++j)
        largest = std::max(largest, std::abs(first[j]));
      row_scales.push_back(largest > 0 ? 1 / largest : 1);
      for (std::size_t j = 0; j < count; ++j)
        first[j] *= row_scales.back();
    };
    for (std::size_t i = 0; i < order; ++i)
      {
        std::vector<double> row = functional(conditions[i], size);
        scale_row(row.data(), size);
        for (std::size_t j = 0; j < size; ++j)
          dense(i, j) = row[j];
      }
    for (std::size_t i = 0; i + order < size; ++i)
      scale_row(&sum(i, sum.begin(i)), sum.end(i) - sum.begin(i));
    factors = AlmostBandedQR(std::move(dense), sum);
  }

  std::vector<double>
  BoundaryValueSolver::solve(const std::span<const double> source,
                             const std::span<const double> values) const
  {
    if (values.size() != order)
      throw std::invalid_argument("each condition needs one value");
    std::vector<double> right_hand_side = to_range * source;
    right_hand_side.insert(right_hand_side.begin(), values.begin(), values.end());
    right_hand_side.resize(size);
    for (std::size_t i = 0; i < size; ++i)
      right_hand_side[i] *= row_scales[i];
    return factors.solve(std::move(right_hand_side));
  }
} // namespace lobatto::ultraspherical
