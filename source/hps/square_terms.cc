#include <algorithm>

#include "square_terms.h"

namespace lobatto::internal::hps
{
  namespace
  {
    void
    spread(const SampledTerm   &term,
           const unsigned int   k,
           const std::size_t    n,
           std::vector<double> &values)
    {
      if (!term.is_zero() && term.varies)
        values.assign(term.component(k), term.component(k) + n);
      else
        values.assign(n, term.is_zero() ? 0 : *term.component(k));
    }

    double
    least_of(const SampledTerm &term, const unsigned int k)
    {
      const double *values = term.component(k);
      double        least  = values[0];
#pragma omp simd reduction(min : least)
      for (std::size_t q = 0; q < term.count; ++q)
        least = values[q] < least ? values[q] : least;
      return least;
    }
  } // namespace

  void
  SquareTerms::reinit(const unsigned int cell)
  {
    const CoarseMesh::Cell &entry = space.mesh.cells[cell];
    basis                         = &space.basis(cell);
    is_collapsed                  = is_triangle(entry);
    cells.map_cell(cell, cells.rules(cell).cell, points);
    form.sample_operator(points, terms, summary);
    least_diffusion = std::min(least_of(terms.diffusion, 0),
                               least_of(terms.diffusion, terms.diffusion.n_components - 1));

    const std::size_t n = points.size();
    LOBATTO_ASSERT(terms.metric.n_components == flow_r);
    for (const Term term : {rr, ss, rs, sr})
      {
        spread(terms.metric, term, n, samples[term]);
        if (terms.metric_is_factored)
          std::ranges::transform(
            samples[term], terms.diffusion.values, samples[term].begin(), std::multiplies());
      }
    for (const Term term : {flow_r, flow_s})
      {
        spread(terms.advection, term - flow_r, n, samples[term]);
        if (!terms.advection.is_zero())
          std::ranges::transform(samples[term], samples[term].begin(), std::negate());
      }
    spread(terms.mass, 0, n, samples[mass]);
    if (is_collapsed)
      collapse();

    side_entries.clear();
    for (unsigned int side = 0; side < n_sides(entry); ++side)
      if (form.is_natural(boundary_of(entry, side)))
        add_side(cell, side);
  }

  // Duffy's map has the determinant 1 - s, and the cofactors (1, r) and (0, 1 - s).
  void
  SquareTerms::collapse()
  {
    const std::vector<double> &line = basis->rule.points;
    for (std::size_t j = 0; j < line.size(); ++j)
#pragma omp simd
      for (std::size_t i = 0; i < line.size(); ++i)
        {
          const std::size_t q     = i + j * line.size();
          const double      r     = line[i];
          const double      width = 1 - line[j];
          samples[rr][q] += r * (samples[rs][q] + samples[sr][q] + r * samples[ss][q]);
          samples[rs][q] += r * samples[ss][q];
          samples[sr][q] += r * samples[ss][q];
          samples[ss][q] *= width;
          samples[flow_r][q] += r * samples[flow_s][q];
          samples[flow_s][q] *= width;
          samples[mass][q] *= width;
        }
  }

  void
  SquareTerms::add_side(const unsigned int cell, const unsigned int side)
  {
    const CoarseMesh::Cell &entry    = space.mesh.cells[cell];
    const unsigned int      part     = boundary_of(entry, side);
    const bool              is_robin = form.has_type(part, BoundaryType::robin);
    if (!is_robin && !form.equations[entry.region].has_advection())
      return;
    cells.map_side(cell, side, cells.rules(cell).sides[side], points);
    std::vector<double> coefficient(points.size());
    if (is_robin)
      form.sample_robin_coefficient(points, part, coefficient, summary);
    form.add_outflow(points, coefficient);

    Matrix weighted = basis->values;
    for (unsigned int k = 0; k < basis->size; ++k)
      for (std::size_t q = 0; q < coefficient.size(); ++q)
        weighted(q, k) *= coefficient[q] * points.weights[q];
    const Matrix matrix = multiply(weighted, basis->values, Transpose::yes);
    for (unsigned int j = 0; j < basis->size; ++j)
      for (unsigned int i = 0; i < basis->size; ++i)
        side_entries.push_back({basis->on_side(side, i), basis->on_side(side, j), matrix(i, j)});
  }

  void
  SquareTerms::subtract_product(const double *coefficients, double *loads) const
  {
    const Rule1D     &rule = basis->rule;
    const BasisValues table(basis->degree, rule.points);
    const Matrix     &over_width = is_collapsed ? table.quotients : table.values;
    const auto        evaluate   = [&](const Matrix &along_r, const Matrix &along_s) {
      std::vector<double> values(samples[rr].size());
      transform(along_r, along_s, coefficients, values.data());
      return values;
    };
    const std::vector<double> u            = evaluate(table.values, table.values);
    const std::vector<double> u_r          = evaluate(table.derivatives, table.values);
    const std::vector<double> u_r_for_pole = evaluate(table.derivatives, over_width);
    const std::vector<double> u_s          = evaluate(table.values, table.derivatives);

    std::vector<double> weighted(u.size());
    std::vector<double> integrals(std::size_t(basis->size) * basis->size);
    const auto subtract = [&](const Matrix &along_r, const Matrix &along_s, const auto &integrand) {
      for (std::size_t q = 0; q < u.size(); ++q)
        weighted[q] = rule.weights[q % rule.weights.size()] *
                      rule.weights[q / rule.weights.size()] * integrand(q);
      transform(along_r.transposed(), along_s.transposed(), weighted.data(), integrals.data());
      std::transform(loads, loads + integrals.size(), integrals.begin(), loads, std::minus());
    };
    subtract(table.derivatives, table.values, [&](const std::size_t q) {
      return samples[rr][q] * u_r_for_pole[q] + samples[rs][q] * u_s[q] + samples[flow_r][q] * u[q];
    });
    subtract(table.values, table.derivatives, [&](const std::size_t q) {
      return samples[sr][q] * u_r[q] + samples[ss][q] * u_s[q] + samples[flow_s][q] * u[q];
    });
    subtract(
      table.values, table.values, [&](const std::size_t q) { return samples[mass][q] * u[q]; });
    for (const auto &[row, column, value] : side_entries)
      loads[row] -= value * coefficients[column];
  }
} // namespace lobatto::internal::hps
