// One problem by every method that accepts it. Independent methods that agree are unlikely to share
// an error, so their differences tell how many digits to trust where no exact solution is known.
#pragma once

#include <lobatto/driver/driver.h>

#include <ostream>

namespace lobatto
{
  namespace internal
  {
    class ComparisonSamples;
  }

  class Comparison
  {
  public:
    /// Refuses unknown keys and bad values. It does not communicate. The first rank writes the
    /// report to `log`.
    Comparison(ParameterFile parameters,
               std::ostream &log,
               Methods       known_methods    = built_in_methods(),
               MPI_Comm      mpi_communicator = MPI_COMM_WORLD);

    /// Finds the methods that accept the problem, and refuses it if there are none. Collective.
    void
    check();

    /// Checks, solves, and saves the results after each run. It goes on past a method that does not
    /// converge or refuses late. Collective.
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
    struct Entry
    {
      std::string                 method;
      std::optional<unsigned int> degree;

      /// The method, with a `+` for its second run at a higher degree.
      std::string label;
    };

    Case
    make_case(const Entry &entry) const;

    /// Why the method does not take the problem, if it does not.
    std::optional<InputError>
    refusal(const Entry &entry);

    void
    make_run(const Entry &entry);

    void
    save() const;

    void
    report(const std::string &text) const;

    ParameterFile file;
    Methods       methods;
    std::ostream *stream;
    MPI_Comm      communicator;

    std::shared_ptr<const CoarseMesh> mesh;
    std::vector<Entry>                entries;
    std::optional<InputError>         first_refusal;

    /// The driver outlives an exception, since destroying a solver may communicate.
    std::unique_ptr<std::ostream> silence;
    std::optional<Driver>         driver;

    /// One of each for each run.
    std::vector<RunRecord>                       records;
    std::vector<std::string>                     labels;
    std::shared_ptr<internal::ComparisonSamples> samples;
  };
} // namespace lobatto
