#include "pull_back.h"

namespace lobatto::internal
{
  namespace
  {
    template <unsigned int dim>
    using Tensor = std::array<std::array<double, dim>, dim>;

    /// Returns det(J) J⁻¹, and sets the determinant.
    template <unsigned int dim>
    Tensor<dim>
    adjugate(const Jacobian &jacobian, double &determinant)
    {
      const auto &[a, b, c] = jacobian.columns;
      if constexpr (dim == 1)
        {
          determinant = a[0];
          return {{{1}}};
        }
      else if constexpr (dim == 2)
        {
          determinant = a[0] * b[1] - a[1] * b[0];
          return {{{b[1], -b[0]}, {-a[1], a[0]}}};
        }
      else
        {
          determinant = jacobian.determinant();
          return {cross(b, c), cross(c, a), cross(a, b)};
        }
    }

    /// Writes the entries of G, `stride` apart.
    /// @param diffusion Returns entry k of A, which is a scalar unless `is_tensor`.
    template <unsigned int dim, typename Diffusion>
    void
    write_metric(const Jacobian   &jacobian,
                 const Diffusion  &diffusion,
                 const bool        is_tensor,
                 const Symmetry    symmetry,
                 const std::size_t stride,
                 double           *metric)
    {
      double            determinant = 0;
      const Tensor<dim> rows        = adjugate<dim>(jacobian, determinant);
      const double      scale       = (is_tensor ? 1 : diffusion(0)) / std::abs(determinant);

      // Row l of `fluxes` is A times row l of the adjugate.
      Tensor<dim> fluxes = rows;
      if (is_tensor)
        for (unsigned int l = 0; l < dim; ++l)
          for (unsigned int i = 0; i < dim; ++i)
            {
              fluxes[l][i] = 0;
              for (unsigned int j = 0; j < dim; ++j)
                fluxes[l][i] += diffusion(i * dim + j) * rows[l][j];
            }
      const auto entry = [&](const unsigned int k, const unsigned int l) {
        double sum = 0;
#pragma GCC unroll 3
        for (unsigned int i = 0; i < dim; ++i)
          sum += rows[k][i] * fluxes[l][i];
        return scale * sum;
      };
      constexpr unsigned int n_upper = n_symmetric_entries(dim) - dim;
#pragma GCC unroll 3
      for (unsigned int k = 0; k < dim; ++k)
#pragma GCC unroll 3
        for (unsigned int l = k; l < dim; ++l)
          {
            metric[symmetric_index(dim, k, l) * stride] = entry(k, l);
            if (symmetry == Symmetry::optional && k != l)
              metric[(symmetric_index(dim, k, l) + n_upper) * stride] = entry(l, k);
          }
    }

    template <unsigned int dim>
    void
    fill_metric(const MappedPoints &points, const Symmetry symmetry, CellTerms &terms)
    {
      const SampledTerm &diffusion = terms.diffusion;
      SampledTerm       &metric    = terms.metric;
      const bool         is_tensor = diffusion.n_components > 1;
      terms.metric_is_factored     = points.affine && diffusion.varies && !is_tensor;
      metric.resize(points,
                    symmetry == Symmetry::optional ? dim * dim : n_symmetric_entries(dim),
                    !points.affine || (diffusion.varies && is_tensor));
      for (std::size_t slot = 0; slot < points.n_slots(); ++slot)
        for (std::size_t q = 0; q < (metric.varies ? points.n_points : 1); ++q)
          {
            const std::size_t i     = metric.varies ? points.index(slot, q) : slot;
            const auto        entry = [&](const unsigned int k) {
              return terms.metric_is_factored ? 1 : diffusion.at(k, slot, i);
            };
            write_metric<dim>(points.jacobian(slot, q),
                              entry,
                              is_tensor,
                              symmetry,
                              metric.count,
                              &metric.values[i]);
          }
    }
  } // namespace

  void
  pull_back_diffusion(const MappedPoints &points, const Symmetry symmetry, CellTerms &terms)
  {
    constexpr std::array by_dimension = {&fill_metric<1>, &fill_metric<2>, &fill_metric<3>};
    LOBATTO_ASSERT(points.dimension >= 1 && points.dimension <= 3);
    by_dimension[points.dimension - 1](points, symmetry, terms);
  }

  void
  pull_back_vector(const MappedPoints &points, SampledTerm &term)
  {
    LOBATTO_ASSERT(term.varies && term.n_components == points.dimension);
    for (std::size_t slot = 0; slot < points.n_slots(); ++slot)
      for (std::size_t q = 0; q < points.n_points; ++q)
        {
          double *entries = &term.values[points.index(slot, q)];
          Point   vector;
          for (unsigned int d = 0; d < points.dimension; ++d)
            vector[d] = entries[d * term.count];
          const Jacobian &jacobian = points.jacobian(slot, q);
          vector = std::abs(jacobian.determinant()) * jacobian.apply_inverse(vector);
          for (unsigned int d = 0; d < points.dimension; ++d)
            entries[d * term.count] = vector[d];
        }
  }

  void
  pull_back_density(const MappedPoints &points, SampledTerm &term)
  {
    LOBATTO_ASSERT(term.n_components == 1 && (term.varies || points.affine));
    if (!points.affine)
      {
        for (std::size_t i = 0; i < term.count; ++i)
          term.values[i] *= std::abs(points.jacobians[i].determinant());
        return;
      }
    for (std::size_t slot = 0; slot < points.n_slots(); ++slot)
      {
        const double volume = std::abs(points.jacobians[slot].determinant());
        if (!term.varies)
          term.values[slot] *= volume;
        for (std::size_t q = 0; term.varies && q < points.n_points; ++q)
          term.values[points.index(slot, q)] *= volume;
      }
  }
} // namespace lobatto::internal
