#include "reference_matrices.h"

namespace lobatto::internal::simplices
{
  using batched::lanes;

  ReferenceMatrices::ReferenceMatrices(const Element &element)
    : basis(element.basis)
  {
    // Lane k gets a unit value of term k alone.
    static_assert(n_terms <= lanes);
    const unsigned int n_metric = n_symmetric_entries(basis.dimension);
    CellTerms          units;
    units.metric = {n_metric, false, lanes, batched::Array(n_metric * lanes, 0.)};
    units.mass   = {1, false, lanes, batched::Array(lanes, 0.)};
    for (std::size_t k = 0; k < n_metric; ++k)
      units.metric.values[k * lanes + k] = 1;
    units.mass.values[n_terms - 1] = 1;

    batched::Array matrix(lanes * basis.size * basis.size);
    SumFactorisation(element.rule).integrate(units, matrix.data());
    entries.reserve(batched::packed_size(basis.size));
    for (std::size_t i = 0; i < basis.size; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        std::copy_n(&matrix[(i * basis.size + j) * lanes], n_terms, entries.emplace_back().begin());
  }

  void
  ReferenceMatrices::combine(const CellTerms &terms, double *matrix) const
  {
    std::array<double, n_terms * lanes> factors{};
    LOBATTO_ASSERT(terms.metric.values.size() + lanes <= factors.size() &&
                   terms.mass.values.size() <= lanes);
    std::ranges::copy(terms.metric.values, factors.begin());
    std::ranges::copy(terms.mass.values, factors.end() - lanes);
    simd::run([&, size = std::size_t(basis.size)]<typename Set>(const Set isa) {
      std::array<simd::Pack<double, Set>, n_terms> factor;
      std::copy_n(simd::packs(isa, factors.data()), n_terms, factor.begin());
      const auto *entry  = entries.data();
      auto       *result = simd::packs(isa, matrix);
      for (std::size_t i = 0; i < size; ++i)
        for (std::size_t j = 0; j <= i; ++j, ++entry)
          {
            auto sum = (*entry)[0] * factor[0];
#pragma GCC unroll 8
            for (std::size_t k = 1; k < n_terms; ++k)
              sum += (*entry)[k] * factor[k];
            result[i * size + j] = sum;
          }
    });
  }
} // namespace lobatto::internal::simplices
