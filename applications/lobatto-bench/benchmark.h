// What a benchmark is made of. Each has a file of its own that registers it:
//
//   const bool registered = add_benchmark("name", "what it compares", run);
#pragma once

#include <lobatto/output/table.h>

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace lobatto::bench
{
  struct Measurement
  {
    std::string label;
    double      unknowns   = 0;
    double      iterations = 0;

    /// In seconds.
    double setup = 0;
    double solve = 0;

    /// The L2 error, and the peak memory of all ranks in bytes.
    double error  = 0;
    double memory = 0;

    double
    seconds() const
    {
      return setup + solve;
    }
  };

  /// One run of the lobatto program that stands beside this one, in a process of its own.
  struct Run
  {
    std::string label;

    /// The text of a parameter file, and what to `--set` in it.
    std::string              parameters;
    std::vector<std::string> settings;

    unsigned int ranks = 1;
  };

  /// The fastest of some repetitions of each run. The runs take turns, so that a slow spell of the
  /// machine does not fall on one of them. Throws if one fails or does not converge.
  std::vector<Measurement>
  measure(const std::vector<Run> &runs, unsigned int repetitions = 3);

  /// The folder that holds this program.
  std::filesystem::path
  program_folder();

  /// What a command prints, on one thread; nothing if it fails.
  std::optional<std::string>
  output_of_command(std::vector<std::string> command);

  /// What a program beside this one prints, on one thread; nothing if it has not been built.
  std::optional<std::string>
  output_of(const std::string &program);

  /// The first number after the last occurrence of the words.
  double
  number_after(const std::string &log, const std::string &words);

  /// Compares the time per unknown with deal.II's step-37 at degree 8 in 2D, unless that has
  /// not been built. It has a unit source, and so no error to check.
  std::optional<double>
  speedup_over_step_37(const Measurement &ours);

  /// Keeps the environment for measure(). Call it before MPI starts, which adds variables that
  /// would make a child process think that it is a rank of this one.
  void
  remember_environment();

  class Report
  {
  public:
    /// Throws if the error is above the limit: a wrong answer has no speed.
    void
    add(const Measurement &measurement, double error_limit);

    /// A figure with the bound that it should keep.
    void
    at_least(const std::string &label, double value, double floor);

    void
    at_most(const std::string &label, double value, double ceiling);

    /// A figure without a bound.
    void
    note(const std::string &label, double value);

    void
    print() const;

  private:
    Table measurements{
      {"", "Unknowns", "Iterations", "Set-up, s", "Solve, s", "Total, s", "L2 error", "Memory"}};
    Table figures;
    bool  has_measurements = false;
  };

  struct Benchmark
  {
    std::string description;

    /// Returns the headline speed-up over the peer.
    std::function<double(Report &)> run;
  };

  std::map<std::string, Benchmark> &
  benchmarks();

  /// Returns true, to initialise a variable with.
  bool
  add_benchmark(const std::string              &name,
                const std::string              &description,
                std::function<double(Report &)> run);
} // namespace lobatto::bench
