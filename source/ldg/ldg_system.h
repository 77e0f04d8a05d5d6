// The discrete problem of the ldg method on one forest. Unknowns and loads have the form of
// LDGSolution::values.
#pragma once

#include <lobatto/analysis/quadrature_system.h>

#include "boundary_loads.h"

namespace lobatto::ldg::internal
{
  class LDGSystem final : public QuadratureSystem
  {
  public:
    /// The options must outlive the system, which reads them at each set-up.
    LDGSystem(std::shared_ptr<const Forest> forest_, const Options &options_);

    /// Does what update_operator() does, but lets an IndefiniteOperator pass.
    void
    assemble(const Problem &problem, unsigned int degree);

    /// Solves for the current data, in the order of the layout.
    Result
    iterate(const Settings &settings, simd::Vector<double> &x);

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

    /// Adaptivity replaces the forest, and then updates the operator.
    std::shared_ptr<const Forest> forest;
    std::unique_ptr<System>       matrix;

    /// The current data, in the order of the layout.
    simd::Vector<double> rhs;

  private:
    void
    prepare_data(const Problem &problem) override;

    void
    set_loads(Vector cell_loads) override;

    BoundaryResiduals
    boundary_tests() const override;

    void
    add_transport_terms(const Solution &solution, BoundaryResiduals &residuals) override;

    const Vector &
    values_of(const Solution &solution) const;

    /// Returns the integrals of the parts of general elements against their Legendre bases.
    std::map<std::uint32_t, Matrix>
    integrate_cut_parts(const Solution *function, const Integrand &integrand) const;

    Convergence
    run_iteration(std::span<double> x, std::span<const double> b, const Settings &settings);

    const Options               &options;
    OperatorSummary              summary;
    std::vector<Jumps>           jumps;
    std::optional<BoundaryLoads> boundary_loads;
  };
} // namespace lobatto::ldg::internal
