#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/progress.h>
#include <lobatto/base/stopwatch.h>
#include <lobatto/base/text.h>
#include <lobatto/driver/time_stepping.h>
#include <lobatto/physics/problem_fields.h>
#include <lobatto/problem/batch_function.h>

#include <algorithm>

namespace lobatto
{
  namespace
  {
    using internal::for_each_coefficient;
    using internal::for_each_component_of;

    /// field += weight * other.
    void
    add(Field &field, const double weight, const Field &other)
    {
      const std::string key = field.key;
      field     = internal::combine_fields(field, other, [weight](const auto &a, const auto &b) {
        return a + std::decay_t<decltype(b)>(weight) * b;
      });
      field.key = key;
    }

    /// A field for each component on the cells of a solution.
    class FieldOnCells : public Solution
    {
    public:
      FieldOnCells(std::shared_ptr<const Solution> geometry, std::vector<Field> fields)
        : cells(std::move(geometry))
        , shown(std::move(fields))
      {
      }

      std::vector<std::shared_ptr<const Solution>>
      further_components() const override
      {
        std::vector<std::shared_ptr<const Solution>> others;
        for (const Field &field : std::span(shown).subspan(1))
          others.push_back(std::make_shared<FieldOnCells>(cells, std::vector{field}));
        return others;
      }

      std::shared_ptr<const Solution>
      for_files() const override
      {
        const std::shared_ptr<const Solution> fewer = cells->for_files();
        return fewer ? std::make_shared<FieldOnCells>(fewer, shown) : nullptr;
      }

      unsigned int
      dimension() const override
      {
        return cells->dimension();
      }

      MPI_Comm
      communicator() const override
      {
        return cells->communicator();
      }

      std::size_t
      n_cells() const override
      {
        return cells->n_cells();
      }

      SolutionCell
      cell(const std::size_t index) const override
      {
        return cells->cell(index);
      }

      CellEvaluator
      evaluator(const CellShape        shape,
                const ReferencePoints &points,
                const Sampled          sampled) const override
      {
        std::vector<Field> fields;
        if (sampled != Sampled::geometry)
          fields.push_back(shown[0]);
        for (unsigned int d = 0; d < dimension() && sampled == Sampled::gradients; ++d)
          fields.push_back(shown[0].derivative(d));
        return [fields, locate = cells->evaluator(shape, points, Sampled::geometry)](
                 const std::size_t index, Samples &samples) {
          locate(index, samples);
          const std::size_t   n = samples.positions.size();
          std::vector<double> coordinates(3 * n);
          for (std::size_t i = 0; i < 3 * n; ++i)
            coordinates[i] = samples.positions[i % n][i / n];
          samples.gradients.assign(n, Point());
          samples.values.resize(n);
          // The value comes last, since the derivatives pass through its array.
          for (std::size_t k = fields.size(); k-- > 0;)
            {
              fields[k].evaluate_unchecked(
                {{coordinates.data(), coordinates.data() + n, coordinates.data() + 2 * n}},
                samples.values);
              for (std::size_t i = 0; i < n && k > 0; ++i)
                samples.gradients[i][k - 1] = samples.values[i];
            }
        };
      }

    private:
      std::shared_ptr<const Solution> cells;
      std::vector<Field>              shown;
    };

    /// Solves (shift + L) u = f + what the scheme adds.
    class ImplicitSolver
    {
    public:
      ImplicitSolver(Solver &method, Problem steady, const Settings &given, const double shift)
        : problem(std::move(steady))
        , solver(method)
        , settings(given)
      {
        problem.reaction_shift = shift;
        for_each_component_of(problem, [shift](auto &terms, std::size_t) {
          add(terms.equation.reaction, shift, 1.);
          for (auto &[name, region] : terms.regions)
            if (region.reaction)
              add(*region.reaction, shift, 1.);
        });
        for_each_coefficient(
          problem, [this](const Field &field) { varies = varies || field.depends_on_time(); });
      }

      Problem
      frozen(const double time) const
      {
        Problem result = problem;
        for_each_coefficient(result,
                             [time](Field &field) { field = internal::freeze_time(field, time); });
        return result;
      }

      /// With `weight` times `start` added to the source.
      Result
      solve(const Load &load, const double weight = 0, const std::vector<Field> &start = {})
      {
        if (varies || !is_set_up)
          {
            const Stopwatch watch;
            current = frozen(load.time);
            solver.set_up(current, settings);
            is_set_up = true;
            set_up_seconds += watch.seconds();
          }
        if (weight == 0 || std::ranges::all_of(start, &Field::is_zero))
          solver.set_right_hand_side(current, load);
        else
          solver.set_right_hand_side(with_source(weight, start), load);
        Result result = solver.solve(settings);
        iterations += result.convergence.iterations;
        return result;
      }

      bool          varies         = false;
      double        set_up_seconds = 0;
      std::uint64_t iterations     = 0;

    private:
      Problem
      with_source(const double weight, const std::vector<Field> &start) const
      {
        Problem result = current;
        for_each_component_of(result, [&](auto &terms, const std::size_t k) {
          const auto extend = [&](Field &source) {
            const std::string key = source.is_zero() ? start[k].key : source.key;
            add(source, weight, start[k]);
            source.key = key;
          };
          extend(terms.equation.source);
          for (auto &[name, region] : terms.regions)
            if (region.source || region.manufactured)
              extend(region.source ? *region.source : region.source.emplace());
        });
        return result;
      }

      Problem         problem;
      Problem         current;
      Solver         &solver;
      const Settings &settings;
      bool            is_set_up = false;
    };

    /// The initial value is a field and not a solution, so it enters through the source.
    Result
    take_step(ImplicitSolver                                       &implicit,
              const TimeOptions                                    &options,
              const std::vector<Field>                             &start,
              const unsigned int                                    step,
              const std::array<std::shared_ptr<const Solution>, 2> &earlier)
    {
      const double k    = *options.end_time / options.steps;
      const double time = *options.end_time * step / options.steps;
      if (options.scheme == TimeOptions::Scheme::backward_euler)
        return step == 1 ? implicit.solve({time}, 1 / k, start)
                         : implicit.solve({time, {{1 / k, earlier[0]}}});
      if (step > 2)
        return implicit.solve({time, {{2 / k, earlier[0]}, {-0.5 / k, earlier[1]}}});
      if (step == 2)
        return implicit.solve({time, {{2 / k, earlier[0]}}}, -0.5 / k, start);
      Result stage = implicit.solve({2 * k / 3}, 1.5 / k, start);
      if (!stage.convergence.converged)
        return stage;
      return implicit.solve({time, {{0.75 / k, stage.solution}}}, 0.75 / k, start);
    }
  } // namespace

  bool
  TimeOptions::is_written(const unsigned int step) const
  {
    return step == steps || step % output_interval.value_or((steps + 49) / 50) == 0;
  }

  TransientResult
  step_in_time(Solver             &solver,
               const Problem      &problem,
               const Settings     &settings,
               const TimeOptions  &options,
               const StepObserver &observer,
               MPI_Comm            communicator)
  {
    if (!(options.end_time > 0.) || options.steps == 0)
      throw InputError("Time", "stepping needs a positive End time and at least one step");
    if (settings.measure_convergence)
      throw InputError("Solver/Measure convergence", "it is for steady problems only");
    for (const auto &level_set :
         {problem.geometry.domain_level_set, problem.geometry.interface_level_set})
      if (level_set && level_set->depends_on_time())
        throw InputError(level_set->key, "a level set cannot move in time");
    const double       k       = *options.end_time / options.steps;
    const bool         is_bdf2 = options.scheme == TimeOptions::Scheme::bdf2;
    ImplicitSolver     implicit(solver, problem, settings, (is_bdf2 ? 1.5 : 1) / k);
    std::vector<Field> start = options.further_initial_values;
    start.insert(start.begin(), options.initial_value);
    start.resize(problem.n_components());
    for (Field &field : start)
      {
        field     = internal::freeze_time(field, 0);
        field.key = "Time/Initial value";
      }

    const Problem first = implicit.frozen(k);
    solver.admit(first, settings, communicator);
    Stopwatch watch;
    solver.make_mesh(first, settings, communicator);
    const double mesh_seconds = watch.lap();

    TransientResult                                result;
    std::array<std::shared_ptr<const Solution>, 2> earlier;
    double                                         step_seconds = 0;
    for (unsigned int step = 1; step <= options.steps; ++step)
      {
        report_progress("stepping", (step - 1.) / options.steps);
        result  = {take_step(implicit, options, start, step, earlier),
                   *options.end_time * step / options.steps};
        earlier = {result.solution, earlier[0]};
        step_seconds += watch.lap();
        if (observer && step == 1)
          observer(0, 0, FieldOnCells(result.solution, start));
        if (observer)
          observer(step, result.time, *result.solution);
        watch.lap();
        if (!result.convergence.converged)
          break;
      }

    result.seconds = {parallel::max(mesh_seconds, communicator),
                      parallel::max(implicit.set_up_seconds, communicator),
                      parallel::max(step_seconds - implicit.set_up_seconds, communicator)};
    result.notes.push_back(
      "This is the solution at t = " + format_number(result.time) + ", by " +
      (is_bdf2 ? "BDF2" : "backward Euler") + " steps of " + format_number(k) +
      (implicit.iterations > 0
         ? " with " + std::to_string(implicit.iterations) + " iterations in all."
         : "."));
    if (implicit.varies)
      result.notes.emplace_back("The operator depends on t, so each step set it up anew.");
    return result;
  }
} // namespace lobatto
