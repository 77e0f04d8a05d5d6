// One run, from a case to its output. From C++:
//
//   Case job(ParameterFile("plate.prm"));            // or fill in a Case by hand
//   Driver driver(std::move(job), std::cout);
//   const RunRecord &record = driver.run();
#pragma once

#include <lobatto/driver/case.h>
#include <lobatto/output/results.h>

#include <iosfwd>

namespace lobatto
{
  /// check() and run() are collective. They throw an InputError before any file is touched.
  class Driver
  {
  public:
    /// The first rank writes the report to `log`.
    Driver(Case job_to_run, std::ostream &log, MPI_Comm mpi_communicator = MPI_COMM_WORLD);

    /// Validates and summarises the case, and samples its formulas on the coarse mesh.
    void
    check();

    /// If the mesh comes from a CAD file: lists its solids and faces with their size and centre,
    /// and draws them with their numbers in `faces.png`. Collective.
    void
    show_cad_model();

    /// Solves, reports and writes the output. A run that did not converge has a `failure`.
    const RunRecord &
    run();

    /// Null until run() has solved.
    std::shared_ptr<const Solution>
    solution() const
    {
      return result.solution;
    }

    /// After run() has thrown: writes what is known to results.json. Call it on one rank.
    void
    write_failure(const std::string &cause);

  private:
    void
    prepare();

    void
    choose_method();

    void
    solve();

    void
    solve_in_time();

    void
    evaluate();

    std::vector<std::filesystem::path>
    write_fields();

    void
    write_record() const;

    void
    report(const std::string &text) const;

    Case            job;
    std::ostream   *stream;
    MPI_Comm        communicator;
    Solver         *solver = nullptr;
    TransientResult result;
    RunRecord       record;
  };
} // namespace lobatto
