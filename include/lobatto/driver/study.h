// A series of runs, with a table, a CSV file and plots of them all. From C++:
//
//   Study study(ParameterFile("orders.prm"), std::cout);
//   for (const RunRecord &record : study.run())
//     ...
#pragma once

#include <lobatto/driver/driver.h>
#include <lobatto/driver/study_plan.h>

#include <ostream>

namespace lobatto
{
  class Study
  {
  public:
    /// Refuses unknown keys and bad values in any run. It does not communicate. The first rank
    /// writes the report to `log`.
    Study(const ParameterFile &file,
          std::ostream        &log,
          Methods              known_methods    = built_in_methods(),
          MPI_Comm             mpi_communicator = MPI_COMM_WORLD);

    /// Driver::check() for every run. Collective.
    void
    check();

    /// Checks all runs, and then makes them, saving the results after each. It goes on past a run
    /// that does not converge or is refused, and throws the first refusal at the end. Collective.
    const std::vector<RunRecord> &
    run();

    /// Which runs have failed and why; empty if none has.
    std::string
    failure() const;

    /// After run() has thrown: saves the finished runs and the broken one. Call it on one rank.
    void
    write_failure(const std::string &cause);

    /// `Output/Directory`. No file is written if this is empty.
    std::filesystem::path directory;

  private:
    Case
    make_case(std::size_t run) const;

    void
    make_run(std::size_t run);

    /// The coarse mesh of a run. Runs in a row share it if they can, since meshing takes time.
    std::shared_ptr<const CoarseMesh>
    mesh_of(std::size_t run, const Case &job);

    /// results.json and the CSV file, and at the end the plots.
    std::vector<std::filesystem::path>
    save(bool with_plots) const;

    void
    report(const std::string &text) const;

    StudyPlan     plan;
    Methods       methods;
    std::string   name;
    std::ostream *stream;
    MPI_Comm      communicator;

    /// The report of the current run. Its driver outlives an exception, since destroying a solver
    /// may communicate.
    std::unique_ptr<std::ostream> silence;
    std::optional<Driver>         driver;

    /// The last is that of the current run.
    std::vector<RunRecord>    records;
    std::optional<InputError> first_refusal;

    std::shared_ptr<const CoarseMesh> last_mesh;
    std::string                       last_signature;
  };
} // namespace lobatto
