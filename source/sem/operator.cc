#include <lobatto/base/progress.h>

#include "operator.h"

namespace lobatto::internal::sem
{
  namespace
  {
    /// The ratio between neighbouring nodes from which a diffusion counts as discontinuous.
    constexpr double least_jump = 10;

    bool
    has_single_tensor(const Batch &batch, const Equation &equation)
    {
      return batch.affine && (equation.diffusion.size() == 1 || are_constant(equation.diffusion));
    }

    std::size_t
    storage_needed(const Batch &batch, const Equation &equation)
    {
      const std::size_t components = n_symmetric_entries(batch.basis->dimension);
      if (!has_single_tensor(batch, equation))
        return components * batch.size();
      return components * lanes + (are_constant(equation.diffusion) ? 0 : batch.size());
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

    /// Sets `out = factor * in` in the lanes of the batch's cells, and to zero in the spare ones.
    void
    scale_lanes(const Batch &batch, const double factor, const double *in, double *out)
    {
#pragma omp      simd
      for (std::size_t lane = 0; lane < lanes; ++lane)
        out[lane] = factor * in[lane];
      std::fill(out + batch.n_cells, out + lanes, 0.);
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
              Pack flux = tensor[symmetric_index(dimension, d, 0)] * gradient[0];
#pragma GCC unroll 2
              for (unsigned int e = 1; e < dimension; ++e)
                flux += tensor[symmetric_index(dimension, d, e)] * gradient[e];
              data[d * n + q] = flux;
            }
        };
        const Pack *tensors = simd::packs(isa, metric.tensors);
        if (const Pack *factors = simd::packs(isa, metric.factors))
          for (std::size_t q = 0; q < n; ++q)
            multiply(q, tensors, [&](const Pack &value) { return factors[q] * value; });
        else
          for (std::size_t q = 0; q < n; ++q)
            multiply(q, tensors + q * n_symmetric_entries(dimension), [](const Pack &value) {
              return value;
            });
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

  Operator::Operator(const Space &space_, const WeakForm &form)
    : space(space_)
    , summary(space.coarse->cells.size())
  {
    std::size_t size = 0;
    for (const Batch &batch : space.batches)
      {
        size += storage_needed(batch, form.equations[batch.region]);
        scratch.resize(std::max(scratch.size(), (space.dimension + 1) * batch.size()));
        if (reaction.empty() && !form.equations[batch.region].reaction.is_zero())
          reaction.assign(space.nodes.size(), 0.);
      }
    storage.resize(size);

    const SpaceMaps maps(space);
    MappedPoints    points(MappedPoints::Layout::interleaved, MappedPoints::nodal_inset);
    CellTerms       terms;
    double         *free = storage.data();
    for (const Batch &batch : space.batches)
      {
        report_progress("setting up", 1. * batch.first / space.cells.size());
        maps.map_batch(batch, points);
        form.sample_operator(points, terms, &summary);
        free = add_metric(batch, terms, free);
        for (std::size_t q = 0; q < batch.basis->size && !terms.mass.is_zero(); ++q)
          scale_lanes(batch,
                      batch.basis->nodes.weights[q],
                      terms.mass.component(0) + (terms.mass.varies ? q * lanes : 0),
                      &reaction[batch.offset + q * lanes]);
      }
    LOBATTO_ASSERT(free == storage.data() + size);
    add_robin_terms(form);

    diagonal = robin;
    if (robin.empty() && !reaction.empty())
      diagonal.assign(space.partition->n_local(), 0.);
    for (std::size_t i = 0; i < reaction.size(); ++i)
      diagonal[space.nodes[i]] += reaction[i];
  }

  double *
  Operator::add_metric(const Batch &batch, const CellTerms &terms, double *free)
  {
    const SampledTerm &diffusion = terms.diffusion;
    has_jump.push_back(diffusion.varies && jumps_in_batch(batch, diffusion.values.data()));
    anisotropy.review(space.dimension, diffusion.count, diffusion.values);

    Metric                    &metric  = metrics.emplace_back(Metric{free});
    const std::vector<double> &weights = batch.basis->nodes.weights;
    for (std::size_t q = 0; q < (terms.metric.varies ? weights.size() : 1); ++q)
      for (unsigned int k = 0; k < terms.metric.n_components; ++k, free += lanes)
        scale_lanes(
          batch, terms.metric.varies ? weights[q] : 1, terms.metric.component(k) + q * lanes, free);
    if (terms.metric_is_factored)
      {
        metric.factors = free;
        for (std::size_t q = 0; q < weights.size(); ++q, free += lanes)
          scale_lanes(batch, weights[q], &diffusion.values[q * lanes], free);
      }
    else if (!terms.metric.varies)
      {
        Array &factors = plain_factors[batch.basis->degree];
        for (std::size_t i = factors.size(); i < batch.size(); ++i)
          factors.push_back(weights[i / lanes]);
        metric.factors = factors.data();
      }
    return free;
  }

  void
  Operator::add_robin_terms(const WeakForm &form)
  {
    const SpaceMaps     maps(space);
    MappedPoints        points(MappedPoints::Layout::by_cell, MappedPoints::nodal_inset);
    std::vector<double> values;
    for_each_boundary_face(
      space, [&](const std::size_t cell, const unsigned int face, const unsigned int part) {
        if (!form.has_type(part, BoundaryType::robin))
          return;
        if (robin.empty())
          robin.assign(space.partition->n_local(), 0.);
        const std::vector<unsigned int> &nodes = space.batch_of(cell).basis->face_nodes[face];
        values.resize(nodes.size());
        maps.map_face(cell, face, points);
        form.sample_robin_coefficient(points, part, values, &summary);
        for (std::size_t i = 0; i < nodes.size(); ++i)
          robin[space.node(cell, nodes[i])] += points.weights[i] * values[i];
      });
  }

  std::span<const double>
  Operator::apply_diffusion(const std::size_t batch, const double *u) const
  {
    const Basis         &basis  = *space.batches[batch].basis;
    const std::size_t    size   = space.batches[batch].size();
    const std::uint32_t *nodes  = &space.nodes[space.batches[batch].offset];
    double              *values = scratch.data();
#pragma GCC unroll 8
    for (std::size_t i = 0; i < size; ++i)
      values[i] = u[nodes[i]];
    for (unsigned int d = 0; d < space.dimension; ++d)
      basis.differentiate(d, values, values + (d + 1) * size);
    metric_kernels[space.dimension - 1](metrics[batch], basis.size, values + size);
    for (unsigned int d = 0; d < space.dimension; ++d)
      basis.differentiate_transposed(d, values + (d + 1) * size, values, d > 0);
    return {values, size};
  }

  void
  Operator::apply(const std::span<double> in, const std::span<double> out) const
  {
    space.partition->update_ghosts(in);
    if (diagonal.empty())
      std::ranges::fill(out, 0.);
    else
      std::ranges::transform(diagonal, in, out.begin(), std::multiplies());

    double *target = out.data();
    for (std::size_t batch = 0; batch < metrics.size(); ++batch)
      {
        const std::span<const double> products = apply_diffusion(batch, in.data());
        const std::uint32_t          *nodes    = &space.nodes[space.batches[batch].offset];
#pragma GCC unroll 8
        for (std::size_t i = 0; i < products.size(); ++i)
          target[nodes[i]] += products[i];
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
