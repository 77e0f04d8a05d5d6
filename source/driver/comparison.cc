#include <lobatto/base/parallel.h>
#include <lobatto/driver/comparison.h>
#include <lobatto/mesh/make_mesh.h>

#include <algorithm>

#include "comparison_report.h"
#include "method_choice.h"
#include "report.h"

namespace lobatto
{
  Comparison::Comparison(ParameterFile parameters,
                         std::ostream &log,
                         Methods       known_methods,
                         MPI_Comm      mpi_communicator)
    : file(std::move(parameters))
    , methods(std::move(known_methods))
    , stream(&log)
    , communicator(mpi_communicator)
    , silence(std::make_unique<std::ostream>(nullptr))
  {
    const Case job(file, methods);
    directory = job.output.directory;
    if (job.settings.measure_convergence)
      throw InputError("Solver/Measure convergence",
                       "it solves with zero data, which leaves nothing to compare");
  }

  Case
  Comparison::make_case(const Entry &entry) const
  {
    Case job(file, methods);
    job.problem.mesh    = mesh;
    job.method          = entry.method;
    job.settings.degree = entry.degree;
    job.name += ": " + entry.label;
    job.output.directory =
      directory.empty() || !(job.output.vtu || job.output.png) ? "" : directory / entry.label;
    return job;
  }

  std::optional<InputError>
  Comparison::refusal(const Entry &entry)
  {
    try
      {
        const Case job = make_case(entry);
        std::ranges::find(job.solvers, entry.method, &Case::Candidate::name)
          ->solver->admit(job.problem, job.settings, communicator);
        return {};
      }
    catch (const InputError &error)
      {
        return error;
      }
  }

  void
  Comparison::check()
  {
    // What is wrong with the problem itself is refused as in a plain run.
    Case job(file, methods);
    job.method           = "auto";
    job.output.directory = directory;
    job.problem.mesh = mesh = make_mesh(job.problem.dimension, job.problem.domain, communicator);
    const std::optional<unsigned int> degree = job.settings.degree;
    std::string                       summary;
    parallel::collectively(communicator, [&] {
      summary = internal::describe_problem(job);
      samples = std::make_shared<internal::ComparisonSamples>(job.problem);
    });
    driver.emplace(std::move(job), *silence, communicator).check();
    driver.reset();
    report(summary);

    entries.clear();
    for (const Method &method : methods)
      {
        Entry                     entry{method.name,
                    internal::has_global_degree(method.name) ? std::nullopt : degree,
                    method.name};
        std::optional<InputError> error = refusal(entry);
        if (error && entry.degree)
          {
            entry.degree.reset();
            error = refusal(entry);
          }
        if (error)
          {
            report("Skipped   " + method.name + ": " + error->what() + "\n");
            first_refusal = first_refusal.value_or(*error);
          }
        else
          entries.push_back(entry);
      }
    if (entries.empty())
      throw InputError(first_refusal.value());
    first_refusal.reset();
  }

  const std::vector<RunRecord> &
  Comparison::run()
  {
    records.clear();
    labels.clear();
    check();
    for (const Entry &entry : entries)
      make_run(entry);
    if (records.empty())
      throw InputError(first_refusal.value());

    // A method without a rival is compared with itself at a higher degree.
    if (const Entry higher{records[0].method, records[0].degree + 2, labels[0] + "+"};
        records.size() == 1 && !refusal(higher))
      make_run(higher);

    report(internal::describe_comparison(records, labels, *samples));
    if (!directory.empty())
      report("Wrote     " + (directory / "results.json").string() + "\n");
    return records;
  }

  void
  Comparison::make_run(const Entry &entry)
  {
    report("Running   " + entry.label + "\n");
    records.push_back({.method    = entry.method,
                       .dimension = mesh->dimension,
                       .ranks     = parallel::size(communicator)});
    try
      {
        records.back() = driver.emplace(make_case(entry), *silence, communicator).run();
        samples->add(records.back().failure.empty() ? driver->solution().get() : nullptr);
        labels.push_back(entry.label);
      }
    catch (const InputError &error)
      {
        report("Skipped   " + entry.label + ": " + error.what() + "\n");
        first_refusal = first_refusal.value_or(error);
        records.pop_back();
      }
    driver.reset();

    for (std::size_t i = 0; i < records.size(); ++i)
      for (std::size_t j = 0; j < records.size(); ++j)
        if (const auto difference = samples->difference(i, j); difference && i != j)
          records[i].differences[labels[j]] = difference->size;
    parallel::collectively(communicator, [this] {
      if (parallel::rank(communicator) == 0)
        save();
    });
  }

  std::string
  Comparison::failure() const
  {
    for (const RunRecord &record : records)
      if (!record.failure.empty())
        return record.method + ": " + record.failure;
    return "";
  }

  void
  Comparison::write_failure(const std::string &cause)
  {
    // Otherwise the last run had finished, and it was the saving that failed.
    if (records.size() > labels.size())
      records.back().failure = cause;
    save();
  }

  void
  Comparison::save() const
  {
    if (!directory.empty() && !records.empty())
      write_results(directory / "results.json", records);
  }

  void
  Comparison::report(const std::string &text) const
  {
    if (parallel::rank(communicator) == 0)
      *stream << text << std::flush;
  }
} // namespace lobatto
