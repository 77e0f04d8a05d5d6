// Boundary fluxes from the residual. Let R be the cell terms of the weak form less the sources,
// without any boundary term. For a test function v that does not vanish on the boundary,
//
//   R(v) = ∮ (n·A grad u - b·n u) v.
//
// This flux is as accurate as the energy, also at corners and on good conductors where the gradient
// is useless, and the fluxes balance the sources as well as the linear system was solved.
//
// Neumann and Robin faces know their flux from their data. What remains of R(v) belongs to the
// *held* faces that v meets: Dirichlet and periodic ones, and Robin ones whose coefficient is so
// large that g - α u would cancel. Where different held parts meet, the gradient shares it out.
#pragma once

#include <lobatto/physics/weak_form.h>
#include <lobatto/problem/solution.h>

#include <cstdint>

namespace lobatto::internal
{
  struct FluxBalance
  {
    /// The integral of n·A grad u over each boundary part.
    std::vector<double> by_part;

    /// The defect in the balance of fluxes, sources, reaction and storage, over its largest term.
    /// It is empty if the fluxes did not come from a residual.
    std::optional<double> imbalance;
  };

  /// This rank's share of the integral of a term, and of the integral of its magnitude.
  struct VolumeTerm
  {
    /// Takes values that hold the weights of their rule.
    void
    add(std::span<const double> weighted);

    double net   = 0;
    double gross = 0;
  };

  /// This rank's shares of R(v), for test functions that sum to one along the boundary.
  struct BoundaryResiduals
  {
    enum class Tests
    {
      /// The linear or multilinear function of each vertex of a cell.
      vertex_hats,

      /// The multilinear function of each corner of `box`.
      box_hats,

      /// One constant function on each cell.
      constants
    };

    /// A test function has the same id in all its cells, on all ranks.
    struct Cell
    {
      std::size_t                  index     = 0;
      std::array<std::uint64_t, 8> ids       = {};
      std::array<double, 8>        residuals = {};
    };

    /// Returns null if the cell is not listed.
    Cell *
    find(std::size_t index);

    unsigned int
    n_tests(CellShape shape) const;

    /// Adds `sign` times the weighted values of one slot, tested with each function, to the sums.
    void
    add_moments(const MappedPoints     &points,
                std::size_t             slot,
                std::span<const double> weighted,
                double                  sign,
                std::array<double, 8>  &sums) const;

    Tests       tests = Tests::vertex_hats;
    BoundingBox box;

    /// The cells of the solution on which a test function of the boundary lives, by rising index.
    std::vector<Cell> cells;

    /// Shares that belong to no single cell, by the id of the test function.
    std::vector<std::pair<std::uint64_t, double>> other_shares;

    /// By boundary part, the fluxes through periodic faces of a method that knows them. Its
    /// residuals then take those faces for interior ones. Otherwise this is empty.
    std::vector<double> periodic_fluxes;

    /// The integrals of f, of the earlier time steps that were added to it, and of c u.
    VolumeTerm source;
    VolumeTerm history;
    VolumeTerm reaction;

    /// The rule that the method uses along each direction of a face, by the degree of the cell.
    std::function<Rule1D(unsigned int degree)> face_rule;
    double                                     inset = 0;
  };

  /// Collective.
  FluxBalance
  balance_fluxes(const WeakForm          &form,
                 const Solution          &solution,
                 double                   time,
                 const BoundaryResiduals &residuals);

  /// Adds the diffusion and advection terms of R(v) for vertex hats, by quadrature of the
  /// solution's gradient. Collective.
  /// @param cell_rule The rule that the method uses on a cell of that shape and degree.
  void
  integrate_transport(const WeakForm                                                &form,
                      const Solution                                                &solution,
                      const std::function<ReferencePoints(CellShape, unsigned int)> &cell_rule,
                      BoundaryResiduals                                             &residuals);

  /// For a solution without residuals: held faces take the flux from the gradient. Collective.
  FluxBalance
  fluxes_from_gradient(const WeakForm                                   &form,
                       const Solution                                   &solution,
                       double                                            time,
                       const std::function<Rule1D(unsigned int degree)> &face_rule);

  /// Lists the cells of this rank that have a face, or a level set, on the boundary.
  std::vector<BoundaryResiduals::Cell>
  cells_with_boundary_faces(const Solution &solution);

  /// The base of the solutions of our methods, which carry their fluxes.
  class DiscreteSolution : public Solution
  {
  public:
    /// Returns nothing if the fluxes are not known. It may be collective.
    virtual std::optional<FluxBalance>
    flux_balance(const WeakForm & /*form*/, double /*time*/) const
    {
      return balances.empty() ? std::nullopt : std::optional(balances.front());
    }

    /// One for this component and one for each further one; empty until they are computed.
    std::vector<FluxBalance> balances;
  };
} // namespace lobatto::internal
