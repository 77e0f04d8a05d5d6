#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/mesh/plain_box.h>
#include <lobatto/physics/solution_field.h>

#include <algorithm>

#include "adaptivity.h"
#include "hps_system.h"
#include "loads.h"
#include "planning.h"
#include "refinement.h"
#include "singular.h"

namespace lobatto::internal::hps
{
  namespace
  {
    /// A wave that the mesh does not yet resolve takes several cycles to show any progress, which
    /// is a fall of the estimate by that factor.
    constexpr unsigned int patience   = 15;
    constexpr double       progress   = 0.8;
    constexpr unsigned int max_cycles = 200;

    class PlanarSystem final : public HpsSystem
    {
    public:
      PlanarSystem(const Problem    &problem,
                   const Settings   &settings,
                   const HpsOptions &options_,
                   MPI_Comm          ranks)
        : options(options_)
        // All ranks must build the same tree.
        , threads(static_cast<unsigned int>(
            parallel::min(options.threads.value_or(available_threads()), ranks)))
      {
        symmetry = Symmetry::optional;
        CoarseMesh                mesh;
        std::vector<unsigned int> degrees;
        parallel::collectively(ranks, [&] {
          mesh    = refine(*problem.mesh, problem.domain, problem.conditions());
          degrees = choose_degrees(mesh, options, settings);
        });
        const bool is_grid = is_plain_box(problem) && problem.domain.point_refinements == 0;
        space = std::make_shared<Space>(std::move(mesh), degrees, is_grid, threads, ranks);
      }

      MPI_Comm
      communicator() const override
      {
        return space->communicator;
      }

      void
      update_operator(const Problem &problem, const Settings & /*settings*/) override
      {
        hierarchy.reset();
        fetch_fields(problem, OwnedCells(*space));
        std::optional<Operators> operators;
        parallel::collectively(communicator(), [&] {
          const WeakForm before = std::exchange(form, WeakForm(problem, symmetry));
          if (!skeleton || !std::ranges::equal(before.conditions,
                                               form.conditions,
                                               {},
                                               &BoundaryCondition::type,
                                               &BoundaryCondition::type))
            {
              skeleton.reset();
              skeleton = std::make_unique<Skeleton>(*space, form.conditions);
            }
          operators.emplace(*space, form);
        });
        require_room(*space, *operators, options.low_memory);
        singularities = std::make_unique<Singularities>(space, form, *operators);
        hierarchy =
          std::make_unique<Hierarchy>(*space, *skeleton, std::move(*operators), options.low_memory);
        singularities->analyse(*hierarchy);
      }

      void
      set_right_hand_side(const Problem &problem, const Load &load) override
      {
        HpsSystem::set_right_hand_side(problem, load);
        if (options.adaptive_tolerance && cycles == 0)
          adapt(problem, load);
      }

      Result
      solve(const Settings &settings) override
      {
        const auto [least, most] = std::ranges::minmax(space->degrees);
        const auto solution      = std::make_shared<TensorSolution>(space, solve_for_data());
        Result     result{.convergence = {.converged = shortfall.empty()},
                          .degree      = most,
                          .cells       = space->mesh.cells.size(),
                          .dofs        = skeleton->n_functions,
                          .notes       = singularities->notes};
        finish_solve(*this, solution, settings, result);
        if (options.adaptive_tolerance && cycles > 0)
          result.notes.push_back(describe_adaptation(solution->coefficients));
        if (least < most)
          result.notes.push_back("The degrees range from " + std::to_string(least) + " to " +
                                 std::to_string(most) + ".");
        return result;
      }

      Convergence
      solve(Vector cell_loads, Vector &unknowns, const Settings & /*settings*/) override
      {
        unknowns = std::move(cell_loads);
        hierarchy->solve(unknowns, Hierarchy::Dirichlet::zero);
        singularities->correct(unknowns);
        return {.converged = true};
      }

      Vector
      residual(const Vector &unknowns) override
      {
        Vector result = loads;
        parallel::collectively(communicator(), [&] {
          space->for_ranges([&](const unsigned int first, const unsigned int last) {
            SquareTerms terms(*space, form, nullptr);
            for (unsigned int c = first; c < last; ++c)
              {
                terms.reinit(c);
                terms.subtract_product(&unknowns[space->offset(c)], &result[space->offset(c)]);
              }
          });
        });
        return result;
      }

      void
      add_unknowns(const Solution &solution, const double weight, Vector &sum) const override
      {
        add_scaled(weight, coefficients_of(solution), sum);
      }

      std::shared_ptr<DiscreteSolution>
      make_solution(Vector unknowns) const override
      {
        return std::make_shared<TensorSolution>(space, std::move(unknowns));
      }

      bool
      has_floating_pieces() const override
      {
        return singularities->has_null_space();
      }

      Vector
      integrate(const Solution *function, const Integrand &integrand) override
      {
        const Coefficients none;
        return hps::integrate(
          *space, function != nullptr ? coefficients_of(*function) : none, integrand);
      }

    private:
      const Coefficients &
      coefficients_of(const Solution &solution) const
      {
        const auto *own = dynamic_cast<const TensorSolution *>(&solution);
        if (own == nullptr || own->space != space)
          throw std::invalid_argument("the history must come from this solver and its mesh");
        return own->coefficients;
      }

      void
      prepare_data(const Problem &problem) override
      {
        fetch_fields(problem, OwnedCells(*space));
        singularities->require_compatible_data(problem, time);
        of_source.clear();
      }

      void
      set_loads(Vector cell_loads) override
      {
        loads = std::move(cell_loads);
        apply_boundary_data(*space, *skeleton, data, time, loads);
      }

      BoundaryResiduals
      boundary_tests() const override
      {
        const CoarseMesh &mesh = space->mesh;
        std::vector<bool> is_on_boundary(mesh.vertices.size());
        for (const CoarseMesh::Cell &cell : mesh.cells)
          for (unsigned int side = 0; side < n_sides(cell); ++side)
            for (unsigned int end = 0; end < 2 && boundary_of(cell, side) != interior_face; ++end)
              is_on_boundary[vertex_at(cell, corner_of(side, end))] = true;

        BoundaryResiduals tests{
          .face_rule = [](const unsigned int degree) { return Basis::of_degree(degree).rule; }};
        for (unsigned int c = space->begin; c < space->end; ++c)
          if (const std::span vertices(mesh.cells[c].vertices.data(), n_sides(mesh.cells[c]));
              std::ranges::any_of(vertices,
                                  [&](const unsigned int v) { return bool(is_on_boundary[v]); }))
            std::ranges::transform(
              vertices,
              tests.cells.emplace_back(BoundaryResiduals::Cell{c - space->begin}).ids.begin(),
              [this](const unsigned int v) { return skeleton->image_of(v); });
        return tests;
      }

      void
      add_transport_terms(const Solution &solution, BoundaryResiduals &residuals) override
      {
        integrate_transport(
          form,
          solution,
          [](const CellShape shape, const unsigned int degree) {
            return CellRules::of(shape, degree).cell;
          },
          residuals);
      }

      Coefficients
      solve_for_data() const
      {
        Coefficients solution = loads;
        hierarchy->solve(solution);
        singularities->refuse_defect(loads, solution);
        singularities->correct(solution);
        return solution;
      }

      void
      adapt(const Problem &problem, const Load &load)
      {
        const double memory     = parallel::min(available_memory(), communicator());
        double       best       = std::numeric_limits<double>::max();
        unsigned int best_cycle = 0;
        for (cycles = 1;; ++cycles)
          {
            of_source = source_errors(*space, data, time, *hierarchy);
            const ErrorEstimate estimate(*space, solve_for_data(), of_source);
            if (estimate.relative_error <= *options.adaptive_tolerance)
              return;
            if (estimate.relative_error < progress * best)
              {
                best       = estimate.relative_error;
                best_cycle = cycles;
              }
            if (!std::isfinite(estimate.relative_error) || cycles > best_cycle + patience ||
                cycles == max_cycles)
              {
                shortfall = "the estimate has stopped falling";
                return;
              }
            ErrorEstimate::Plan plan =
              estimate.refine(options.max_adaptive_degree, form.conditions);
            if (estimate_memory(problem, plan.mesh, plan.degrees, 1, options.low_memory) >
                memory / 2)
              {
                shortfall = "a finer mesh would not fit in memory";
                return;
              }
            hierarchy.reset();
            skeleton.reset();
            space = std::make_shared<Space>(
              std::move(plan.mesh), plan.degrees, false, threads, communicator());
            update_operator(problem, {});
            HpsSystem::set_right_hand_side(problem, load);
          }
      }

      /// Collective.
      std::string
      describe_adaptation(const Coefficients &solution) const
      {
        const double      estimate = ErrorEstimate(*space, solution, of_source).relative_error;
        const std::string text     = "After " + std::to_string(cycles) +
                                 " adaptive cycles the relative L2 error is estimated at " +
                                 format_number(estimate, 2);
        if (estimate <= *options.adaptive_tolerance)
          return text + ".";
        return text +
               ", so HPS/Adaptive tolerance = " + format_number(*options.adaptive_tolerance) +
               " is not reached: " +
               (shortfall.empty() ? "the mesh adapts only to the first right-hand side or time step"
                                  : shortfall) +
               ".";
      }

      const HpsOptions              &options;
      unsigned int                   threads;
      std::shared_ptr<const Space>   space;
      WeakForm                       form;
      std::unique_ptr<Skeleton>      skeleton;
      std::unique_ptr<Singularities> singularities;
      std::unique_ptr<Hierarchy>     hierarchy;

      /// The current right-hand side.
      Coefficients loads;

      /// The adaptive loop runs once for each mesh. These are its cycles, and why it stopped short
      /// of the tolerance if it did.
      unsigned int cycles = 0;
      std::string  shortfall;

      /// See source_errors(); it is empty for later right-hand sides.
      std::vector<double> of_source;
    };
  } // namespace

  std::unique_ptr<HpsSystem>
  make_planar_system(const Problem    &problem,
                     const Settings   &settings,
                     const HpsOptions &options,
                     MPI_Comm          communicator)
  {
    return std::make_unique<PlanarSystem>(problem, settings, options, communicator);
  }
} // namespace lobatto::internal::hps
