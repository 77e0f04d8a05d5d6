// The discrete problem on triangles of one degree. Unknowns and loads are in the CellBasis of each
// owned cell, batched.
#pragma once

#include <lobatto/mesh/triangulation.h>

#include "formulation.h"
#include "system.h"

namespace lobatto::internal::fekete
{
  class TriangleSystem final : public System
  {
  public:
    /// Makes the mesh. The options must outlive the system, which reads them at each set-up.
    TriangleSystem(const Problem       &problem,
                   unsigned int         degree,
                   const FeketeOptions &options_,
                   MPI_Comm             communicator_);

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

    BoundaryResiduals
    boundary_tests() const override;

    void
    add_transport_terms(const Solution &solution, BoundaryResiduals &residuals) override;

    const OperatorSummary &
    summary() const override;

    /// Adds the integrals of the Neumann and Robin data.
    void
    add_boundary_data(Vector &cell_loads) const;

    /// Where the entries of the skeleton start in a vector of the formulation.
    std::size_t
    skeleton_start() const;

    /// A random value at each free node that depends on where it is, and not on the partition.
    Vector
    random_values() const;

    const FeketeOptions                      &options;
    std::shared_ptr<const Discretisation>     space;
    std::shared_ptr<DistributedTriangulation> triangulation;

    /// The first set-up numbers the nodes, and later ones keep the numbers.
    std::unique_ptr<EntityNumbers> entities;
    std::unique_ptr<Skeleton>      skeleton;

    std::unique_ptr<CellMatrices> cell_matrices;
    std::unique_ptr<Formulation>  formulation;

    /// The current data, as the formulation takes it. It solves for u less `boundary_values`.
    Vector loads;
    Vector boundary_values;
    Vector rhs;
  };
} // namespace lobatto::internal::fekete
