// The semistructured method and lobatto-lfa from parameter files: systems, and the paper's results.
#include <lobatto/base/text.h>
#include <lobatto/driver/study.h>

#include <nlohmann/json.hpp>
#include <support/refusal.h>
#include <sys/wait.h>

#include "cases.h"

using namespace lobatto;
using test::is_refused;
using test::read_case;
using test::run_case;

namespace
{
  using Texts = std::vector<std::string>;

  std::vector<RunRecord>
  run_study(const std::string &name, Texts settings)
  {
    const test::ScratchFolder folder;
    settings.insert(
      settings.end(),
      {"Output/Directory=" + folder.path.string(), "Semistructured/Output cells=100"});
    std::ostringstream log;
    Study              study(read_case(name, settings), log);
    const auto        &records = study.run();
    return {records.begin(), records.end()};
  }

  TEST(SemistructuredFiles, ReproduceTheMeasuredFactorsOfTableOne)
  {
    const std::array published = {
      0.073, 0.074, 0.047, 0.048, 0.048, 0.048, 0.088, 0.122, 0.047, 0.048, 0.048, 0.048};
    const auto records = run_study("papers/semistructured_table_1.prm", {"Mesh/Refinements=8"});
    ASSERT_EQ(records.size(), published.size());
    for (std::size_t k = 0; k < published.size(); ++k)
      EXPECT_NEAR(records[k].convergence.cycle_factor.value(), published[k], 0.01) << k;
  }

  TEST(SemistructuredFiles, ReproduceTableTwo)
  {
    const std::array unknowns = {10626U, 41730U, 165378U, 658434U, 2627586U};
    const auto       records  = run_study("papers/semistructured_table_2.prm", {});
    ASSERT_EQ(records.size(), unknowns.size());
    for (std::size_t k = 0; k < unknowns.size(); ++k)
      {
        EXPECT_EQ(records[k].dofs, unknowns[k]);
        EXPECT_TRUE(records[k].convergence.converged);
        EXPECT_LE(records[k].convergence.iterations, 7U);
        EXPECT_LT(records[k].further_components.at(0).quantities.error->l2, 12. / unknowns[k]);
      }
  }

  TEST(SemistructuredFiles, ConvergeFastOnParallelogramsAndOnObtuseTriangles)
  {
    EXPECT_LE(run_study("papers/semistructured_parallelograms.prm", {"Mesh/Refinements=6"})
                .at(0)
                .convergence.cycle_factor.value(),
              0.07);
    for (const RunRecord &record :
         run_study("semistructured/obtuse_triangles.prm", {"Study/Mesh/Refinements=2|4|6"}))
      {
        EXPECT_TRUE(record.convergence.converged);
        EXPECT_LE(record.convergence.iterations, 15U);
      }
  }

  TEST(ParallelSemistructuredFiles, AgreeWithAssembledLinearElementsAcrossRegions)
  {
    // Four nodes, and then two triangles with the materials 1 and 2.
    const test::ScratchFolder folder;
    const std::string         mesh = folder.write(
      "two.ucd",
      "4 2 0 0 0\n1 0 0 0\n2 2 0 0\n3 1.5 1 0\n4 0 0.5 0\n1 1 tri 1 2 3\n2 2 tri 1 3 4\n");
    const auto integral = [&](const std::string &method) {
      return run_case(read_case("",
                                {"Method=" + method,
                                 "Degree=1",
                                 "Mesh/File=" + mesh,
                                 "Mesh/Refinements=3",
                                 "Equation/Source=1",
                                 "Region 2/Diffusion=1000; 30; 30; 200",
                                 "Region 2/Reaction=5",
                                 "Region 2/Source=-2",
                                 "Boundary default/Type=robin",
                                 "Boundary default/Coefficient=2",
                                 "Boundary default/Value=x + nx",
                                 "Solver/Tolerance=1e-13"}))
        .quantities->integral;
    };
    EXPECT_NEAR(integral("semistructured"), integral("fekete"), 1e-11);
  }

  TEST(Systems, ReportAndWriteEachComponent)
  {
    const test::ScratchFolder folder;
    const RunRecord           record =
      run_case(read_case("semistructured/double_porosity.prm",
                         {"Method=auto", "Mesh/Refinements=6", "Semistructured/Output cells=4000"}),
               folder.path);
    ASSERT_EQ(record.further_components.size(), 1U);
    const Quantities &fractures = record.further_components[0].quantities;
    EXPECT_EQ(record.quantities->boundary_flux.at("inlet"), 0);
    EXPECT_NEAR(
      (record.quantities->boundary_flux.at("outlet") + fractures.boundary_flux.at("outlet")) /
        fractures.boundary_flux.at("inlet"),
      -1,
      0.05);
    EXPECT_GT(record.further_components[0].probes.at(0).value, record.probes.at(0).value);
    for (const std::string stem : {"solution", "solution-2"})
      EXPECT_NE(test::content_of(folder.path / (stem + ".vtu")).find("NumberOfCells=\"3072\""),
                std::string::npos);
    for (const char *field : {"\"components\"", "\"predicted_factor\"", "\"cycle_factor\""})
      EXPECT_NE(test::content_of(folder.path / "results.json").find(field), std::string::npos);
  }

  TEST(ParallelSystems, StepInTime)
  {
    // The anisotropy turns on the way, and with it the lines of each coarse triangle.
    const auto errors = [](const int refinements) {
      const RunRecord record =
        run_case(read_case("",
                           {"Components=2",
                            "Mesh/Refinements=" + std::to_string(refinements),
                            "Time/Steps=" + std::to_string(1 << refinements),
                            "Time/End time=1",
                            "Equation/Diffusion=0.5 + t; 0; 0; 1; 1; 0; 0; 2 - t",
                            "Equation/Reaction=2; -t; -t; 3",
                            "Equation/Source=manufactured",
                            "Boundary default/Value=exact",
                            "Equation/Exact solution=sin(x + t)*y; exp(y - t) + x",
                            "Time/Initial value=sin(x)*y; exp(y) + x"}));
      return std::pair(record.quantities->error->l2,
                       record.further_components.at(0).quantities.error->l2);
    };
    const auto coarse = errors(3);
    const auto fine   = errors(4);
    EXPECT_NEAR(coarse.first / fine.first, 4, 0.4);
    EXPECT_NEAR(coarse.second / fine.second, 4, 0.4);
  }

  TEST(Systems, AreRefusedWithTheCause)
  {
    for (const auto &[setting, words] :
         {std::pair("Equation/Source=1; 2; 3", "or 2 for one each"),
          {"Equation/Reaction=1; 2; 3", "4 for the matrix"},
          {"Equation/Reaction=1; sin(; 0; 1", "Equation/Reaction"},
          {"Boundary left/Type=neumann; robin", "needs a Coefficient"},
          {"Method=fekete", "semistructured would accept"},
          {"Components=9", "at most 8"}})
      EXPECT_TRUE(is_refused(
        [given = setting] {
          run_case(read_case("", {"Components=2", given}));
        },
        words))
        << setting;
  }

  /// The exit status of lobatto-lfa, and what it printed.
  std::pair<int, std::string>
  run_lfa(const std::string &name, const std::string &options, const test::ScratchFolder &folder)
  {
    const int status = std::system(join({"'",
                                         test::binary_directory() / "bin/lobatto-lfa",
                                         "' '",
                                         test::source_directory() / "parameter_files" / name,
                                         "' --output '",
                                         folder.path,
                                         "' ",
                                         options,
                                         " >'",
                                         folder.path / "log",
                                         "' 2>&1"},
                                        "")
                                     .c_str());
    return {WEXITSTATUS(status), test::content_of(folder.path / "log")};
  }

  TEST(FourierProgram, PrintsFactorsAndDrawsTheMap)
  {
    const test::ScratchFolder folder;
    const auto [status, table] = run_lfa(
      "papers/lfa_figure_6.prm", "--set Map/Samples=3 --set 'Map/Largest angle=180'", folder);
    EXPECT_EQ(status, 0);
    EXPECT_NE(table.find("V(0,2)"), std::string::npos);
    EXPECT_TRUE(test::content_of(folder.path / "map.png").starts_with("\x89PNG"));
    const auto json = nlohmann::json::parse(test::content_of(folder.path / "lfa.json"));
    EXPECT_NEAR(json["rows"][0]["three_grid"], 0.048, 0.002);
    // The angles are 30, 90 and 150 degrees.
    EXPECT_GT(json["map"]["factors"][0][0], 0.3);
    EXPECT_TRUE(json["map"]["factors"][1][1].is_null());

    // Two sweeps of Jacobi on the five-point stencil leave 0.6² of the worst mode.
    const std::string given = run_lfa("lfa/smoothers.prm",
                                      "--json --set 'Equation/Stencil=4,-1,-1,0,-1,-1,0' --set "
                                      "Multigrid/Smoothers=jacobi --set Multigrid/Directions=2",
                                      folder)
                                .second;
    const auto row = nlohmann::json::parse(given)["rows"][0];
    EXPECT_NEAR(row["smoothing"], 0.6, 1e-9);
    EXPECT_NEAR(row["two_grid"], 0.36, 1e-9);
  }

  TEST(FourierProgram, RefusesBadInput)
  {
    const test::ScratchFolder folder;
    for (const std::string setting : {"Triangle/Angles=100,80",
                                      "Triangle/Angels=1",
                                      "Multigrid/Cycles=V(0)",
                                      "Multigrid/Cycles=X(1,1)",
                                      "Equation/Reaction=1,2",
                                      "Equation/Stencil=1",
                                      "Published/Two-grid=1"})
      {
        const auto [status, message] =
          run_lfa("lfa/smoothers.prm", "--set '" + setting + "'", folder);
        EXPECT_EQ(status, 2);
        EXPECT_NE(message.find(split(setting, '=')[0]), std::string::npos) << message;
      }
  }
} // namespace
