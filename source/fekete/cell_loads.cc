#include <lobatto/base/parallel.h>

#include <algorithm>

#include "cell_loads.h"
#include "geometry.h"
#include "modal_solution.h"

namespace lobatto::internal::fekete
{
  namespace
  {
    /// The weighted sum of the earlier solutions; empty if there are none.
    batched::Array
    combine_history(const Discretisation &space, const Load &load)
    {
      batched::Array sum;
      for (const Load::Term &term : load.history)
        {
          const auto *earlier = dynamic_cast<const ModalSolution *>(term.solution.get());
          if (earlier == nullptr || earlier->space.get() != &space)
            throw std::invalid_argument("the history holds a solution of another solver or mesh");
          sum.resize(earlier->coefficients.size(), 0.);
          for (std::size_t i = 0; i < sum.size(); ++i)
            sum[i] += term.weight * earlier->coefficients[i];
        }
      return sum;
    }

    void
    integrate_sources(const Discretisation        &space,
                      const std::vector<Equation> &equations,
                      const Load                  &load,
                      batched::Array              &loads)
    {
      const CellBasis     &basis   = space.basis;
      const batched::Array history = combine_history(space, load);
      BatchGeometry        geometry(space);
      batched::Array       sources(basis.quadrature.points.size() * lanes);
      batched::Array       earlier(sources.size(), 0.);
      for (std::size_t batch = 0; batch < space.n_owned_batches; ++batch)
        {
          geometry.visit(batch);
          geometry.evaluate(
            [&](const unsigned int      region,
                const Locations        &locations,
                const std::span<double> values) {
              equations[region].source.evaluate(locations, values);
            },
            load.time,
            sources);
          if (!history.empty())
            batched::multiply(
              basis.values, &history[batch * basis.size * lanes], 1, earlier.data());
          simd::run([&](const auto isa) {
            auto       *value    = simd::packs(isa, sources.data());
            const auto *added    = simd::packs(isa, earlier.data());
            const auto *jacobian = simd::packs(isa, geometry.jacobians.data());
            for (const double weight : basis.quadrature.weights)
              {
                *value = weight * (jacobian[0] * jacobian[3] - jacobian[1] * jacobian[2]) *
                         (*value + *added++);
                ++value;
                jacobian += geometry.curved ? 4 : 0;
              }
          });
          batched::multiply(
            basis.values_transposed, sources.data(), 1, &loads[batch * basis.size * lanes]);
        }
    }

    void
    add_boundary_fluxes(const Discretisation                 &space,
                        const std::vector<BoundaryCondition> &conditions,
                        const double                          time,
                        batched::Array                       &loads)
    {
      const CellBasis    &basis = space.basis;
      std::vector<double> integrals(basis.degree + 1);
      for (std::size_t index = 0; index < space.mesh.n_owned; ++index)
        for (unsigned int face = 0; face < 3; ++face)
          {
            const DistributedTriangles::Cell &cell = space.mesh.cells[index];
            const unsigned int                part = cell.boundaries[face];
            if (part == interior_face || conditions[part].type == BoundaryType::dirichlet)
              continue;
            multiply(basis.traces,
                     FaceGeometry(space.mesh, cell, face, basis.xi.points)
                       .weighted(conditions[part].value, time, basis.xi.weights),
                     integrals,
                     Transpose::yes);
            for (unsigned int k = 0; k <= basis.degree; ++k)
              loads[space.offset(index, basis.size) +
                    (basis.n_interior + basis.on_face(face, k)) * lanes] += integrals[k];
          }
    }
  } // namespace

  batched::Array
  integrate_loads(const Discretisation &space, const Problem &problem, const Load &load)
  {
    batched::Array loads;
    parallel::collectively(space.mesh.communicator, [&] {
      loads.assign(space.n_owned_batches * space.basis.size * lanes, 0.);
      const std::vector<Equation> equations = problem.equations();
      if (!load.history.empty() || std::ranges::any_of(equations, [](const Equation &each) {
            return !each.source.is_zero();
          }))
        integrate_sources(space, equations, load, loads);
      add_boundary_fluxes(space, problem.conditions(), load.time, loads);
    });
    return loads;
  }
} // namespace lobatto::internal::fekete
