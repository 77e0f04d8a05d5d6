#include <cmath>

#include "interval_cell.h"
#include "panel.h"

namespace lobatto::internal::hps
{
  namespace
  {
    /// Of the Legendre series through the values, cut off at rounding error.
    std::size_t
    degree_of(std::vector<double> values, const Basis &basis)
    {
      const double noise = 1e-14 * largest_of(values.data(), values.size());
      const double level = values[0];
      for (double &value : values)
        value -= level;
      std::vector<double> series(values.size());
      multiply(basis.analysis, values, series);
      std::size_t degree = series.size() - 1;
      while (degree > 0 && std::abs(series[degree]) <= noise)
        --degree;
      return degree;
    }
  } // namespace

  IntervalCell::IntervalCell(const Basis        &basis,
                             const BasisValues  &functions,
                             const double        length,
                             const Coefficients &given)
    : flux_rows(2, basis.size)
  {
    // The two linear functions reach as far as a mode of degree one would.
    const std::size_t width =
      std::min<std::size_t>(basis.degree + 2,
                            3 + std::max({degree_of(given.diffusion, basis),
                                          degree_of(given.advection, basis),
                                          degree_of(given.reaction, basis)}));
    BandedMatrix equations(basis.size, width - 2, width + 2);

    const std::vector<double> &weights = basis.rule.weights;
    std::vector<double>        flux(weights.size());
    std::vector<double>        mass(weights.size());
    for (std::size_t j = 0; j < basis.size; ++j)
      {
        for (std::size_t q = 0; q < weights.size(); ++q)
          {
            flux[q] = weights[q] * (given.diffusion[q] / length * functions.derivatives(q, j) -
                                    given.advection[q] * functions.values(q, j));
            mass[q] = weights[q] * length * given.reaction[q] * functions.values(q, j);
          }
        for (std::size_t i = j - std::min(j, width); i < basis.size && i <= j + width; ++i)
          {
            double entry = 0;
#pragma omp simd reduction(+ : entry)
            for (std::size_t q = 0; q < weights.size(); ++q)
              entry += flux[q] * functions.derivatives(q, i) + mass[q] * functions.values(q, i);
            (i < 2 ? flux_rows(i, j) : equations(i - 2, j)) = entry;
            scale                                           = std::max(scale, std::abs(entry));
          }
      }
    equations = (1 / scale) * std::move(equations);

    // A cell on a Dirichlet eigenvalue is not on one of this Robin problem.
    if (const double size = factor(equations, 0); !(size < 500) && factor(equations, 1) > size)
      factor(equations, 0);
  }

  double
  IntervalCell::factor(const BandedMatrix &equations, const double weight)
  {
    Matrix conditions = flux_rows;
    for (std::size_t j = 0; j < conditions.columns(); ++j)
      for (std::size_t end = 0; end < 2; ++end)
        conditions(end, j) = (j == end ? 1 : 0) + weight / scale * flux_rows(end, j);
    factors = AlmostBandedQR(std::move(conditions), equations);

    double size = 0;
    for (std::size_t end = 0; end < 2; ++end)
      {
        Series unit(equations.size());
        unit[end]        = 1;
        homogeneous[end] = factors.solve(std::move(unit));
        for (const double coefficient : homogeneous[end])
          size += std::abs(coefficient);
      }
    return size;
  }

  Series
  IntervalCell::particular(const Series &loads) const
  {
    Series right_hand_side(loads.size());
    for (std::size_t k = 2; k < loads.size(); ++k)
      right_hand_side[k] = loads[k] / scale;
    return factors.solve(std::move(right_hand_side));
  }

  double
  IntervalCell::outward_flux(const Series &u, const Series &loads, const unsigned int end) const
  {
    double flux = -loads[end];
    for (std::size_t j = 0; j < u.size(); ++j)
      flux += flux_rows(end, j) * u[j];
    return flux;
  }
} // namespace lobatto::internal::hps
