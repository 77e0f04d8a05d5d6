// The discrete problem on tetrahedra, and on triangles with periodic sides. Its unknowns and loads
// are cell vectors.
#pragma once

#include "../direct_fallback.h"
#include "../system.h"
#include "condensed_operator.h"
#include "vertex_rows.h"

namespace lobatto::internal::simplices
{
  class SimplexSystem final : public fekete::System
  {
  public:
    /// Makes the mesh. The options must outlive the system, which reads them at each set-up.
    SimplexSystem(const Problem        &problem,
                  const Space::Degrees &degree_of,
                  const FeketeOptions  &options_,
                  MPI_Comm              communicator_);

    /// An estimate of the bytes on all ranks, for one degree on that many cells.
    static double
    memory_needed(unsigned int         dimension,
                  double               cells,
                  double               degree,
                  const FeketeOptions &options);

    Result
    solve(const Settings &settings) override;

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
    solve(Vector cell_loads, Vector &unknowns, const Settings &settings) override;

    bool
    has_floating_pieces() const override;

    Vector
    integrate(const Solution *function, const Integrand &integrand) override;

  private:
    void
    prepare_data(const Problem &problem) override;

    void
    set_loads(Vector cell_loads) override;

    Vector
    zero_loads() override;

    BoundaryResiduals
    boundary_tests() const override;

    void
    add_transport_terms(const Solution &solution, BoundaryResiduals &residuals) override;

    const OperatorSummary &
    summary() const override;

    /// Fills `floating` and `null_space` from what the assembly has seen.
    void
    find_null_space();

    /// Fills `iteration`.
    void
    choose_solver();

    /// A skeleton vector of random values that do not depend on the partition.
    Vector
    random_values() const;

    const FeketeOptions         &options;
    std::shared_ptr<const Space> space;
    unsigned int                 highest_degree = 1;

    /// The first set-up numbers the unknowns, and later ones keep the numbers.
    std::function<EntityNumbers()> number_entities;
    std::unique_ptr<Skeleton>      skeleton;
    std::unique_ptr<VertexRows>    vertex_rows;

    std::unique_ptr<CellMatrices>      cell_matrices;
    std::unique_ptr<CondensedOperator> condensed;
    FloatingCells                      floating;
    NullSpace                          null_space;
    LinearSystem                       system;
    fekete::DirectFallback             iteration;

    /// The current data: the condensed loads, and two skeleton vectors. The iteration solves for
    /// u less `boundary_values`.
    Vector loads;
    Vector boundary_values;
    Vector rhs;
  };
} // namespace lobatto::internal::simplices
