// What a method is to the loops around it: time steps, fluxes, Newton's method, eigenvalues. After
// Solver::set_up() it is a linear system A u = b with a mass matrix M, on plain vectors.
//
// There are two kinds of vector, of one size. *Unknowns* describe a function, and all copies of a
// shared unknown agree. *Loads* are integrals against the basis, and the copies of a shared entry
// are shares that add up. Either kind can be combined entry by entry, and the product of unknowns
// with loads, summed over the entries and the ranks, is the integral.
#pragma once

#include <lobatto/analysis/flux_balance.h>
#include <lobatto/analysis/system_provider.h>
#include <lobatto/problem/solver.h>

namespace lobatto::internal
{
  /// All members are collective, but for communicator() and add_unknowns().
  class DiscreteSystem
  {
  public:
    using Vector = simd::Vector<double>;

    virtual ~DiscreteSystem() = default;

    virtual MPI_Comm
    communicator() const = 0;

    /// Makes A from the problem's coefficients. Earlier solutions stay valid, and the numbering is
    /// not made again.
    virtual void
    update_operator(const Problem &problem, const Settings &settings) = 0;

    /// Makes b from the problem's sources and boundary values, and adds M times the history, which
    /// may be empty. Refuses data that a singular operator cannot take.
    virtual void
    set_data(const Problem &problem, double time, Vector history) = 0;

    /// Adds a multiple of a solution's unknowns to the sum, for which empty means zero. It throws
    /// std::invalid_argument at a solution of another solver or mesh.
    virtual void
    add_unknowns(const Solution &solution, double weight, Vector &sum) const = 0;

    virtual std::shared_ptr<DiscreteSolution>
    make_solution(Vector unknowns) const = 0;

    /// Returns the loads M u.
    virtual Vector
    mass_product(const Vector &unknowns) = 0;

    /// Returns the loads b - A u, for unknowns that satisfy the Dirichlet data. The entries that
    /// this data fixes have no meaning.
    virtual Vector
    residual(const Vector &unknowns) = 0;

    /// Solves A u = loads with zero Dirichlet data. On a floating piece it first makes the loads
    /// compatible, and u is determined only up to a constant.
    virtual Convergence
    solve(Vector loads, Vector &unknowns, const Settings &settings) = 0;

    /// The fluxes of each component of a solution for the current data.
    virtual std::vector<FluxBalance>
    flux_balances(const Solution &solution) = 0;

    virtual bool
    has_floating_pieces() const = 0;
  };

  /// target += weight * term, where an empty target is zero.
  void
  add_scaled(double weight, std::span<const double> term, DiscreteSystem::Vector &target);

  /// The weighted sum of the earlier time steps of a load; empty if it has none.
  DiscreteSystem::Vector
  combine_history(const DiscreteSystem &system, const Load &load);

  /// Gives the solution its fluxes, and puts it in the result. A small residual can still hide a
  /// wrong flux, as beside a good conductor, so it corrects the solution until they balance.
  void
  finish_solve(DiscreteSystem                   &system,
               std::shared_ptr<DiscreteSolution> solution,
               const Settings                   &settings,
               Result                           &result);
} // namespace lobatto::internal
