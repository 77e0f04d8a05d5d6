#include <cmath>

#include "interval_cell.h"
#include "panel.h"

namespace lobatto::internal::hps
{
  namespace
  {
    /// The degree of the Legendre series through the values, cut off at rounding error.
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

  IntervalCell::IntervalCell(const Basis       &basis,
                             const BasisValues &functions,
                             const CellTerms   &terms)
    : flux_rows(2, basis.size)
  {
    std::vector<double> diffusion(basis.rule.points.size());
    std::vector<double> advection(diffusion.size());
    std::vector<double> reaction(diffusion.size());
    for (std::size_t q = 0; q < diffusion.size(); ++q)
      {
        diffusion[q] = terms.metric_at(0, 0, q);
        advection[q] = terms.advection.is_zero() ? 0 : terms.advection.at(0, 0, q);
        reaction[q]  = terms.mass.is_zero() ? 0 : terms.mass.at(0, 0, q);
      }

    // The two linear functions reach as far as a mode of degree one would.
    const std::size_t width = std::min<std::size_t>(basis.degree + 2,
                                                    3 + std::max({degree_of(diffusion, basis),
                                                                  degree_of(advection, basis),
                                                                  degree_of(reaction, basis)}));
    equations               = BandedMatrix(basis.size, width - 2, width + 2);

    const std::vector<double> &weights = basis.rule.weights;
    std::vector<double>        flux(weights.size());
    std::vector<double>        mass(weights.size());
    for (std::size_t j = 0; j < basis.size; ++j)
      {
        for (std::size_t q = 0; q < weights.size(); ++q)
          {
            flux[q] = weights[q] * (diffusion[q] * functions.derivatives(q, j) -
                                    advection[q] * functions.values(q, j));
            mass[q] = weights[q] * reaction[q] * functions.values(q, j);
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
    if (const double size = factor(0); !(size < 500) && factor(1) > size)
      factor(0);
  }

  double
  IntervalCell::factor(const double weight)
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
  IntervalCell::apply(const Series &u) const
  {
    const Series inner = equations * u;
    Series       result(u.size());
    multiply(flux_rows, u, std::span(result).first(2));
    for (std::size_t k = 2; k < u.size(); ++k)
      result[k] = scale * inner[k - 2];
    return result;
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
