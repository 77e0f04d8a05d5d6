// The part of a DiscreteSystem that is the same in every method that integrates a scalar weak form
// by quadrature on its cells: the sources, the history, the mass product and the fluxes.
#pragma once

#include <lobatto/analysis/discrete_system.h>

#include <stdexcept>

namespace lobatto::internal
{
  class QuadratureSystem : public DiscreteSystem
  {
  public:
    void
    set_data(const Problem &problem, double time_, Vector history_) final;

    Vector
    mass_product(const Vector &unknowns) final;

    std::vector<FluxBalance>
    flux_balances(const Solution &solution) final;

    /// Fills `weighted` with the integrand times the weights. `values` holds a function at the
    /// points, or is empty. Several threads may call it at once, for different cells.
    using Integrand = std::function<
      void(const MappedPoints &points, std::span<const double> values, std::span<double> weighted)>;

    /// Returns the loads of an integrand, in which cells have the indices that solutions give them.
    /// @param function A solution of this system whose values the integrand gets, or null.
    virtual Vector
    integrate(const Solution *function, const Integrand &integrand) = 0;

  protected:
    /// Makes the problem's fields available on the cells, and refuses incompatible data.
    virtual void
    prepare_data(const Problem &problem) = 0;

    /// Makes b from the loads of the cells, by adding the boundary data of `data` at `time`.
    virtual void
    set_loads(Vector cell_loads) = 0;

    /// Returns loads of zero. A method can spare the pass over its cells that this takes by
    /// default.
    virtual Vector
    zero_loads();

    /// Returns the test functions of the boundary and the face rule, with residuals of zero.
    virtual BoundaryResiduals
    boundary_tests() const = 0;

    /// Adds the diffusion and advection terms of R(v).
    virtual void
    add_transport_terms(const Solution &solution, BoundaryResiduals &residuals) = 0;

    /// Integrates the sources and the history again, for a method that does not keep their loads.
    Vector
    integrate_sources();

    /// The problem and the time of the last set_data().
    WeakForm data;
    double   time = 0;

    /// Whether the method takes a diffusion tensor that is not symmetric.
    Symmetry symmetry = Symmetry::required;

    /// Whether add_transport_terms() adds the reaction term too.
    bool transport_includes_reaction = false;

  private:
    /// The sum of the earlier time steps, or null.
    std::shared_ptr<const Solution> history;

    /// The part of the residuals that comes from the sources and the history.
    BoundaryResiduals source_residuals;
  };

  /// Returns the solution as the method's own type. Throws unless it was made on that very space.
  template <typename Own, typename Space>
  const Own &
  own_solution(const Solution &solution, const Space &space)
  {
    const auto *own = dynamic_cast<const Own *>(&solution);
    if (own == nullptr || own->space.get() != &space)
      throw std::invalid_argument("the history holds a solution of another solver or mesh");
    return *own;
  }
} // namespace lobatto::internal
