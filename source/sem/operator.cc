#include <lobatto/base/progress.h>
#include <lobatto/problem/coefficients.h>

#include "operator.h"

namespace lobatto::internal::sem
{
  namespace
  {
    /// The ratio between neighbouring nodes from which a diffusion counts as discontinuous.
    constexpr double least_jump = 10;

    bool
    has_constant_diffusion(const Equation &equation)
    {
      return std::ranges::all_of(equation.diffusion,
                                 [](const Field &field) { return field.constant().has_value(); });
    }

    bool
    has_single_tensor(const Batch &batch, const Equation &equation)
    {
      return batch.affine && (equation.diffusion.size() == 1 || has_constant_diffusion(equation));
    }

    std::size_t
    storage_needed(const Batch &batch, const Equation &equation)
    {
      const std::size_t components = n_components(batch.basis->dimension);
      if (!has_single_tensor(batch, equation))
        return components * batch.size();
      return components * lanes + (has_constant_diffusion(equation) ? 0 : batch.size());
    }

    bool
    jumps_in_batch(const Batch &batch, const double *diffusion)
    {
      double least = diffusion[0];
      double most  = diffusion[0];
#pragma omp simd reduction(min : least) reduction(max : most)
      for (std::size_t i = 0; i < batch.size(); ++i)
        {
          least = diffusion[i] < least ? diffusion[i] : least;
          most  = diffusion[i] > most ? diffusion[i] : most;
        }
      for (std::size_t lane = 0; lane < batch.n_cells && most > least_jump * least; ++lane)
        if (jumps_within(*batch.basis, diffusion + lane))
          return true;
      return false;
    }

    /// Writes volume J⁻¹ A J⁻ᵀ into one lane. A is the identity if `diffusion` is null, and else
    /// has its entries `stride` apart.
    void
    pull_back(const unsigned int dimension,
              const Jacobian    &jacobian,
              const double       volume,
              const double      *diffusion,
              const std::size_t  stride,
              double            *tensor)
    {
      const auto &[a, b, c]           = jacobian.columns;
      const std::array<Point, 3> rows = {cross(b, c), cross(c, a), cross(a, b)};
      const double               size = dot(a, rows[0]);
      for (unsigned int d = 0; d < dimension; ++d)
        {
          Point flux = rows[d];
          for (unsigned int i = 0; i < dimension && diffusion != nullptr; ++i)
            {
              flux[i] = 0;
              for (unsigned int j = 0; j < dimension; ++j)
                flux[i] += diffusion[(i * dimension + j) * stride] * rows[d][j];
            }
          for (unsigned int e = d; e < dimension; ++e)
            tensor[component(dimension, d, e) * lanes] =
              volume / (size * size) * dot(flux, rows[e]);
        }
    }

    /// Turns reference gradients into fluxes, in place. Their components lie `size` packs apart.
    template <unsigned int dimension>
    void
    multiply_by_metric(const Metric metric, const std::size_t size, double *gradients)
    {
      simd::run([=](auto isa) {
        using Pack             = simd::Pack<double, decltype(isa)>;
        const std::size_t n    = size;
        Pack *const       data = simd::packs(isa, gradients);
        const auto multiply    = [&](const std::size_t q, const Pack *tensor, const auto &scaled) {
          std::array<Pack, dimension> gradient;
#pragma GCC unroll 3
          for (unsigned int d = 0; d < dimension; ++d)
            gradient[d] = scaled(data[d * n + q]);
#pragma GCC unroll 3
          for (unsigned int d = 0; d < dimension; ++d)
            {
              Pack flux = tensor[component(dimension, d, 0)] * gradient[0];
#pragma GCC unroll 2
              for (unsigned int e = 1; e < dimension; ++e)
                flux += tensor[component(dimension, d, e)] * gradient[e];
              data[d * n + q] = flux;
            }
        };
        const Pack *tensors = simd::packs(isa, metric.tensors);
        if (const Pack *factors = simd::packs(isa, metric.factors))
          for (std::size_t q = 0; q < n; ++q)
            multiply(q, tensors, [&](const Pack &value) { return factors[q] * value; });
        else
          for (std::size_t q = 0; q < n; ++q)
            multiply(
              q, tensors + q * n_components(dimension), [](const Pack &value) { return value; });
      });
    }

    constexpr std::array metric_kernels = {&multiply_by_metric<1>,
                                           &multiply_by_metric<2>,
                                           &multiply_by_metric<3>};
  } // namespace

  bool
  jumps_within(const Basis &basis, const double *values)
  {
    constexpr double vanishing = 1e7;
    for (unsigned int d = 0; d < basis.dimension; ++d)
      for (std::size_t q = 0; q < basis.size; ++q)
        if (const unsigned int i = basis.index(q)[d]; i < basis.degree)
          {
            const double ratio = values[(q + basis.strides[d]) * lanes] / values[q * lanes];
            if ((ratio > least_jump && (i > 0 || ratio < vanishing)) ||
                (ratio < 1 / least_jump && (i + 1 < basis.degree || ratio > 1 / vanishing)))
              return true;
          }
    return false;
  }

  Operator::Operator(const Space                          &given,
                     const std::vector<Equation>          &equations,
                     const std::vector<BoundaryCondition> &conditions)
    : space(given)
    , anchors(space.coarse->cells.size())
  {
    std::size_t size = 0;
    for (const Batch &batch : space.batches)
      {
        size += storage_needed(batch, equations[batch.region]);
        scratch.resize(std::max(scratch.size(), (space.dimension + 1) * batch.size()));
        if (reaction.empty() && !equations[batch.region].reaction.is_zero())
          reaction.assign(space.nodes.size(), 0.);
      }
    storage.resize(size);

    Sites   sites(space);
    double *free = storage.data();
    for (const Batch &batch : space.batches)
      {
        report_progress("setting up", 1. * batch.first / space.cells.size());
        const Equation &equation = equations[batch.region];
        sites.visit(batch);
        free = add_metric(batch, equation, sites, free);
        if (equation.reaction.is_zero())
          continue;
        const Array &values = sites.sample(equation.reaction);
        for (std::size_t i = 0; i < values.size(); ++i)
          {
            reaction[batch.offset + i] = sites.weights[i] * values[i];
            if (i < lanes || values[i] < 0 || values[i % lanes] == 0)
              review_term(equation.reaction, values[i], batch.cell(i % lanes));
          }
      }

    for_each_face(space,
                  conditions,
                  {BoundaryType::robin},
                  [&](const std::size_t cell, const unsigned int face, const auto &condition) {
                    if (robin.empty())
                      robin.assign(space.partition->n_local(), 0.);
                    sites.visit(cell, face);
                    const Array &values = sites.sample(condition.coefficient);
                    const auto  &nodes  = space.batch_of(cell).basis->face_nodes[face];
                    for (std::size_t i = 0; i < nodes.size(); ++i)
                      {
                        robin[space.node(cell, nodes[i])] += sites.weights[i] * values[i];
                        review_term(condition.coefficient, values[i], cell);
                      }
                  });

    diagonal = robin;
    if (robin.empty() && !reaction.empty())
      diagonal.assign(space.partition->n_local(), 0.);
    for (std::size_t i = 0; i < reaction.size(); ++i)
      diagonal[space.nodes[i]] += reaction[i];
  }

  void
  Operator::review_term(const Field &field, const double value, const std::size_t cell)
  {
    if (value != 0)
      anchors[space.cells[cell].octant.tree] = true;
    if (value < 0 && negative_key.empty())
      negative_key = field.key.empty() ? "Equation/Reaction" : field.key;
  }

  double *
  Operator::add_metric(const Batch &batch, const Equation &equation, Sites &sites, double *free)
  {
    const unsigned int dimension = space.dimension;
    const std::size_t  width     = n_components(dimension) * lanes;
    const bool         is_scalar = equation.diffusion.size() == 1;
    const bool         is_single = has_single_tensor(batch, equation);
    const bool         is_plain  = is_single && has_constant_diffusion(equation);
    const std::size_t  n         = is_plain ? lanes : batch.size();
    Array              diffusion(equation.diffusion.size() * n);
    evaluate_diffusion(equation, dimension, sites.inside(), diffusion);
    has_jump.push_back(!is_plain && jumps_in_batch(batch, diffusion.data()));
    anisotropy.review(dimension, n, diffusion);

    Metric                    &metric  = metrics.emplace_back(Metric{free});
    const std::vector<double> &weights = batch.basis->nodes.weights;
    for (std::size_t i = 0; i < (is_single ? lanes : n); ++i)
      pull_back(dimension,
                sites.jacobian(i),
                sites.weights[i] / (is_single ? weights[0] : 1) *
                  (is_scalar && (is_plain || !is_single) ? diffusion[i] : 1),
                is_scalar ? nullptr : &diffusion[i],
                n,
                free + i / lanes * width + i % lanes);
    if (is_plain)
      {
        Array &factors = plain_factors[batch.basis->degree];
        for (std::size_t i = factors.size(); i < batch.size(); ++i)
          factors.push_back(weights[i / lanes]);
        metric.factors = factors.data();
      }
    else if (is_single)
      {
        metric.factors = free + width;
        for (std::size_t i = 0; i < n; ++i)
          free[width + i] = weights[i / lanes] * diffusion[i];
      }
    return free + storage_needed(batch, equation);
  }

  void
  Operator::apply(const std::span<double> in, const std::span<double> out) const
  {
    space.partition->update_ghosts(in);
    if (diagonal.empty())
      std::ranges::fill(out, 0.);
    else
      std::ranges::transform(diagonal, in, out.begin(), std::multiplies());

    const double *source = in.data();
    double       *target = out.data();
    for (std::size_t b = 0; b < metrics.size(); ++b)
      {
        const Batch         &batch  = space.batches[b];
        const Basis         &basis  = *batch.basis;
        const std::size_t    size   = batch.size();
        const std::uint32_t *nodes  = &space.nodes[batch.offset];
        double              *values = scratch.data();
#pragma GCC unroll 8
        for (std::size_t i = 0; i < size; ++i)
          values[i] = source[nodes[i]];
        for (unsigned int d = 0; d < space.dimension; ++d)
          basis.differentiate(d, values, values + (d + 1) * size);
        metric_kernels[space.dimension - 1](metrics[b], basis.size, values + size);
        for (unsigned int d = 0; d < space.dimension; ++d)
          basis.differentiate_transposed(d, values + (d + 1) * size, values, d > 0);
#pragma GCC unroll 8
        for (std::size_t i = 0; i < size; ++i)
          target[nodes[i]] += values[i];
      }
    space.partition->add_ghosts_to_owners(out);
    clear_fixed(out);
  }

  void
  Operator::clear_fixed(const std::span<double> vector) const
  {
    for (const std::uint32_t node : fixed)
      vector[node] = 0;
  }
} // namespace lobatto::internal::sem
