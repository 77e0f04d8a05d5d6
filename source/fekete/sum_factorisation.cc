#include "sum_factorisation.h"

namespace lobatto::internal::fekete
{
  SumFactorisation::SumFactorisation(const CellBasis &given)
    : basis(given)
    , n_points(basis.xi.points.size())
    , terms(4 * n_points * n_points * lanes)
    , line_integrals(4 * basis.groups.size() * n_points * lanes)
    , trial(2 * n_points * basis.size * lanes)
    , entries(lanes * basis.degree * basis.size)
  {
    for (std::size_t group = 0; group < basis.groups.size(); ++group)
      {
        const std::size_t       count = basis.groups.size() - group;
        const CellBasis::Group &own   = basis.groups[group];
        Products                table{Matrix(count, 2 * n_points), Matrix(2 * count, n_points)};
        for (std::size_t row = 0; row < count; ++row)
          for (std::size_t i = 0; i < n_points; ++i)
            {
              const CellBasis::Group &other = basis.groups[group + row];
              table.like(row, i)            = other.slopes[i] * own.slopes[i];
              table.like(row, n_points + i) = other.values[i] * own.values[i];
              table.mixed(row, i)           = other.slopes[i] * own.values[i];
              table.mixed(count + row, i)   = other.values[i] * own.slopes[i];
            }
        products.push_back(std::move(table));
      }
  }

  void
  SumFactorisation::integrate(const CellTerms &cell_terms, double *matrix)
  {
    collapse(cell_terms);
    for (std::size_t group = 0; group < basis.groups.size(); ++group)
      integrate_group(group, !cell_terms.mass.is_zero(), matrix);
  }

  // The reference gradient of a b is (1, ξ) a' b / (1 - η) + (0, 1) a b', so G is needed in the
  // directions (1, ξ) and (0, 1).
  void
  SumFactorisation::collapse(const CellTerms &cell_terms)
  {
    LOBATTO_ASSERT(cell_terms.metric.n_components == n_symmetric_entries(2));
    simd::run([this, &cell_terms, n = n_points]<typename Set>(const Set isa) {
      using Pack        = simd::Pack<double, Set>;
      Pack      *result = simd::packs(isa, terms.data());
      const auto at = [isa](const SampledTerm &term, const unsigned int k, const std::size_t q) {
        return simd::packs(isa, term.component(k))[term.varies ? q : 0];
      };
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t j = 0; j < n; ++j)
          {
            const std::size_t q      = i * n + j;
            const double      weight = basis.quadrature.weights[q];
            const double      xi     = basis.xi.points[i];
            const double      shrink = 1 - basis.eta.points[j];
            const Pack        factor = cell_terms.metric_is_factored
                                         ? weight * at(cell_terms.diffusion, 0, q)
                                         : Pack::broadcast(weight);
            const Pack        xx     = factor * at(cell_terms.metric, 0, q);
            const Pack        yy     = factor * at(cell_terms.metric, 1, q);
            const Pack        xy     = factor * at(cell_terms.metric, 2, q);
            const Pack        mixed  = xy + xi * yy;

            result[q]             = xx + xi * (xy + mixed);
            result[n * n + q]     = cell_terms.mass.is_zero()
                                      ? Pack::broadcast(0)
                                      : weight * shrink * shrink * at(cell_terms.mass, 0, q);
            result[2 * n * n + q] = mixed;
            result[3 * n * n + q] = yy;
          }
    });
  }

  void
  SumFactorisation::integrate_group(const std::size_t group,
                                    const bool        with_reaction,
                                    double           *matrix)
  {
    const CellBasis::Group &own      = basis.groups[group];
    const Products         &table    = products[group];
    const std::size_t       n        = n_points;
    const std::size_t       n_groups = table.like.rows();
    const std::size_t       n_trial  = basis.size - own.first;

    const std::size_t block = n_groups * n;
    batched::multiply({table.like, 0, 0, n_groups, with_reaction ? 2 * n : n},
                      terms.data(),
                      n,
                      line_integrals.data());
    batched::multiply(table.mixed, &terms[2 * n * n * lanes], n, &line_integrals[block * lanes]);
    batched::multiply({table.like, 0, n, n_groups, n},
                      &terms[3 * n * n * lanes],
                      n,
                      &line_integrals[3 * block * lanes]);

    simd::run([=, this](const auto isa) {
      const double     *factors = basis.eta_factors.data();
      const std::size_t size    = basis.size;
      for (std::size_t row = 0; row < n_groups; ++row)
        {
          const std::size_t begin = basis.groups[group + row].first;
          const std::size_t end   = begin + basis.groups[group + row].count;
          for (std::size_t j = 0; j < n; ++j)
            {
              const auto *lines       = simd::packs(isa, line_integrals.data()) + row * n + j;
              const auto  slope_slope = lines[0];
              const auto  slope_value = lines[block];
              const auto  value_slope = lines[2 * block];
              const auto  value_value = lines[3 * block];
              auto       *result =
                simd::packs(isa, trial.data()) + j * n_trial + (begin - (size - n_trial));
              for (std::size_t f = begin; f < end; ++f, ++result)
                {
                  const double value  = factors[j * size + f];
                  const double slope  = factors[(n + j) * size + f];
                  result[0]           = value * slope_slope + slope * value_slope;
                  result[n * n_trial] = value * slope_value + slope * value_value;
                }
            }
        }
    });
    batched::multiply(
      {basis.eta_factors, own.first, 0, own.count, 2 * n}, trial.data(), n_trial, entries.data());

    simd::run([=, this, count = own.count, size = std::size_t(basis.size)](const auto isa) {
      const unsigned int *functions = &basis.functions[size - n_trial];
      const auto         *from      = simd::packs(isa, entries.data());
      for (std::size_t i = 0; i < count; ++i)
        for (std::size_t j = i; j < n_trial; ++j)
          simd::packs(isa, matrix)[std::max(functions[i], functions[j]) * size +
                                   std::min(functions[i], functions[j])] = from[i * n_trial + j];
    });
  }
} // namespace lobatto::internal::fekete
