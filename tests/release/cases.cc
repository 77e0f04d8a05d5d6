// This file is frozen; see README.md.
//
// The parameter files run through the command line, and results.json is read as a script would.
#include <lobatto/driver/command_line.h>

#include <nlohmann/json.hpp>

#include <fstream>
#include <sstream>

#include "release.h"

namespace user
{
  namespace
  {
    using nlohmann::json;

    int
    exit_status(const std::string &name, std::vector<std::string> options, std::ostream &log)
    {
      options.insert(options.begin(),
                     {case_folder / (name + ".prm"), "--output", output_folder / name});
      return run_command_line(options, built_in_methods(), log, log, MPI_COMM_WORLD);
    }

    /// Runs a file in an empty folder, and returns the runs of its results.json on every rank.
    json
    runs_of(const std::string &name, const std::vector<std::string> &options = {})
    {
      parallel::collectively(MPI_COMM_WORLD, [&] {
        if (is_first_rank())
          remove_all(output_folder / name);
      });
      std::ostringstream log;
      EXPECT_EQ(exit_status(name, options, log), 0) << log.str();

      std::ostringstream content;
      if (is_first_rank())
        content << std::ifstream(output_folder / name / "results.json").rdbuf();
      std::string text = content.str();
      parallel::broadcast(text, 0, MPI_COMM_WORLD);
      const json results = json::parse(text);
      EXPECT_EQ(results.at("format"), 1);
      for (const json &run : results.at("runs"))
        EXPECT_EQ(run.at("converged"), true);
      return results.at("runs");
    }

    /// Each number is given by its path in the run, like `/probes/0/value`.
    void
    expect_numbers(const json                          &run,
                   const double                         tolerance,
                   const std::map<std::string, double> &numbers)
    {
      for (const auto &[path, expected] : numbers)
        EXPECT_NEAR(run.at(json::json_pointer(path)).get<double>(), expected, tolerance) << path;
    }

    void
    expect_file(const std::filesystem::path &name)
    {
      EXPECT_TRUE(!is_first_rank() || exists(output_folder / name)) << name;
    }
  } // namespace

  TEST(ParameterFiles, Defaults)
  {
    // The value at the centre is that of the Fourier series in x.
    double centre = 1. / 8;
    for (int k = 1; k < 40; k += 2)
      centre -= 4 * std::sin(k * pi / 2) / (std::pow(k * pi, 3) * std::cosh(k * pi / 2));

    const json run = runs_of("defaults").at(0);
    expect_numbers(run,
                   1e-7,
                   {{"/probes/0/value", centre},
                    {"/probes/0/point/1", 0.5},
                    {"/measure", 1},
                    {"/dimension", 2},
                    {"/ranks", parallel::size(MPI_COMM_WORLD)}});
    expect_numbers(run, 1e-4, {{"/boundary_flux/left", -0.25}, {"/boundary_flux/top", -0.25}});
    for (const char *field : {"degree", "cells", "dofs", "iterations", "peak_memory_mb"})
      EXPECT_TRUE(run.at(field).is_number()) << field;
    for (const char *phase : {"mesh", "setup", "solve", "output"})
      EXPECT_TRUE(run.at("seconds").at(phase).is_number()) << phase;
    expect_file(parallel::size(MPI_COMM_WORLD) == 1 ? "defaults/solution.vtu"
                                                    : "defaults/solution.pvtu");
    expect_file("defaults/solution.png");
  }

  TEST(ParameterFiles, Syntax)
  {
    expect_numbers(
      runs_of("syntax").at(0),
      1e-8,
      {{"/degree", 3}, {"/measure", 1}, {"/probes/0/value", 1.75}, {"/boundary_flux/top", 12}});
  }

  TEST(ParameterFiles, Fekete)
  {
    const json run = runs_of("fekete").at(0);
    EXPECT_EQ(run.at("method"), "fekete");
    expect_numbers(run,
                   1e-8,
                   {{"/probes/0/value", 1.25},
                    {"/probes/1/value", 2.125},
                    {"/integral", 7. / 6 + 2.125},
                    {"/boundary_flux/cold", -3},
                    {"/boundary_flux/hot", 1},
                    {"/boundary_flux/default", 0},
                    {"/error/l2", 0},
                    {"/error/h1", 0},
                    {"/error/max", 0},
                    {"/cells", 16},
                    {"/dofs", 13 * 7}});
  }

  TEST(ParameterFiles, Hps)
  {
    const json run = runs_of("hps").at(0);
    expect_numbers(run,
                   1e-8,
                   {{"/probes/0/value", std::expm1(4.5) / std::expm1(6.)},
                    {"/integral", 1. / 3 - 2 / std::expm1(6.)}});
    expect_numbers(run, 1e-6, {{"/boundary_flux/outlet", 3 * std::exp(6.) / std::expm1(6.)}});
  }

  TEST(ParameterFiles, Ldg)
  {
    const double disk = 0.9 * 0.9;
    const double core = 0.45 * 0.45;
    const json   run  = runs_of("ldg").at(0);
    expect_numbers(run,
                   1e-6,
                   {{"/probes/0/value", 0.05},
                    {"/probes/1/value", 1.9},
                    {"/measure", pi * disk},
                    {"/integral", pi * (disk - core + disk * disk - core * core / 2)}});
    expect_numbers(run, 1e-5, {{"/boundary_flux/cut", 24 * pi * disk}});
  }

  TEST(ParameterFiles, Sem)
  {
    expect_numbers(runs_of("sem").at(0),
                   1e-9,
                   {{"/probes/0/value", 1 / std::cosh(2.)},
                    {"/integral", std::tanh(2.) / 2},
                    {"/boundary_flux/left", 2 * std::tanh(2.)},
                    {"/dofs", 12 + 11 + 10 + 1}});
  }

  TEST(ParameterFiles, Semistructured)
  {
    expect_numbers(runs_of("semistructured").at(0),
                   1e-4,
                   {{"/probes/0/value", 1.5},
                    {"/components/0/integral", 5. / 3},
                    {"/components/1/probes/0/value", 0.5},
                    {"/components/1/integral", 2. / 3},
                    {"/components/1/boundary_flux/1", -8}});
  }

  TEST(ParameterFiles, Spectral)
  {
    expect_numbers(runs_of("spectral").at(0),
                   1e-9,
                   {{"/time", 0.5},
                    {"/probes/0/value", 1.5 * 1.3},
                    {"/measure", pi / 2},
                    {"/integral", 1.5 * pi / 2 * (1 + 1. / 8 + 1. / 3)},
                    {"/boundary_flux/side", 1.5 * 2 * pi},
                    {"/boundary_flux/top", 1.5 * pi / 2}});
    expect_file("spectral/solution.pvd");
  }

  TEST(ParameterFiles, PeriodicSidesByEveryMethodThatTakesThem)
  {
    const json runs = runs_of("periodic", {"--compare"});
    EXPECT_GE(runs.size(), 3U);
    for (const json &run : runs)
      if (run.at("method") == "hps" || run.at("method") == "ldg" || run.at("method") == "sem")
        {
          expect_numbers(
            run, 1e-8, {{"/probes/0/value", std::sin(1.) / 2 + 0.25}, {"/integral", 1. / 3}});
          expect_numbers(
            run, 1e-8, {{run.at("method") == "hps" ? "/differences/sem" : "/differences/hps", 0}});
        }
  }

  TEST(ParameterFiles, AStudy)
  {
    const json runs = runs_of("study");
    ASSERT_EQ(runs.size(), 4U);
    const std::array integrals = {pi / 8, 2 * pi, 4 * pi / 45, 128 * pi / 45};
    for (std::size_t i = 0; i < 4; ++i)
      expect_numbers(runs.at(i), 1e-8, {{"/integral", integrals[i]}});
    EXPECT_EQ(runs.at(2).at("study").at("Mesh/Shape"), "ball");
    expect_file("study/study.csv");
  }

  TEST(ParameterFiles, MeasuredConvergence)
  {
    const json run = runs_of("measure").at(0);
    expect_numbers(run, 1e-8, {{"/probes/0/value", 0}, {"/residuals/0", 1}});
    const double reduction = run.at("residuals").back();
    EXPECT_LE(reduction, 1e-10);
    expect_numbers(
      run,
      1e-10,
      {{"/convergence_factor", std::pow(reduction, 1 / run.at("iterations").get<double>())}});
  }

  TEST(ParameterFiles, TheCommandLineSetsKeysAndReportsByItsStatus)
  {
    expect_numbers(runs_of("sem", {"--set", "Equation/Reaction=1"}).at(0),
                   1e-9,
                   {{"/probes/0/value", 1 / std::cosh(1.)}});
    std::ostringstream log;
    EXPECT_EQ(exit_status("fekete", {"--check"}, log), 0);
    EXPECT_EQ(exit_status("fekete", {"--set", "Solver/Max iterations=1"}, log), 1);
    EXPECT_EQ(exit_status("fekete", {"--set", "Equation/Sorce=1"}, log), 2);
  }
} // namespace user
