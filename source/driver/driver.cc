#include <lobatto/base/atomic_file.h>
#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/stopwatch.h>
#include <lobatto/base/text.h>
#include <lobatto/driver/driver.h>
#include <lobatto/mesh/domain_facts.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/output/numbered_picture.h>
#include <lobatto/output/picture.h>
#include <lobatto/output/series.h>
#include <lobatto/physics/solution_field.h>

#include <algorithm>
#include <ostream>

#include "components.h"
#include "method_choice.h"
#include "report.h"
#include "validation.h"

namespace lobatto
{
  namespace
  {
    /// An imbalance above this puts the third digit of a flux in doubt.
    constexpr double doubtful_imbalance = 1e-3;

    std::string
    describe_imbalance(const double imbalance)
    {
      return "Warning: the fluxes, sources and reaction balance only to " +
             format_number(imbalance, 2) +
             " of the largest, so the fluxes cannot be trusted further; the causes are a loose "
             "Solver/Tolerance, data that the mesh does not resolve, and rounding.";
    }

    /// Why the method does not take the case, if it does not. Collective.
    std::optional<InputError>
    refusal_by(const Solver &solver, const Case &job, MPI_Comm communicator)
    {
      try
        {
          parallel::collectively(communicator,
                                 [&] { solver.check_all(job.problem, job.settings); });
          return {};
        }
      catch (const InputError &error)
        {
          return error;
        }
    }

    bool
    depends_on_time(const Problem &problem)
    {
      std::vector<Field> fields;
      for (const Equation &equation : problem.equations())
        {
          fields.insert(fields.end(), equation.diffusion.begin(), equation.diffusion.end());
          fields.insert(fields.end(), equation.advection.begin(), equation.advection.end());
          fields.insert(fields.end(), {equation.reaction, equation.source});
        }
      for (const BoundaryCondition &condition : problem.conditions())
        fields.insert(fields.end(), {condition.value, condition.coefficient});
      return std::ranges::any_of(fields, [](const Field &field) {
        return field.formula() != nullptr && field.depends_on_time();
      });
    }

    bool
    has_exact_solution_in_part(const Problem &problem)
    {
      const std::vector<Equation> equations = problem.equations();
      const auto                  n         = std::ranges::count_if(
        equations, [](const Equation &equation) { return equation.exact_solution.has_value(); });
      return n > 0 && n < std::ssize(equations);
    }

    std::string
    describe_divergence(const Convergence &convergence, const Settings &settings)
    {
      if (convergence.residuals.empty() && convergence.iterations == 0)
        return "not converged; the notes say why";
      std::string text =
        "not converged after " + std::to_string(convergence.iterations) + " iterations";
      if (!convergence.residuals.empty())
        text += ", at " + format_number(convergence.residuals.back(), 2) +
                " where Solver/Tolerance is " + format_number(settings.tolerance);
      if (convergence.iterations >= settings.max_iterations)
        text += "; raise Solver/Max iterations";
      return text;
    }
  } // namespace

  Driver::Driver(Case job_to_run, std::ostream &log, MPI_Comm mpi_communicator)
    : job(std::move(job_to_run))
    , stream(&log)
    , communicator(mpi_communicator)
  {
  }

  void
  Driver::check()
  {
    prepare();
    internal::fetch_fields(job.problem, internal::CoarseMeshMaps(*job.problem.mesh));
    parallel::collectively(communicator, [&] {
      for (unsigned int k = 0; k < job.problem.n_components(); ++k)
        internal::sample_fields(job.problem.component(k));
    });
    report("The input is valid. " + record.method + " would need about " +
           format_bytes(solver->memory_needed(job.problem, job.settings)) + ".\n");
  }

  void
  Driver::show_cad_model()
  {
    Problem   &problem  = job.problem;
    const bool is_first = parallel::rank(communicator) == 0;
    if (!parallel::any(is_first &&
                         internal::kind_of_file(problem.domain.file) == internal::FileKind::cad,
                       communicator))
      return;
    if (!problem.mesh)
      problem.mesh = make_mesh(problem.dimension, problem.domain, communicator);
    parallel::collectively(communicator, [&] {
      if (!is_first)
        return;
      report(internal::describe_cad_model(*problem.mesh));
      if (job.output.directory.empty() || !job.output.png)
        return;
      internal::require_writable(job.output.directory);
      std::filesystem::create_directories(job.output.directory);
      const std::filesystem::path file = job.output.directory / "faces.png";
      write_file(file, internal::numbered_picture(*problem.mesh, problem.domain.file.filename()));
      report("Wrote     " + file.string() + "\n\n");
    });
  }

  const RunRecord &
  Driver::run()
  {
    prepare();
    solve();

    const Stopwatch watch;
    evaluate();
    std::vector<std::filesystem::path> files = write_fields();
    record.seconds.output = parallel::max(record.seconds.output + watch.seconds(), communicator);
    record.peak_memory_mb = parallel::sum(peak_memory(), communicator) / 1e6;
    parallel::collectively(communicator, [&] {
      if (parallel::rank(communicator) == 0)
        write_record();
    });
    if (!job.output.directory.empty())
      files.push_back(job.output.directory / "results.json");
    report(internal::describe_notes(result.notes) + internal::describe_result(record, job, files));
    return record;
  }

  void
  Driver::prepare()
  {
    Problem &problem = job.problem;
    record           = {};
    record.method    = job.method;
    record.degree    = job.settings.degree.value_or(0);
    record.dimension = problem.dimension;
    record.ranks     = parallel::size(communicator);
    record.notes     = job.notes;

    const bool is_first = parallel::rank(communicator) == 0;
    parallel::collectively(communicator, [&] {
      if (is_first && !job.output.directory.empty())
        internal::require_writable(job.output.directory);
    });

    const Stopwatch watch;
    if (!problem.mesh)
      problem.mesh = make_mesh(problem.dimension, problem.domain, communicator);
    record.seconds.mesh = parallel::max(watch.seconds(), communicator);
    record.notes.insert(record.notes.end(), problem.mesh->notes.begin(), problem.mesh->notes.end());

    std::string summary;
    parallel::collectively(communicator, [&] {
      if (!job.time.end_time && depends_on_time(problem))
        record.notes.emplace_back("The problem is steady, so t is 0 in its formulas.");
      if (has_exact_solution_in_part(problem))
        record.notes.emplace_back(
          "No errors are reported, since some regions have no Exact solution.");
      if (!is_first)
        return;
      internal::require_inside(*problem.mesh, job.output.probe_points, "Output/Probe points");
      if (problem.domain.point_refinements > 0)
        internal::require_inside(
          *problem.mesh, problem.domain.refine_at_points, "Mesh/Refine at points");
      summary = internal::describe_problem(job);
    });
    choose_method();
    solver->admit(problem, job.settings, communicator);
    report(summary + internal::describe_notes(record.notes));
  }

  void
  Driver::choose_method()
  {
    std::vector<internal::Preference> order;
    if (job.method == "auto")
      parallel::collectively(communicator, [&] { order = internal::preferences(job); });
    else if (std::ranges::count(job.solvers, job.method, &Case::Candidate::name) == 0)
      throw InputError("Method", "there is no method '" + job.method + "'");
    else
      order.push_back({job.method, ""});
    for (const Case::Candidate &candidate : job.solvers)
      if (std::ranges::count(order, candidate.name, &internal::Preference::method) == 0)
        order.push_back({candidate.name, "the first method that accepts the problem"});

    std::vector<InputError>  refusals;
    std::vector<std::string> reasons;
    std::vector<std::string> accepting;
    for (const auto &[name, reason] : order)
      {
        const auto candidate = std::ranges::find(job.solvers, name, &Case::Candidate::name);
        if (candidate == job.solvers.end())
          continue;
        if (const auto refusal = refusal_by(*candidate->solver, job, communicator))
          {
            refusals.push_back(*refusal);
            reasons.push_back(name + ": " + refusal->what());
          }
        else if (job.method == "auto" || job.method == name)
          {
            solver        = candidate->solver.get();
            record.method = name;
            if (job.method == "auto")
              record.notes.push_back("Method = auto takes " + name + ", " + reason + ".");
            return;
          }
        else
          accepting.push_back(name);
      }

    if (job.method == "auto" && refusals.size() != 1)
      throw InputError("Method", "no method accepts the problem\n  " + join(reasons, "\n  "));
    throw InputError(refusals[0].key(),
                     refusals[0].cause() +
                       (accepting.empty()
                          ? ""
                          : "; Method = " + join(accepting, " or ") + " would accept the problem"));
  }

  void
  Driver::solve()
  {
    if (job.time.end_time)
      solve_in_time();
    else
      result = {solver->run(job.problem, job.settings, communicator)};
    record.degree      = result.degree;
    record.cells       = result.cells;
    record.dofs        = result.dofs;
    record.convergence = result.convergence;
    record.seconds.mesh += result.seconds.mesh;
    record.seconds.setup = result.seconds.setup;
    record.seconds.solve = result.seconds.solve;
    record.notes.insert(record.notes.end(), result.notes.begin(), result.notes.end());
    if (!result.convergence.converged)
      record.failure = describe_divergence(result.convergence, job.settings);
  }

  void
  Driver::solve_in_time()
  {
    std::map<std::string, Series> series;
    const auto write = [&](const unsigned int step, const double time, const Solution &solution) {
      const Stopwatch watch;
      if (job.output.vtu && !job.output.directory.empty() && job.time.is_written(step))
        internal::for_each_file(
          job.problem,
          solution,
          [&](const std::string &stem, const Problem &scalar, const Solution &shown) {
            series.try_emplace(stem, job.output.directory / stem)
              .first->second.add(scalar, shown, step, time);
          });
      record.seconds.output += watch.seconds();
    };
    result      = step_in_time(*solver, job.problem, job.settings, job.time, write, communicator);
    record.time = result.time;
  }

  void
  Driver::evaluate()
  {
    const auto add =
      [&](const unsigned int index, const Problem &scalar, const Solution &solution) {
        if (index > 0)
          record.further_components.emplace_back();
        Quantities &quantities =
          index == 0 ? record.quantities.emplace() : record.further_components.back().quantities;
        quantities = compute_quantities(scalar, solution, result.time);
        // That solve had zero data, so the exact solution is not its own.
        if (job.settings.measure_convergence)
          quantities.error.reset();
        if (!std::isfinite(quantities.integral) && record.failure.empty())
          {
            record.convergence.converged = false;
            record.failure               = "the solution is not finite";
          }
        if (quantities.imbalance > doubtful_imbalance && record.failure.empty())
          {
            result.notes.push_back(describe_imbalance(*quantities.imbalance));
            record.notes.push_back(result.notes.back());
          }
        std::vector<Probe> &probes =
          index == 0 ? record.probes : record.further_components.back().probes;
        const std::vector<double> values = probe(solution, job.output.probe_points);
        for (std::size_t i = 0; i < values.size(); ++i)
          probes.push_back({job.output.probe_points[i], values[i]});
      };
    internal::for_each_component(job.problem, *result.solution, add);
  }

  std::vector<std::filesystem::path>
  Driver::write_fields()
  {
    const OutputOptions               &output = job.output;
    std::vector<std::filesystem::path> files;
    if (output.directory.empty())
      return files;
    parallel::collectively(communicator, [&] {
      if (parallel::rank(communicator) == 0)
        std::filesystem::create_directories(output.directory);
    });
    const auto write = [&](const std::string &stem, const Problem &scalar, const Solution &shown) {
      if (output.vtu)
        files.push_back(write_vtu(output.directory / stem, scalar, shown, result.time));
      if (output.vtu && job.time.end_time)
        files.push_back(Series(output.directory / stem).index());
      if (output.png)
        write_picture(files.emplace_back(output.directory / (stem + ".png")),
                      shown,
                      job.name + (job.problem.n_components() > 1 ? ": " + stem : ""));
    };
    internal::for_each_file(job.problem, *result.solution, write);
    return files;
  }

  void
  Driver::write_record() const
  {
    if (job.output.directory.empty())
      return;
    std::filesystem::create_directories(job.output.directory);
    write_results(job.output.directory / "results.json", {&record, 1});
  }

  void
  Driver::write_failure(const std::string &cause)
  {
    record.failure               = cause;
    record.convergence.converged = false;
    write_record();
  }

  void
  Driver::report(const std::string &text) const
  {
    if (parallel::rank(communicator) == 0)
      *stream << text << std::flush;
  }
} // namespace lobatto
