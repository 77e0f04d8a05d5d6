// The discrete problem of the semistructured method. Unknowns and loads are vectors of the finest
// level, whose patches are turned as the last set-up chose.
#pragma once

#include <lobatto/analysis/discrete_system.h>

#include "boundary_fluxes.h"
#include "loads.h"
#include "multigrid.h"

namespace lobatto::internal::semistructured
{
  class LatticeSystem final : public DiscreteSystem
  {
  public:
    /// Makes the coarse mesh. The options must outlive the system.
    LatticeSystem(const Problem &problem, const SemistructuredOptions &options_, MPI_Comm ranks_);

    /// Solves for the current data.
    Result
    solve(const Settings &settings);

    MPI_Comm
    communicator() const override;

    void
    update_operator(const Problem &problem, const Settings &settings) override;

    void
    set_data(const Problem &problem, double time_, Vector history) override;

    void
    add_unknowns(const Solution &solution, double weight, Vector &sum) const override;

    std::shared_ptr<DiscreteSolution>
    make_solution(Vector unknowns) const override;

    Vector
    mass_product(const Vector &unknowns) override;

    Vector
    residual(const Vector &unknowns) override;

    Convergence
    solve(Vector loads, Vector &unknowns, const Settings &settings) override;

    std::vector<FluxBalance>
    flux_balances(const Solution &solution) override;

    bool
    has_floating_pieces() const override;

  private:
    /// Runs work that may find the operator indefinite, and then says why it is.
    void
    refuse_if_indefinite(const std::function<void()> &work) const;

    /// Whether plain cycles are worth a try: Fourier analysis holds, and promises much.
    bool
    suits_plain_cycles();

    double
    predicted_factor(const lfa::Cycle &cycle);

    /// Makes the loads compatible, and gathers them.
    void
    prepare_loads(Vector &loads);

    /// Fills u with the solution for that data, which may be rescaled.
    Convergence
    solve_for(RightHandSide            &given,
              const Settings           &settings,
              Vector                   &u,
              std::vector<std::string> &notes);

    Convergence
    iterate(RightHandSide            &given,
            const Settings           &settings,
            Vector                   &u,
            std::vector<std::string> &notes);

    /// The intervals on a coarse edge of the finest level that has at most that many cells.
    int
    intervals_for(double cells) const;

    /// The intervals of the level whose cells a solution shows.
    int
    shown_intervals() const;

    const SemistructuredOptions                &options;
    std::shared_ptr<const DistributedTriangles> mesh;
    MPI_Comm                                    ranks;
    unsigned int                                refinements;
    bool                                        has_point_refinement;

    std::unique_ptr<SmootherChoices> smoothers;
    std::map<bool, double>           predictions;
    std::unique_ptr<Hierarchy>       hierarchy;
    std::unique_ptr<Multigrid>       multigrid;

    /// The integrals of the hat functions, for a singular problem.
    Vector weights;

    /// These describe the current data.
    std::optional<Terms>          terms;
    double                        time = 0;
    RightHandSide                 data;
    std::optional<BoundaryFluxes> fluxes;
  };
} // namespace lobatto::internal::semistructured
