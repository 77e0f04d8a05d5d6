// results.json: what each run was, and what came of it. docs/output.md lists the fields.
#pragma once

#include <lobatto/output/quantities.h>
#include <lobatto/problem/solver.h>

#include <filesystem>

namespace lobatto
{
  struct Probe
  {
    Point  point;
    double value = 0;
  };

  struct RunRecord
  {
    std::string   method;
    unsigned int  degree    = 0;
    unsigned int  dimension = 0;
    unsigned int  ranks     = 1;
    std::uint64_t cells     = 0;
    std::uint64_t dofs      = 0;

    /// The time of the solution, in a transient run.
    std::optional<double> time;

    Convergence convergence;

    /// Empty if the run failed before it had a solution.
    std::optional<Quantities> quantities;

    std::vector<Probe> probes;

    /// In a system those above are of the first component, and these of the others.
    struct Component
    {
      Quantities         quantities;
      std::vector<Probe> probes;
    };

    std::vector<Component> further_components;

    struct Seconds
    {
      double mesh   = 0;
      double setup  = 0;
      double solve  = 0;
      double output = 0;
    } seconds;

    /// Summed over the ranks.
    double peak_memory_mb = 0;

    /// What the user should know about the run, a sentence each.
    std::vector<std::string> notes;

    /// Why the run failed; empty if it did not.
    std::string failure;

    /// In a study, the keys that it varies with their values in this run.
    std::vector<std::pair<std::string, std::string>> study;

    /// In a comparison, the largest difference from each other run, by its label.
    std::map<std::string, double> differences;
  };

  /// The numbers of a run by their paths in results.json, like `error.l2` or `probes.0.value`,
  /// without the residuals and the probes' points.
  std::map<std::string, double>
  numeric_fields(const RunRecord &run);

  /// Valid JSON for any records: a number that is not finite becomes null, and bytes that are not
  /// UTF-8 become U+FFFD.
  std::string
  results_json(std::span<const RunRecord> runs);

  /// Replaces the file in one step. Call it on one rank.
  void
  write_results(const std::filesystem::path &file, std::span<const RunRecord> runs);
} // namespace lobatto
