#include <lobatto/problem/coefficients.h>

#include <algorithm>

#include "cell_operator.h"
#include "product.h"

namespace lobatto::internal::hps
{
  namespace
  {
    enum TermIndex
    {
      rr,
      ss,
      rs,
      sr,
      flow_r,
      flow_s,
      mass
    };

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

    /// For one thread.
    class Sampler
    {
    public:
      Sampler(const Space                          &cells,
              const std::vector<Equation>          &all_equations,
              const std::vector<BoundaryCondition> &all_conditions)
        : space(cells)
        , equations(all_equations)
        , conditions(all_conditions)
      {
      }

      CellOperator
      sample(const unsigned int index, Operators::Cell &traits)
      {
        const CoarseMesh::Cell &cell     = space.mesh.cells[index];
        const Equation         &equation = equations[cell.region];
        basis                            = &space.basis(index);
        grid.map(space.mesh, index, basis->rule.points, basis->rule.points);
        for (std::vector<double> &term : samples)
          term.assign(grid.x.size(), 0.);
        sample_diffusion(equation, is_triangle(cell), traits);
        sample_lower_order(equation, traits);
        CellOperator result = expand(cell);
        for (unsigned int side = 0; side < n_sides(cell); ++side)
          if (const unsigned int part = boundary_of(cell, side); has_flux_data(part, conditions))
            sample_side(index, side, equation, conditions[part], traits);
        return result;
      }

    private:
      void
      sample_diffusion(const Equation &equation, const bool collapsed, Operators::Cell &traits)
      {
        const std::size_t n      = grid.x.size();
        const bool        tensor = equation.diffusion.size() > 1;
        values.resize(n * equation.diffusion.size());
        evaluate_diffusion(equation, 2, grid.locations(), values, Symmetry::optional);
        const double *xx    = values.data();
        const double *xy    = tensor ? xx + n : xx;
        const double *yx    = tensor ? xx + 2 * n : xx;
        const double *yy    = tensor ? xx + 3 * n : xx;
        const double  off   = tensor ? 1 : 0;
        double        least = xx[0];
#pragma omp simd reduction(min : least)
        for (std::size_t q = 0; q < n; ++q)
          {
            const double scale = 1 / grid.determinant(q);
            const auto   form =
              [&](const double vx, const double vy, const double ux, const double uy) {
                return scale * (vx * xx[q] * ux + vy * yy[q] * uy +
                                off * (vx * xy[q] * uy + vy * yx[q] * ux));
              };
            samples[rr][q]        = form(grid.y_s[q], -grid.x_s[q], grid.y_s[q], -grid.x_s[q]);
            samples[ss][q]        = form(-grid.y_r[q], grid.x_r[q], -grid.y_r[q], grid.x_r[q]);
            samples[rs][q]        = form(grid.y_s[q], -grid.x_s[q], -grid.y_r[q], grid.x_r[q]);
            samples[sr][q]        = form(-grid.y_r[q], grid.x_r[q], grid.y_s[q], -grid.x_s[q]);
            const double diagonal = xx[q] < yy[q] ? xx[q] : yy[q];
            least                 = diagonal < least ? diagonal : least;
          }
        traits.least_diffusion = least;
        // The pole at the collapsed side belongs to Product::collapsed.
        const std::vector<double> &points = basis->rule.points;
        for (std::size_t j = 0; j < points.size() && collapsed; ++j)
          for (std::size_t i = 0; i < points.size(); ++i)
            samples[rr][i + j * points.size()] *= 1 - points[j];
      }

      void
      sample_lower_order(const Equation &equation, Operators::Cell &traits)
      {
        const std::size_t n = grid.x.size();
        if (equation.has_advection())
          {
            evaluate_advection(equation, grid.locations());
            for (std::size_t q = 0; q < n; ++q)
              {
                samples[flow_r][q] = values[n + q] * grid.x_s[q] - values[q] * grid.y_s[q];
                samples[flow_s][q] = values[q] * grid.y_r[q] - values[n + q] * grid.x_r[q];
              }
            traits.has_advection = traits.may_be_singular = true;
          }
        if (equation.reaction.is_zero())
          return;
        equation.reaction.evaluate(grid.locations(), samples[mass]);
        traits.largest_negative = std::max(0., -note_signs(samples[mass], traits));
        for (std::size_t q = 0; q < n; ++q)
          samples[mass][q] *= grid.determinant(q);
      }

      /// Of a reaction or Robin coefficient; returns its least value.
      static double
      note_signs(const std::vector<double> &coefficient, Operators::Cell &traits)
      {
        const auto [least, most] = range_of(coefficient);
        traits.anchored          = traits.anchored || least != 0 || most != 0;
        traits.may_be_singular   = traits.may_be_singular || least < 0;
        return least;
      }

      void
      evaluate_advection(const Equation &equation, const Locations &locations)
      {
        const std::size_t n = grid.x.size();
        values.resize(2 * n);
        for (std::size_t d = 0; d < 2; ++d)
          equation.advection[d].evaluate(locations, std::span(values).subspan(d * n, n));
      }

      void
      sample_side(const unsigned int       index,
                  const unsigned int       side,
                  const Equation          &equation,
                  const BoundaryCondition &condition,
                  Operators::Cell         &traits)
      {
        const bool is_robin = condition.type == BoundaryType::robin;
        if (!is_robin && !equation.has_advection())
          return;
        grid.map_side(space.mesh, index, side, basis->rule.points);
        const std::size_t   n = grid.x.size();
        std::vector<double> coefficient(n);
        if (is_robin)
          condition.coefficient.evaluate(grid.side_locations(), coefficient);
        note_signs(coefficient, traits);
        if (equation.has_advection())
          {
            evaluate_advection(equation, grid.locations());
            for (std::size_t q = 0; q < n; ++q)
              coefficient[q] += values[q] * grid.normal_x[q] + values[n + q] * grid.normal_y[q];
          }
        Matrix weighted = basis->values;
        for (unsigned int k = 0; k < basis->size; ++k)
          for (std::size_t q = 0; q < n; ++q)
            weighted(q, k) *= coefficient[q] * grid.lengths[q] * basis->rule.weights[q];
        const Matrix matrix = multiply(weighted, basis->values, Transpose::yes);
        for (unsigned int j = 0; j < basis->size; ++j)
          for (unsigned int i = 0; i < basis->size; ++i)
            traits.side_entries.push_back(
              {basis->on_side(side, i), basis->on_side(side, j), matrix(i, j)});
      }

      CellOperator
      expand(const CoarseMesh::Cell &cell)
      {
        CellOperator result{.degree = basis->degree,
                            .terms  = {{{Product::derivatives,
                                        is_triangle(cell) ? Product::collapsed : Product::values},
                                        {Product::values, Product::derivatives},
                                        {Product::test_derivative, Product::trial_derivative},
                                        {Product::trial_derivative, Product::test_derivative},
                                        {Product::test_derivative, Product::values},
                                        {Product::values, Product::test_derivative},
                                        {Product::values, Product::values}}}};
        // The vertices of a small cell far from the origin are known to fewer digits.
        const double noise =
          2e-15 + 4e-16 * norm(centre_of(space.mesh, cell)) / side_lengths(space.mesh, cell).second;
        std::array<std::pair<double, double>, 7> ranges;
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
            // Variation in a lower-order term is lost when it is added to the diffusion.
            const double lost = t < flow_r ? 0
                                           : (t == mass ? 1e-14 : 1e-15) *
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

      const Space                          &space;
      const std::vector<Equation>          &equations;
      const std::vector<BoundaryCondition> &conditions;
      const Basis                          *basis = nullptr;
      Grid                                  grid;
      std::array<std::vector<double>, 7>    samples;
      std::vector<double>                   values;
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
        double print  = candidate.degree;
        double margin = 1e-15 * print;
        double weight = 1;
        for (const CellOperator::Term &term : candidate.terms)
          {
            print +=
              weight * (entry_or_zero(term.series, 0, 0) + 0.61 * entry_or_zero(term.series, 1, 0) +
                        0.37 * entry_or_zero(term.series, 0, 1));
            margin += 3 * weight * term.noise;
            weight *= 1.13;
          }
        auto near = sorted.lower_bound(print - margin);
        for (int tries = 0; tries < 16 && near != sorted.end() && near->first <= print + margin;
             ++tries, ++near)
          if (candidate.is_like(distinct[near->second]))
            return near->second;
        sorted.emplace(print, distinct.size());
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

  Operators::Operators(const Space &space, const Problem &problem)
    : cells(space.n_owned())
  {
    const std::vector<Equation>          equations  = problem.equations();
    const std::vector<BoundaryCondition> conditions = problem.conditions();

    // Each range has its own catalogue at first, so that the result does not depend on timing.
    std::mutex                                                 mutex;
    std::map<std::pair<unsigned int, unsigned int>, Catalogue> parts;
    space.for_ranges([&](const unsigned int first, const unsigned int last) {
      Sampler   sampler(space, equations, conditions);
      Catalogue catalogue;
      for (unsigned int c = first; c < last; ++c)
        cells[c - space.begin].kind = catalogue.insert(sampler.sample(c, cells[c - space.begin]));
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
