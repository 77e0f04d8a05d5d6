// The discrete problem of the sem method. Unknowns and loads have an entry for each local node.
#pragma once

#include <lobatto/analysis/quadrature_system.h>
#include <lobatto/sem/sem_solver.h>

#include "preconditioner.h"

namespace lobatto::internal::sem
{
  class NodalSystem final : public QuadratureSystem
  {
  public:
    /// Makes the mesh. The options must outlive the system, which reads them at each set-up.
    NodalSystem(const Problem &problem, const SemOptions &options_, MPI_Comm communicator_);

    /// Solves for the current data.
    Result
    solve(const Settings &settings);

    MPI_Comm
    communicator() const override;

    void
    update_operator(const Problem &problem, const Settings &settings) override;

    void
    add_unknowns(const Solution &solution, double weight, Vector &sum) const override;

    std::shared_ptr<DiscreteSolution>
    make_solution(Vector unknowns) const override;

    Vector
    residual(const Vector &unknowns) override;

    Convergence
    solve(Vector loads, Vector &unknowns, const Settings &settings) override;

    bool
    has_floating_pieces() const override;

    Vector
    integrate(const Solution *function, const Integrand &integrand) override;

  private:
    void
    prepare_data(const Problem &problem) override;

    void
    set_loads(Vector cell_loads) override;

    BoundaryResiduals
    boundary_tests() const override;

    void
    add_transport_terms(const Solution &solution, BoundaryResiduals &residuals) override;

    /// Seeded values at the free nodes.
    Array
    random_values() const;

    /// Runs a collective step, and says why if it finds the operator indefinite.
    void
    refuse_if_indefinite(const std::function<void()> &step) const;

    Convergence
    iterate(Array &x, const Array &b, const Settings &settings) const;

    const SemOptions &options;
    Mesh              mesh;

    /// The space outlives a new operator, so that earlier solutions can serve as history.
    std::shared_ptr<const Space> space;

    std::unique_ptr<Operator> matrix;
    std::unique_ptr<Floating> floating;
    LowOrderSolver            preconditioner;

    /// The current data at the fixed nodes, and the loads for u less that data.
    std::vector<double> boundary_values;
    Array               rhs;
  };
} // namespace lobatto::internal::sem
