#include "low_energy_basis.h"

namespace lobatto::internal::simplices
{
  using batched::lanes;

  namespace
  {
    /// The Schur complement of the Laplacian on the regular simplex, up to a factor.
    Matrix
    condense_regular_simplex(const ReferenceMatrices &reference)
    {
      const HierarchicalBasis &basis     = reference.basis;
      const unsigned int       n_entries = n_symmetric_entries(basis.dimension);
      CellTerms                terms;
      terms.metric = {n_entries, false, lanes, batched::Array(n_entries * lanes, -1.)};
      std::fill_n(terms.metric.values.begin(), basis.dimension * lanes, basis.dimension);

      batched::Array matrix(lanes * basis.size * basis.size);
      reference.combine(terms, matrix.data());
      const bool is_definite = batched::eliminate(matrix.data(), basis.size, basis.n_interior);
      LOBATTO_ASSERT(is_definite);

      Matrix result(basis.n_skeleton, basis.n_skeleton);
      for (std::size_t i = 0; i < basis.n_skeleton; ++i)
        for (std::size_t j = 0; j <= i; ++j)
          result(i, j) = result(j, i) =
            matrix[((basis.n_interior + i) * basis.size + basis.n_interior + j) * lanes];
      return result;
    }

    LowEnergyBasis::Functions
    minimise_energy(const HierarchicalBasis &basis, const Matrix &energy, const Entity entity)
    {
      LowEnergyBasis::Functions result{entity};
      for (const Entity around : std::span(basis.entities).subspan(1))
        for (unsigned int mode = 0; (around & entity) == entity && mode < basis.count(around);
             ++mode)
          result.support.push_back(basis.first[around] + mode - basis.n_interior);

      const std::size_t n_own   = basis.count(entity);
      const std::size_t n_other = result.support.size() - n_own;
      Matrix            local(result.support.size(), result.support.size());
      for (std::size_t j = 0; j < local.columns(); ++j)
        for (std::size_t i = 0; i < local.rows(); ++i)
          local(i, j) = energy(result.support[i], result.support[j]);
      const Matrix others = n_other == 0 ? Matrix()
                                         : LU(local.block(n_own, n_own, n_other, n_other))
                                             .solve(local.block(n_own, 0, n_other, n_own));

      result.coefficients = Matrix(n_own, result.support.size());
      for (std::size_t mode = 0; mode < n_own; ++mode)
        {
          result.coefficients(mode, mode) = 1;
          for (std::size_t k = 0; k < n_other; ++k)
            result.coefficients(mode, n_own + k) = -others(k, mode);
        }
      return result;
    }
  } // namespace

  LowEnergyBasis::LowEnergyBasis(const ReferenceMatrices &reference)
  {
    const HierarchicalBasis &basis  = reference.basis;
    const Matrix             energy = condense_regular_simplex(reference);
    for (const Entity entity : std::span(basis.entities).subspan(1))
      if (basis.count(entity) > 0)
        entities.push_back(minimise_energy(basis, energy, entity));

    // The edge or face on the first vertices has the same entities as a simplex of its own.
    for (unsigned int dimension = 1; dimension < basis.dimension; ++dimension)
      {
        const HierarchicalBasis own(dimension, basis.degree);
        Matrix                 &extension = extensions[dimension - 1];
        extension                         = Matrix(own.n_interior, own.n_skeleton);
        for (const auto &[entity, support, coefficients] : entities)
          if (entity < own.interior() && own.n_interior > 0)
            {
              const std::size_t first =
                std::ranges::find(support, basis.first[own.interior()] - basis.n_interior) -
                support.begin();
              for (std::size_t mode = 0; mode < coefficients.rows(); ++mode)
                for (std::size_t i = 0; i < own.n_interior; ++i)
                  extension(i, own.first[entity] - own.n_interior + mode) =
                    coefficients(mode, first + i);
            }
      }
  }
} // namespace lobatto::internal::simplices
