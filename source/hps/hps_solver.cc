#include <lobatto/base/errors.h>
#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/problem/formula.h>
#include <lobatto/problem/parameter_list.h>

#include <algorithm>

#include "adaptivity.h"
#include "interval.h"
#include "loads.h"
#include "planning.h"
#include "refinement.h"
#include "singular.h"

namespace lobatto
{
  using namespace internal::hps;

  struct HpsSolver::State
  {
    void
    factor(const Problem &problem, bool low_memory);

    void
    integrate_data(const Problem &problem, const Load &load);

    Coefficients
    solve() const;

    void
    adapt(const Problem &problem, const Load &load, const HpsOptions &options);

    /// Collective.
    std::string
    describe_adaptation(const Coefficients &solution, double tolerance) const;

    unsigned int                   threads = 1;
    std::shared_ptr<const Space>   space;
    std::unique_ptr<Skeleton>      skeleton;
    std::unique_ptr<Singularities> singularities;
    std::unique_ptr<Hierarchy>     hierarchy;

    /// The current right-hand side, and what it was made from if a piece floats.
    Coefficients loads;
    Problem      data;
    double       time = 0;

    /// Of the adaptive loop, which runs once for each mesh.
    unsigned int cycles = 0;

    /// See source_errors(); empty for later right-hand sides.
    std::vector<double> of_source;

    /// Why it stopped short of the tolerance, if it did.
    std::string shortfall;
  };

  void
  HpsSolver::State::factor(const Problem &problem, const bool low_memory)
  {
    hierarchy.reset();
    std::optional<Operators> operators;
    parallel::collectively(space->communicator, [&] {
      skeleton = std::make_unique<Skeleton>(*space, problem.conditions());
      operators.emplace(*space, problem);
    });
    require_room(*space, *operators, low_memory);
    singularities = std::make_unique<Singularities>(space, problem.conditions(), *operators);
    hierarchy = std::make_unique<Hierarchy>(*space, *skeleton, std::move(*operators), low_memory);
    singularities->analyse(*hierarchy);
  }

  void
  HpsSolver::State::integrate_data(const Problem &problem, const Load &load)
  {
    Coefficients history;
    for (const auto &[weight, solution] : load.history)
      {
        const auto *earlier = dynamic_cast<const TensorSolution *>(solution.get());
        if (earlier == nullptr || earlier->space != space)
          throw std::invalid_argument("the history must come from this solver and its mesh");
        history.resize(earlier->coefficients.size());
        for (std::size_t i = 0; i < history.size(); ++i)
          history[i] += weight * earlier->coefficients[i];
      }
    parallel::collectively(space->communicator, [&] {
      loads = integrate_sources(*space, problem.equations(), load.time, history);
      apply_boundary_data(*space, *skeleton, problem.conditions(), load.time, loads);
    });
    time = load.time;
    of_source.clear();
    if (singularities->has_floating_pieces())
      data = problem;
  }

  Coefficients
  HpsSolver::State::solve() const
  {
    Coefficients solution = loads;
    hierarchy->solve(solution);
    singularities->correct(data, time, loads, solution);
    return solution;
  }

  void
  HpsSolver::State::adapt(const Problem &problem, const Load &load, const HpsOptions &options)
  {
    // A wave that the mesh does not yet resolve takes several cycles to show any progress.
    constexpr unsigned int patience   = 15;
    constexpr unsigned int max_cycles = 200;

    const double memory     = parallel::min(available_memory(), space->communicator);
    double       best       = std::numeric_limits<double>::max();
    unsigned int best_cycle = 0;
    for (cycles = 1;; ++cycles)
      {
        of_source = source_errors(*space, problem, load.time, *hierarchy);
        const ErrorEstimate estimate(*space, solve(), of_source);
        if (estimate.relative_error <= *options.adaptive_tolerance)
          return;
        if (estimate.relative_error < 0.8 * best)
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
          estimate.refine(options.max_adaptive_degree, problem.conditions());
        if (estimate_memory(problem, plan.mesh, plan.degrees, 1, options.low_memory) > memory / 2)
          {
            shortfall = "a finer mesh would not fit in memory";
            return;
          }
        hierarchy.reset();
        space = std::make_shared<Space>(
          std::move(plan.mesh), plan.degrees, false, threads, space->communicator);
        factor(problem, options.low_memory);
        integrate_data(problem, load);
      }
  }

  std::string
  HpsSolver::State::describe_adaptation(const Coefficients &solution, const double tolerance) const
  {
    const double      estimate = ErrorEstimate(*space, solution, of_source).relative_error;
    const std::string text     = "After " + std::to_string(cycles) +
                             " adaptive cycles the relative L2 error is estimated at " +
                             format_number(estimate, 2);
    if (estimate <= tolerance)
      return text + ".";
    return text + ", so HPS/Adaptive tolerance = " + format_number(tolerance) +
           " is not reached: " +
           (shortfall.empty() ? "the mesh adapts only to the first right-hand side or time step"
                              : shortfall) +
           ".";
  }

  HpsSolver::HpsSolver(HpsOptions given)
    : options(std::move(given))
  {
  }

  HpsSolver::~HpsSolver() = default;

  void
  HpsSolver::declare_parameters(ParameterList &parameters)
  {
    parameters.add(
      {"HPS/Cell degree",
       "",
       "a formula of x and y",
       "The degree of each cell, rounded from the value at its centre. It wins over Degree.",
       [this](const ParameterValue &value) {
         options.cell_degree = Field(Formula(value.text, {value.constants, 2, false}, value.key));
         options.cell_degree->key = value.key;
       }});
    parameters.add_parameter(
      "HPS/Least degree",
      options.least_degree,
      "The degree of the smallest cell; degrees rise linearly with size, to Degree on the "
      "largest. With auto, all cells have Degree.",
      1,
      max_degree);
    parameters.add(
      {"HPS/Adaptive tolerance",
       "",
       "a number from 1e-14 to 1",
       "If set, the mesh and the degrees adapt until the estimated relative L2 error is below it.",
       [this](const ParameterValue &value) {
         options.adaptive_tolerance = value.number(1e-14, 1);
       }});
    parameters.add_parameter(
      "HPS/Max adaptive degree",
      options.max_adaptive_degree,
      "At this degree, adaptivity splits a cell instead of raising its degree.",
      ErrorEstimate::least_degree,
      max_degree);
    parameters.add_parameter("HPS/Low memory",
                             options.low_memory,
                             "Keep no leaf operators, and factor the leaves again in each solve.");
    parameters.add_parameter(
      "HPS/Threads",
      options.threads,
      "The threads of each rank; auto takes all cores in a serial run, and one under MPI.",
      1,
      32);
  }

  void
  HpsSolver::check(const Problem &problem, const Settings &settings) const
  {
    if (problem.dimension > 2)
      throw InputError("Dimension", "the hps method is for one and two dimensions");
    if (settings.measure_convergence)
      throw InputError("Solver/Measure convergence",
                       "the hps method is direct, and has no iteration to measure");
    if (problem.dimension == 1)
      return make_interval_solver(options)->check(problem, settings);
    if (const unsigned int degree = settings.degree.value_or(default_degree);
        degree < 1 || degree > max_degree)
      throw InputError("Degree",
                       "the hps method takes degrees from 1 to " + std::to_string(max_degree));
  }

  double
  HpsSolver::memory_needed(const Problem &problem, const Settings &settings) const
  {
    if (problem.dimension == 1)
      return make_interval_solver(options)->memory_needed(problem, settings);
    return estimate_memory(problem,
                           *problem.mesh,
                           choose_degrees(*problem.mesh, options, settings),
                           std::pow(4., problem.domain.refinements),
                           options.low_memory);
  }

  void
  HpsSolver::make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator)
  {
    interval = problem.dimension == 1 ? make_interval_solver(options) : nullptr;
    if (interval)
      return interval->make_mesh(problem, settings, communicator);
    const Domain &domain = problem.domain;
    const bool    is_grid =
      domain.file.empty() && domain.shape == Shape::box && domain.vertex_map.empty() &&
      domain.point_refinements == 0 &&
      problem.mesh->cells.size() == std::size_t(domain.subdivisions[0]) * domain.subdivisions[1];
    state = std::make_unique<State>();
    // All ranks must build the same tree.
    state->threads = static_cast<unsigned int>(
      parallel::min(options.threads.value_or(available_threads()), communicator));
    CoarseMesh                mesh;
    std::vector<unsigned int> degrees;
    parallel::collectively(communicator, [&] {
      mesh    = refine(*problem.mesh, domain, problem.conditions());
      degrees = choose_degrees(mesh, options, settings);
    });
    state->space =
      std::make_shared<Space>(std::move(mesh), degrees, is_grid, state->threads, communicator);
  }

  void
  HpsSolver::set_up(const Problem &problem, const Settings &settings)
  {
    if (interval)
      return interval->set_up(problem, settings);
    state->factor(problem, options.low_memory);
  }

  void
  HpsSolver::set_right_hand_side(const Problem &problem, const Load &load)
  {
    if (interval)
      return interval->set_right_hand_side(problem, load);
    state->integrate_data(problem, load);
    if (options.adaptive_tolerance && state->cycles == 0)
      state->adapt(problem, load, options);
  }

  Result
  HpsSolver::solve(const Settings &settings)
  {
    if (interval)
      return interval->solve(settings);
    const Space &space       = *state->space;
    const auto [least, most] = std::ranges::minmax(space.degrees);
    const auto solution      = std::make_shared<TensorSolution>(state->space, state->solve());
    Result     result{.solution    = solution,
                      .convergence = {.converged = state->shortfall.empty()},
                      .degree      = most,
                      .cells       = space.mesh.cells.size(),
                      .dofs        = state->skeleton->n_functions,
                      .notes       = state->singularities->notes};
    if (options.adaptive_tolerance && state->cycles > 0)
      result.notes.push_back(
        state->describe_adaptation(solution->coefficients, *options.adaptive_tolerance));
    if (least < most)
      result.notes.push_back("The degrees range from " + std::to_string(least) + " to " +
                             std::to_string(most) + ".");
    return result;
  }
} // namespace lobatto
