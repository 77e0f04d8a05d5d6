#include <numeric>

#include "sum_factorisation.h"

namespace lobatto::internal::simplices
{
  using batched::lanes;

  namespace
  {
    /// Where each entry of the collapsed metric is among the terms. The mass term follows entry
    /// (0, 0), since one product takes both.
    constexpr std::array<std::array<std::size_t, 3>, 3> metric_term = {
      {{0, 2, 3}, {2, 4, 5}, {3, 5, 6}}};
    constexpr std::size_t mass_term = 1;
    constexpr std::size_t n_terms   = 7;

    /// The block of `first_products` for whether the test and the trial factor are differentiated.
    constexpr std::size_t
    product_block(const bool test_slope, const bool trial_slope)
    {
      return test_slope ? (trial_slope ? 0 : 2) : (trial_slope ? 3 : 1);
    }

    Matrix
    multiply_first_factors(const Matrix &factors, const std::size_t test)
    {
      const std::size_t n = factors.columns() / 2;
      Matrix            products(test + 1, 4 * n);
      for (std::size_t trial = 0; trial <= test; ++trial)
        for (const std::size_t d : {0, 1})
          for (const std::size_t e : {0, 1})
            for (std::size_t q = 0; q < n; ++q)
              products(trial, product_block(d == 1, e == 1) * n + q) =
                factors(test, d * n + q) * factors(trial, e * n + q);
      return products;
    }
  } // namespace

  SumFactorisation::SumFactorisation(const CellRule &rule_)
    : rule(rule_)
    , n{rule.axes[0].points.size(), rule.axes[1].points.size(), rule.axes[2].points.size()}
    , functions(rule.basis.size)
  {
    const auto factors_of = [this](const unsigned int function) {
      return rule.basis.factors[function];
    };
    std::iota(functions.begin(), functions.end(), 0);
    std::ranges::sort(functions, {}, factors_of);

    std::array<std::vector<HierarchicalBasis::Factor>, 3> distinct;
    for (std::size_t row = 0; row < functions.size(); ++row)
      {
        const auto factors = factors_of(functions[row]);
        bool       is_new  = row == 0;
        for (unsigned int d = 0; d < 3; ++d)
          {
            is_new = is_new || factors[d] != distinct[d].back();
            if (is_new)
              distinct[d].push_back(factors[d]);
            if (is_new && d < 2)
              levels[d].first_children.push_back(distinct[d + 1].size());
          }
      }
    for (unsigned int d = 0; d < 3; ++d)
      {
        if (d < 2)
          levels[d].first_children.push_back(distinct[d + 1].size());
        levels[d].factors = Matrix(distinct[d].size(), 2 * n[d]);
        for (std::size_t row = 0; row < distinct[d].size(); ++row)
          for (std::size_t q = 0; q < n[d]; ++q)
            std::tie(levels[d].factors(row, q), levels[d].factors(row, n[d] + q)) =
              std::tuple_cat(distinct[d][row](rule.axes[d].points[q]));
      }
    for (std::size_t test = 0; test < distinct[0].size(); ++test)
      first_products.push_back(multiply_first_factors(levels[0].factors, test));
  }

  void
  SumFactorisation::integrate(const CellTerms &terms, double *matrix)
  {
    collapse(terms);
    const std::vector<unsigned int> &children = levels[0].first_children;
    for (unsigned int first_factor = 0; first_factor + 1 < children.size(); ++first_factor)
      {
        integrate_along_first(first_factor);
        integrate_along_second(first_factor);
        for (unsigned int product = children[first_factor]; product < children[first_factor + 1];
             ++product)
          integrate_along_third(first_factor, product, matrix);
      }
  }

  // The gradients of the collapsed coordinates are (1, ξ_1, ξ_1) / s_1, (0, 1, ξ_2) / s_2 and
  // (0, 0, 1), with s_2 = 1 - ξ_3 and s_1 = (1 - ξ_2) s_2.
  void
  SumFactorisation::collapse(const CellTerms &terms)
  {
    const std::size_t n_points = n[0] * n[1] * n[2];
    collapsed.resize(n_terms * n_points * lanes);
    simd::run(
      [this, &terms, n_points, dimension = rule.basis.dimension]<typename Set>(const Set isa) {
        using Pack    = simd::Pack<double, Set>;
        const auto at = [isa](const SampledTerm &term, const unsigned int k, const std::size_t q) {
          return term.is_zero() ? Pack::broadcast(0)
                                : simd::packs(isa, term.component(k))[term.varies ? q : 0];
        };
        for (std::size_t k = 0, q = 0; k < n[2]; ++k)
          for (std::size_t j = 0; j < n[1]; ++j)
            for (std::size_t i = 0; i < n[0]; ++i, ++q)
              {
                const double weight = rule.points[0].weights[q];
                const Pack   factor = terms.metric_is_factored ? weight * at(terms.diffusion, 0, q)
                                                               : Pack::broadcast(weight);
                const auto   metric = [&](const unsigned int a, const unsigned int b) {
                  return b < dimension
                             ? factor * at(terms.metric, symmetric_index(dimension, a, b), q)
                             : Pack::broadcast(0);
                };
                const double xi_1 = rule.axes[0].points[i];
                const double xi_2 = rule.axes[1].points[j];
                const double by_2 = 1 / (1 - rule.axes[2].points[k]);
                const double by_1 = by_2 / (1 - xi_2);

                // These are the rows of G times the first two gradients, without their divisors.
                const Pack x_1 = metric(0, 0) + xi_1 * (metric(0, 1) + metric(0, 2));
                const Pack y_1 = metric(0, 1) + xi_1 * (metric(1, 1) + metric(1, 2));
                const Pack z_1 = metric(0, 2) + xi_1 * (metric(1, 2) + metric(2, 2));
                const Pack y_2 = metric(1, 1) + xi_2 * metric(1, 2);
                const Pack z_2 = metric(1, 2) + xi_2 * metric(2, 2);

                Pack *result = simd::packs(isa, collapsed.data()) + (i * n[1] + j) * n[2] + k;
                result[metric_term[0][0] * n_points] = by_1 * by_1 * (x_1 + xi_1 * (y_1 + z_1));
                result[metric_term[0][1] * n_points] = by_1 * by_2 * (y_1 + xi_2 * z_1);
                result[metric_term[0][2] * n_points] = by_1 * z_1;
                result[metric_term[1][1] * n_points] = by_2 * by_2 * (y_2 + xi_2 * z_2);
                result[metric_term[1][2] * n_points] = by_2 * z_2;
                result[metric_term[2][2] * n_points] = metric(2, 2);
                result[mass_term * n_points]         = weight * at(terms.mass, 0, q);
              }
      });
  }

  void
  SumFactorisation::integrate_along_first(const unsigned int first_factor)
  {
    const Matrix     &products = first_products[first_factor];
    const std::size_t plane    = n[1] * n[2];
    planes.resize(9 * products.rows() * plane * lanes);
    for (unsigned int d = 0; d < 3; ++d)
      for (unsigned int e = 0; e < 3; ++e)
        batched::multiply({products,
                           0,
                           product_block(d == 0, e == 0) * n[0],
                           products.rows(),
                           d + e == 0 ? 2 * n[0] : n[0]},
                          &collapsed[metric_term[d][e] * n[0] * plane * lanes],
                          plane,
                          &planes[(3 * d + e) * products.rows() * plane * lanes]);
  }

  void
  SumFactorisation::integrate_along_second(const unsigned int first_factor)
  {
    const std::vector<unsigned int> &children = levels[0].first_children;
    const Matrix                    &factors  = levels[1].factors;
    const std::size_t                width    = 2 * n[2] * children[first_factor + 1];
    integrands.resize(3 * n[1] * width * lanes);
    simd::run([&, width, n_2 = n[1], n_3 = n[2]](const auto isa) {
      const std::size_t block  = (first_factor + 1) * n_2 * n_3;
      auto             *result = simd::packs(isa, integrands.data());
      for (std::size_t d = 0; d < 3; ++d)
        for (std::size_t j = 0; j < n_2; ++j)
          for (std::size_t parent = 0; parent <= first_factor; ++parent)
            {
              const auto *from =
                simd::packs(isa, planes.data()) + 3 * d * block + (parent * n_2 + j) * n_3;
              for (std::size_t trial = children[parent]; trial < children[parent + 1];
                   ++trial, result += 2 * n_3)
                {
                  const double value = factors(trial, j);
                  const double slope = factors(trial, n_2 + j);
                  for (std::size_t k = 0; k < n_3; ++k)
                    {
                      result[k]       = value * from[k] + slope * from[block + k];
                      result[n_3 + k] = value * from[2 * block + k];
                    }
                }
            }
    });

    const std::size_t start = children[first_factor];
    const std::size_t count = children[first_factor + 1] - start;
    lines.resize(2 * count * width * lanes);
    batched::multiply({factors, start, 0, count, 2 * n[1]}, integrands.data(), width, lines.data());
    batched::multiply({factors, start, 0, count, n[1]},
                      &integrands[2 * n[1] * width * lanes],
                      width,
                      &lines[count * width * lanes]);
  }

  void
  SumFactorisation::integrate_along_third(const unsigned int first_factor,
                                          const unsigned int product,
                                          double            *matrix)
  {
    const std::vector<unsigned int> &children      = levels[1].first_children;
    const Matrix                    &factors       = levels[2].factors;
    const std::size_t                first_sibling = levels[0].first_children[first_factor];
    const std::size_t                end           = levels[0].first_children[first_factor + 1];
    const std::size_t                start         = children[product];
    const std::size_t                n_trial       = children[product + 1];
    integrands.resize(2 * n[2] * n_trial * lanes);
    simd::run([&, n_3 = n[2], width = 2 * n[2] * end](const auto isa) {
      auto *result = simd::packs(isa, integrands.data());
      for (std::size_t d = 0; d < 2; ++d)
        for (std::size_t k = 0; k < n_3; ++k)
          {
            const auto *from = simd::packs(isa, lines.data()) +
                               (d * (end - first_sibling) + product - first_sibling) * width + k;
            for (std::size_t parent = 0; parent <= product; ++parent, from += 2 * n_3)
              {
                const auto with_value = from[0];
                const auto with_slope = from[n_3];
                for (std::size_t trial = children[parent]; trial < children[parent + 1]; ++trial)
                  *result++ = factors(trial, k) * with_value + factors(trial, n_3 + k) * with_slope;
              }
          }
    });
    entries.resize((n_trial - start) * n_trial * lanes);
    batched::multiply(
      {factors, start, 0, n_trial - start, 2 * n[2]}, integrands.data(), n_trial, entries.data());

    simd::run([=, this, size = functions.size()](const auto isa) {
      for (std::size_t i = start; i < n_trial; ++i)
        for (std::size_t j = 0; j <= i; ++j)
          simd::packs(isa, matrix)[std::max(functions[i], functions[j]) * size +
                                   std::min(functions[i], functions[j])] =
            simd::packs(isa, entries.data())[(i - start) * n_trial + j];
    });
  }
} // namespace lobatto::internal::simplices
