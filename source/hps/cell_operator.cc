#include <algorithm>

#include "cell_operator.h"
#include "product.h"

namespace lobatto::internal::hps
{
  namespace
  {
    using enum SquareTerms::Term;

    /// A coefficient has this relative rounding error. The vertices of a small cell far from the
    /// origin add the second number times the ratio of the distance to the size.
    constexpr double coefficient_rounding = 2e-15;
    constexpr double vertex_rounding      = 4e-16;

    /// Variation below these shares of the diffusion is lost when the terms are added to it.
    constexpr double lost_in_flow = 1e-15;
    constexpr double lost_in_mass = 1e-14;

    std::pair<double, double>
    range_of(const std::vector<double> &values)
    {
      double least = values[0];
      double most  = values[0];
#pragma omp simd reduction(min : least) reduction(max : most)
      for (std::size_t i = 0; i < values.size(); ++i) // NOLINT(modernize-loop-convert)
        {
          least = values[i] < least ? values[i] : least;
          most  = values[i] > most ? values[i] : most;
        }
      return {least, most};
    }

    /// Turns samples into series, for one thread.
    class Expander
    {
    public:
      Expander(const Space &space_, const SquareTerms &terms)
        : space(space_)
        , samples(terms.samples)
      {
      }

      CellOperator
      expand(const unsigned int index)
      {
        const CoarseMesh::Cell &cell = space.mesh.cells[index];
        basis                        = &space.basis(index);
        CellOperator result{.degree = basis->degree,
                            .terms  = {{{Product::derivatives,
                                        is_triangle(cell) ? Product::collapsed : Product::values},
                                        {Product::values, Product::derivatives},
                                        {Product::test_derivative, Product::trial_derivative},
                                        {Product::trial_derivative, Product::test_derivative},
                                        {Product::test_derivative, Product::values},
                                        {Product::values, Product::test_derivative},
                                        {Product::values, Product::values}}}};
        const double noise = coefficient_rounding + vertex_rounding *
                                                      norm(centre_of(space.mesh, cell)) /
                                                      side_lengths(space.mesh, cell).second;
        std::array<std::pair<double, double>, SquareTerms::n_terms> ranges;
        std::ranges::transform(samples, ranges.begin(), range_of);
        for (unsigned int t = 0; t < samples.size(); ++t)
          {
            const auto [least, most]     = ranges[t];
            CellOperator::Term &term     = result.terms[t];
            const bool          is_mixed = t == rs || t == sr;
            term.noise =
              noise *
              std::max(
                {-least,
                 most,
                 is_mixed ? std::sqrt(ranges[rr].second) * std::sqrt(ranges[ss].second) : 0});
            const double lost = t < SquareTerms::flow_r
                                  ? 0
                                  : (t == mass ? lost_in_mass : lost_in_flow) *
                                      std::min(ranges[rr].first, ranges[ss].first);
            if (std::max(-least, most) > (is_mixed ? term.noise : 0))
              term.series = series_of(samples[t], ranges[t], std::max(term.noise, lost));
          }
        result.symmetric =
          result.terms[flow_r].series.rows() + result.terms[flow_s].series.rows() == 0 &&
          std::ranges::equal(samples[rs], samples[sr], [&](const double a, const double b) {
            return std::abs(a - b) <= 4 * result.terms[rs].noise;
          });
        return result;
      }

    private:
      Matrix
      series_of(const std::vector<double>       &term,
                const std::pair<double, double> &range,
                const double                     tolerance)
      {
        // Without its mean level, a coefficient that hardly varies has hardly any rounding error.
        const double      level = (range.first + range.second) / 2;
        const std::size_t n     = basis->rule.points.size();
        Matrix            series(1, 1);
        if (range.second - level > 1e-16 * std::abs(level))
          {
            values.resize(2 * n * n);
            const View all{values.data() + n * n, n};
            std::ranges::transform(
              term, values.begin(), [level](const double v) { return v - level; });
            transform(basis->analysis, values.data(), all.data);
            std::size_t rows    = 1;
            std::size_t columns = 1;
            for (std::size_t j = 0; j < n; ++j)
              for (std::size_t i = 0; i < n; ++i)
                if (std::abs(all(i, j)) > tolerance)
                  {
                    rows    = std::max(rows, i + 1);
                    columns = j + 1;
                  }
            series = Matrix(rows, columns);
            for (std::size_t j = 0; j < columns; ++j)
              std::copy_n(&all(0, j), rows, &series(0, j));
          }
        series(0, 0) += level;
        return series;
      }

      const Space                                                 &space;
      const std::array<std::vector<double>, SquareTerms::n_terms> &samples;
      const Basis                                                 *basis = nullptr;
      std::vector<double>                                          values;
    };

    double
    entry_or_zero(const Matrix &series, const std::size_t i, const std::size_t j)
    {
      return i < series.rows() && j < series.columns() ? series(i, j) : 0;
    }

    /// Operators without repetition, sorted by a number that like ones nearly share.
    class Catalogue
    {
    public:
      unsigned int
      insert(CellOperator candidate)
      {
        // The key mixes the leading coefficients with unrelated weights, so that different
        // operators rarely come near each other. Of those that do, only a few are compared.
        constexpr std::array mixture    = {1., 0.61, 0.37};
        constexpr double     next_term  = 1.13;
        constexpr int        most_tries = 16;

        double key    = candidate.degree;
        double margin = coefficient_rounding * key;
        double weight = 1;
        for (const CellOperator::Term &term : candidate.terms)
          {
            key += weight * (mixture[0] * entry_or_zero(term.series, 0, 0) +
                             mixture[1] * entry_or_zero(term.series, 1, 0) +
                             mixture[2] * entry_or_zero(term.series, 0, 1));
            margin += mixture.size() * weight * term.noise;
            weight *= next_term;
          }
        auto near = sorted.lower_bound(key - margin);
        for (int tries = 0;
             tries < most_tries && near != sorted.end() && near->first <= key + margin;
             ++tries, ++near)
          if (candidate.is_like(distinct[near->second]))
            return near->second;
        sorted.emplace(key, distinct.size());
        distinct.push_back(std::move(candidate));
        return distinct.size() - 1;
      }

      std::vector<CellOperator> distinct;

    private:
      std::multimap<double, unsigned int> sorted;
    };
  } // namespace

  bool
  CellOperator::is_like(const CellOperator &other) const
  {
    const auto agree = [](const Term &a, const Term &b) {
      for (std::size_t j = 0; j < std::max(a.series.columns(), b.series.columns()); ++j)
        for (std::size_t i = 0; i < std::max(a.series.rows(), b.series.rows()); ++i)
          if (std::abs(entry_or_zero(a.series, i, j) - entry_or_zero(b.series, i, j)) > a.noise)
            return false;
      return a.along_s == b.along_s;
    };
    return degree == other.degree && symmetric == other.symmetric &&
           std::ranges::equal(terms, other.terms, agree);
  }

  Operators::Operators(const Space &space, const WeakForm &form)
    : cells(space.n_owned())
    , summary(space.mesh.cells.size())
  {
    // Each range has its own catalogue at first, so that the result does not depend on timing.
    std::mutex                                                 mutex;
    std::map<std::pair<unsigned int, unsigned int>, Catalogue> parts;
    space.for_ranges([&](const unsigned int first, const unsigned int last) {
      SquareTerms terms(space, form, &summary);
      Expander    expander(space, terms);
      Catalogue   catalogue;
      for (unsigned int c = first; c < last; ++c)
        {
          terms.reinit(c);
          cells[c - space.begin] = {
            catalogue.insert(expander.expand(c)), terms.side_entries, terms.least_diffusion};
        }
      const std::scoped_lock lock(mutex);
      parts.emplace(std::pair(first, last), std::move(catalogue));
    });

    Catalogue whole = std::move(parts.extract(parts.begin()).mapped());
    for (auto &[range, part] : parts)
      {
        std::vector<unsigned int> kinds;
        kinds.reserve(part.distinct.size());
        for (CellOperator &entry : part.distinct)
          kinds.push_back(whole.insert(std::move(entry)));
        for (unsigned int c = range.first; c < range.second; ++c)
          cells[c - space.begin].kind = kinds[cells[c - space.begin].kind];
      }
    distinct = std::move(whole.distinct);
  }
} // namespace lobatto::internal::hps
