// The spectral element operator without a matrix. On each cell it is
//
//   Σ Dᵢᵀ Gᵢⱼ Dⱼ + M,    G = w det(J) J⁻¹ A J⁻ᵀ,    M = w det(J) c,
//
// with Dᵢ the derivative along a reference direction, and G and M diagonal in the nodes.
#pragma once

#include <lobatto/physics/weak_form.h>

#include "anisotropy.h"
#include "space_maps.h"

namespace lobatto::internal::sem
{
  /// G on a batch, with `lanes` numbers an entry.
  struct Metric
  {
    /// One tensor for each node; or a single one, if there are factors.
    const double *tensors = nullptr;

    /// Null, or for each node the factor of that single tensor. Affine cells need no more.
    const double *factors = nullptr;
  };

  /// Whether positive values, `lanes` apart, jump between neighbouring nodes of a cell. A value
  /// that merely vanishes on a face, as the radius does on an axis, is no jump.
  bool
  jumps_within(const Basis &basis, const double *values);

  class Operator
  {
  public:
    /// Does not communicate. Refuses bad coefficients.
    Operator(const Space &space_, const WeakForm &form);

    /// Leaves zeros in the rows of fixed nodes. Collective; see LinearSystem::Operator.
    void
    apply(std::span<double> in, std::span<double> out) const;

    /// Returns Σ Dᵢᵀ Gᵢⱼ Dⱼ u on the cells of one batch, which lasts until the next product.
    std::span<const double>
    apply_diffusion(std::size_t batch, const double *u) const;

    void
    clear_fixed(std::span<double> vector) const;

    const Space        &space;
    std::vector<Metric> metrics;

    /// For each batch, whether the diffusion jumps within one of its cells.
    std::vector<bool> has_jump;

    Anisotropy anisotropy;

    /// M, laid out like Space::nodes; empty without a reaction.
    Array reaction;

    /// For each local node, what this rank's Robin faces add to the diagonal; empty without any.
    Array robin;

    /// The local nodes with Dirichlet data, in increasing order. The caller finds them.
    std::vector<std::uint32_t> fixed;

    OperatorSummary summary;

  private:
    /// Stores G with the weights, and returns where the storage that is still free starts.
    double *
    add_metric(const Batch &batch, const CellTerms &terms, double *free);

    void
    add_robin_terms(const WeakForm &form);

    Array storage;

    /// By degree, the factors of constant coefficients: the reference weights.
    std::map<unsigned int, Array> plain_factors;

    /// `reaction` and `robin` summed at each local node; empty without both.
    Array diagonal;

    mutable Array scratch;
  };
} // namespace lobatto::internal::sem
