#include <lobatto/base/atomic_file.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/stopwatch.h>
#include <lobatto/base/text.h>
#include <lobatto/driver/study.h>
#include <lobatto/mesh/make_mesh.h>

#include <algorithm>

#include "report.h"
#include "study_report.h"
#include "validation.h"

namespace lobatto
{
  namespace
  {
    /// Runs for which this is the same have the same coarse mesh.
    std::string
    mesh_signature(const ParameterFile &file)
    {
      std::string signature;
      for (const ParameterFile::Setting &setting : file.settings())
        if (const std::string key = fold(setting.key);
            key == "dimension" || key == "constants" || key.ends_with("/where") ||
            (key.starts_with("mesh/") && key != "mesh/refinements"))
          signature += setting.value + "\n";
      return signature;
    }

    /// `run-07`, with as many digits as the last run has.
    std::string
    folder_name(const std::size_t run, const std::size_t n_runs)
    {
      const std::string number = std::to_string(run + 1);
      return "run-" + std::string(std::to_string(n_runs).size() - number.size(), '0') + number;
    }

    /// Each note once, with the runs that have it unless all do.
    std::vector<std::string>
    distinct_notes(const std::vector<RunRecord> &records)
    {
      constexpr std::size_t    most = 12;
      std::vector<std::string> notes;
      for (const RunRecord &record : records)
        for (const std::string &note : record.notes)
          if (notes.size() <= most && std::ranges::count(notes, note) == 0)
            notes.push_back(note);
      for (std::string &note : notes)
        {
          std::vector<std::string> runs;
          for (std::size_t run = 0; run < records.size(); ++run)
            if (std::ranges::count(records[run].notes, note) > 0)
              runs.push_back(std::to_string(run + 1));
          if (runs.size() == records.size())
            continue;
          if (runs.size() > most)
            {
              runs.resize(most);
              runs.emplace_back("...");
            }
          note.insert(0, (runs.size() == 1 ? "Run " : "Runs ") + join(runs) + ": ");
        }
      if (notes.size() > most)
        notes.back() = "results.json has the notes of every run.";
      return notes;
    }
  } // namespace

  Study::Study(const ParameterFile &file,
               std::ostream        &log,
               Methods              known_methods,
               MPI_Comm             mpi_communicator)
    : plan(file)
    , methods(std::move(known_methods))
    , stream(&log)
    , communicator(mpi_communicator)
    , silence(std::make_unique<std::ostream>(nullptr))
  {
    for (std::size_t run = 0; run < plan.n_runs(); ++run)
      {
        const Case job = make_case(run);
        name           = job.name;
        directory      = job.output.directory;
      }
  }

  Case
  Study::make_case(const std::size_t run) const
  {
    try
      {
        return Case(plan.parameters(run), methods);
      }
    catch (const InputError &error)
      {
        throw plan.blame(error, run);
      }
  }

  std::shared_ptr<const CoarseMesh>
  Study::mesh_of(const std::size_t run, const Case &job)
  {
    const std::string signature = mesh_signature(plan.parameters(run));
    if (!last_mesh || signature != last_signature)
      last_mesh = make_mesh(job.problem.dimension, job.problem.domain, communicator);
    last_signature = signature;
    return last_mesh;
  }

  void
  Study::check()
  {
    parallel::collectively(communicator, [&] {
      if (parallel::rank(communicator) == 0 && !directory.empty())
        internal::require_writable(directory);
    });
    for (std::size_t run = 0; run < plan.n_runs(); ++run)
      {
        Case job = make_case(run);
        job.output.directory.clear();
        try
          {
            job.problem.mesh = mesh_of(run, job);
            driver.emplace(std::move(job), *silence, communicator).check();
          }
        catch (const InputError &error)
          {
            throw plan.blame(error, run);
          }
      }
    report("Study     " + name + ", " + std::to_string(plan.n_runs()) +
           (plan.n_runs() == 1 ? " valid run\n" : " valid runs\n"));
  }

  const std::vector<RunRecord> &
  Study::run()
  {
    records.clear();
    first_refusal.reset();
    check();

    std::vector<std::filesystem::path> files;
    Stopwatch                          since_saved;
    double                             saving_seconds = 0;
    for (std::size_t run = 0; run < plan.n_runs(); ++run)
      {
        make_run(run);
        const bool is_last = run + 1 == plan.n_runs();
        parallel::collectively(communicator, [&] {
          // Thousands of tiny runs must not spend their time on rewriting the files.
          if (parallel::rank(communicator) != 0 ||
              (!is_last && saving_seconds > 0.1 && since_saved.seconds() < 4 * saving_seconds))
            return;
          since_saved.lap();
          files          = save(is_last);
          saving_seconds = since_saved.lap();
        });
      }

    report("\n" + internal::study_table(plan, records) +
           internal::describe_notes(distinct_notes(records)));
    for (const std::filesystem::path &file : files)
      report("Wrote     " + file.string() + "\n");
    if (first_refusal)
      throw InputError(*first_refusal);
    return records;
  }

  void
  Study::make_run(const std::size_t run)
  {
    Case job             = make_case(run);
    job.output.directory = directory.empty() || !(job.output.vtu || job.output.png)
                             ? ""
                             : directory / folder_name(run, plan.n_runs());
    if (!plan.keys().empty())
      job.name += ": " + plan.label(run);
    report("Run " + std::to_string(run + 1) + " of " + std::to_string(plan.n_runs()) + "  " +
           plan.label(run) + "\n");

    RunRecord &record = records.emplace_back(RunRecord{.method    = job.method,
                                                       .degree    = job.settings.degree.value_or(0),
                                                       .dimension = job.problem.dimension,
                                                       .ranks     = parallel::size(communicator)});
    for (const StudyPlan::Key &key : plan.keys())
      record.study.emplace_back(key.path, key.values[StudyPlan::index(key, run)]);
    try
      {
        const Stopwatch watch;
        job.problem.mesh          = mesh_of(run, job);
        const double mesh_seconds = parallel::max(watch.seconds(), communicator);

        RunRecord finished = driver.emplace(std::move(job), *silence, communicator).run();
        finished.study     = record.study;
        finished.seconds.mesh += mesh_seconds;
        record = std::move(finished);
      }
    catch (const InputError &error)
      {
        record.failure = error.what();
        if (!first_refusal)
          first_refusal = plan.blame(error, run);
      }
    driver.reset();
  }

  std::string
  Study::failure() const
  {
    const auto has_failed = [](const RunRecord &record) { return !record.failure.empty(); };
    const auto first      = std::ranges::find_if(records, has_failed);
    if (first == records.end())
      return "";
    return std::to_string(std::ranges::count_if(records, has_failed)) + " of " +
           std::to_string(plan.n_runs()) + " runs failed; the first, with " +
           plan.label(first - records.begin()) + ": " + first->failure;
  }

  void
  Study::write_failure(const std::string &cause)
  {
    if (records.empty())
      return;
    // Without a driver, the last run had finished and it was the saving that failed.
    if (driver)
      records.back().failure = cause;
    save(true);
  }

  std::vector<std::filesystem::path>
  Study::save(const bool with_plots) const
  {
    if (directory.empty())
      return {};
    std::vector files = {directory / "results.json", directory / "study.csv"};
    write_results(files[0], records);
    write_file(files[1], internal::study_csv(plan, records));
    if (!with_plots)
      return files;
    for (const auto &[file, plot] : {std::pair("errors.png", internal::error_plot(plan, records)),
                                     {"residuals.png", internal::residual_plot(plan, records)}})
      if (plot.curves.empty())
        std::filesystem::remove(directory / file);
      else
        write_file(files.emplace_back(directory / file), plot.png(name));
    return files;
  }

  void
  Study::report(const std::string &text) const
  {
    if (parallel::rank(communicator) == 0)
      *stream << text << std::flush;
  }
} // namespace lobatto
