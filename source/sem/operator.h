// The spectral element operator without a matrix. On each cell it is
//
//   Σ Dᵢᵀ Gᵢⱼ Dⱼ + M,    G = w det(J) J⁻¹ A J⁻ᵀ,    M = w det(J) c,
//
// with Dᵢ the derivative along a reference direction, and G and M diagonal in the nodes.
#pragma once

#include "anisotropy.h"
#include "sites.h"

namespace lobatto::internal::sem
{
  /// The entries of a symmetric tensor: the diagonal first, and then 01, 02 and 12.
  constexpr unsigned int
  n_components(const unsigned int dimension)
  {
    return dimension * (dimension + 1) / 2;
  }

  constexpr unsigned int
  component(const unsigned int dimension, const unsigned int d, const unsigned int e)
  {
    return d == e ? d : dimension + d + e - 1;
  }

  /// G on a batch, with `lanes` numbers an entry.
  struct Metric
  {
    /// One tensor for each node; or a single one, if there are factors.
    const double *tensors = nullptr;

    /// Null, or for each node the factor of that single tensor. Affine cells need no more.
    const double *factors = nullptr;
  };

  /// Whether positive values, `lanes` apart, jump between neighbouring nodes of a cell. A value
  /// that merely vanishes on the rim, as the radius does on an axis, is no jump.
  bool
  jumps_within(const Basis &basis, const double *values);

  class Operator
  {
  public:
    /// Does not communicate. Refuses bad coefficients.
    Operator(const Space                          &given,
             const std::vector<Equation>          &equations,
             const std::vector<BoundaryCondition> &conditions);

    /// With zeros in the rows of fixed nodes. Collective; see LinearSystem::Operator.
    void
    apply(std::span<double> in, std::span<double> out) const;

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

    /// For each coarse cell, whether it has a reaction or Robin term on this rank.
    std::vector<bool> anchors;

    /// The key of such a term that is negative somewhere, if any.
    std::string negative_key;

  private:
    /// Returns where the storage that is still free starts.
    double *
    add_metric(const Batch &batch, const Equation &equation, Sites &sites, double *free);

    void
    review_term(const Field &field, double value, std::size_t cell);

    Array storage;

    /// By degree, the factors of constant coefficients: the reference weights.
    std::map<unsigned int, Array> plain_factors;

    /// `reaction` and `robin` summed at each local node; empty without both.
    Array diagonal;

    mutable Array scratch;
  };
} // namespace lobatto::internal::sem
