// The keys that go with CAD files: Dimension from the mesh, Scale and Where; and the examples.
#include <lobatto/driver/command_line.h>
#include <lobatto/driver/study.h>

#include <support/refusal.h>

#include <numbers>

#include "cases.h"

namespace lobatto::test
{
  namespace
  {
    using std::numbers::pi;

    std::string
    example_mesh(const std::string &name)
    {
      return "Mesh/File=" + (source_directory() / "parameter_files/meshes" / name).string();
    }

    RunRecord
    run_settings(const Assignments &settings)
    {
      return run_case(read_case("", settings));
    }

    /// A bar of length 2 between the values 0 and 100, whose right half conducts three times
    /// better.
    const Assignments bar = {"Mesh/Upper corner=200, 100",
                             "Mesh/Subdivisions=4, 2",
                             "Mesh/Scale=0.01",
                             "Region good/Where=x > 1",
                             "Region good/Diffusion=3",
                             "Boundary default/Type=neumann",
                             "Boundary cold/Where=nx < -0.9",
                             "Boundary hot/Where=x > 1.99",
                             "Boundary hot/Value=100",
                             "Output/Probe points=1, 0.3"};
  } // namespace

  TEST(ParallelDimension, IsThatOfTheFileOrShape)
  {
    const auto dimension = [](const Assignments &settings) {
      return Case(read_case("", settings)).problem.dimension;
    };
    EXPECT_EQ(dimension({"Degree=2"}), 2U);
    EXPECT_EQ(dimension({"Mesh/Shape=ball", "Equation/Source=z"}), 3U);
    EXPECT_EQ(dimension({example_mesh("three_parallelograms.msh")}), 2U);
    EXPECT_EQ(dimension({example_mesh("plate_with_hole.geo")}), 2U);
    EXPECT_EQ(dimension({example_mesh("lagged_pipe.geo"), "Output/Probe points=0, 0, 1"}), 3U);
    EXPECT_EQ(dimension({example_mesh("lagged_pipe.step"), "Components=2", "Equation/Source=1; z"}),
              3U);
    EXPECT_TRUE(is_refused(
      [&] {
        dimension({"Mesh/File=absent.step", "Equation/Source=z"});
      },
      "no such file"));
  }

  TEST(ParallelScale, ReachesEveryMethodAndKindOfDomain)
  {
    // The torsion function of a disk of radius R integrates to pi R⁴ / 8.
    for (const std::string method : {"spectral", "fekete"})
      {
        const RunRecord disk = run_settings({"Method=" + method,
                                             "Degree=10",
                                             "Mesh/Shape=disk",
                                             "Mesh/Scale=2",
                                             "Equation/Source=1"});
        EXPECT_NEAR(disk.quantities->integral, 2 * pi, 1e-7) << method;
      }
    const Assignments file  = {example_mesh("three_parallelograms.msh"), "Degree=1"};
    const RunRecord   large = run_settings(file + Assignments{"Mesh/Scale=3", "Mesh/Order=2"});
    EXPECT_NEAR(large.quantities->measure, 9 * run_settings(file).quantities->measure, 1e-10);
    EXPECT_EQ(std::ranges::count(large.notes, "Mesh/Order has no effect on a mesh file."), 1);
  }

  TEST(ParallelWhere, PicksRegionsAndBoundaries)
  {
    for (const std::string method : {"auto", "sem", "ldg"})
      {
        const RunRecord record = run_settings(bar + Assignments{"Method=" + method, "Degree=2"});
        EXPECT_NEAR(record.probes.at(0).value, 75, 1e-6) << method;
        EXPECT_NEAR(record.quantities->boundary_flux.at("hot"), 75, 1e-6) << method;
      }
  }

  TEST(ParallelWhere, WinsOverTheMeshAndOverAnEarlierOne)
  {
    const auto joint = [](const Assignments &more) {
      return run_settings(bar + more).probes.at(0).value;
    };
    EXPECT_NEAR(joint({"Boundary right/Value=7"}), 75, 1e-6);
    EXPECT_NEAR(joint({"Region all/Where=1", "Region all/Diffusion=5"}), 50, 1e-6);

    // This takes the name from the side that had it.
    EXPECT_NEAR(joint({"Boundary top/Where=x > 1.99", "Boundary top/Value=4"}), 3, 1e-6);
  }

  TEST(ParallelWhere, IsRefusedOrNotedWhereItMisleads)
  {
    for (const auto &row : std::vector<std::pair<std::string, std::string>>{
           {"Boundary hot/Where=x > 199", "picks nothing"},
           {"Region good/Where=sqrt(x - 1)", "not finite"},
           {"Boundary default/Where=1", "another name"},
           {"Method=spectral", "Region good/Where"}})
      EXPECT_TRUE(is_refused([&] { run_settings(bar + Assignments{row.first}); }, row.second));
    const RunRecord cut = run_settings(bar + Assignments{"Region good/Where=x > 1.2"});
    EXPECT_TRUE(std::ranges::any_of(cut.notes, [](const std::string &note) {
      return note.starts_with("Region good/Where cuts through cells");
    }));
  }

  TEST(ParallelWhere, MayChangeInAStudy)
  {
    std::ostringstream log;
    Study study(read_case("", bar + Assignments{"Study/Region good/Where=x > 1 | x < 1"}), log);
    study.directory.clear();
    const std::vector<RunRecord> &runs = study.run();
    EXPECT_NEAR(runs.at(0).probes.at(0).value, 75, 1e-6);
    EXPECT_NEAR(runs.at(1).probes.at(0).value, 25, 1e-6);
  }

  TEST(ParallelCurvedScripts, KeepCurvedPeriodicSidesAlike)
  {
    const ScratchFolder folder;
    const std::string   script = R"(
      Point(1) = {0, 0, 0, 0.6}; Point(2) = {0, 1, 0, 0.6}; Point(3) = {-1, 0.5, 0};
      Circle(1) = {1, 3, 2}; s[] = Extrude{0, 0, 1}{Curve{1};}; v[] = Extrude{1, 0, 0}{Surface{s[1]};};
      Periodic Surface{v[0]} = {s[1]} Translate{1, 0, 0};
      Physical Surface("sides") = {s[1], v[0]}; Physical Volume(1) = {v[1]};)";
    const RunRecord record = run_settings({"Mesh/File=" + folder.write("cell.geo", script).string(),
                                           "Degree=7",
                                           "Equation/Exact solution=cos(2*pi*x + 1)*y*(1 - y)",
                                           "Equation/Source=manufactured",
                                           "Boundary default/Value=exact",
                                           "Boundary sides/Type=periodic"});
    EXPECT_LT(record.quantities->error->l2, 1e-4);
  }

  TEST(ParallelCadExamples, TheLaggedPipeLosesTheExactHeat)
  {
    const double resistance =
      (std::log(30. / 25) / 45 + std::log(60. / 30) / 0.04 + 1 / (10 * 0.06)) / (2 * pi * 0.1);
    const RunRecord record = run_case(read_case("lagged_pipe.prm", {"Degree=4"}));
    EXPECT_NEAR(record.quantities->boundary_flux.at("bore") * resistance / 130, 1, 1e-4);
  }

  TEST(CadExamples, TheHeatSinkGivesTheHeatOfItsChipToTheAir)
  {
    const RunRecord record = run_case(read_case("heat_sink.prm", {"Degree=2"}));
    EXPECT_NEAR(record.quantities->boundary_flux.at("air"), -10, 1e-6);
  }

  TEST(CadExamples, CheckListsAndDrawsTheFaces)
  {
    const ScratchFolder folder;
    std::ostringstream  out;
    EXPECT_EQ(run_command_line({source_directory() / "parameter_files/lagged_pipe.prm",
                                "--check",
                                "--output",
                                folder.path},
                               built_in_methods(),
                               out,
                               out,
                               MPI_COMM_SELF),
              0);

    // The bore has the area 2 pi 0.025 0.1, and its centre on the axis.
    EXPECT_NE(out.str().find("0.015708  (0, 0, 0.05)  bore"), std::string::npos) << out.str();
    EXPECT_TRUE(content_of(folder.path / "faces.png").starts_with("\x89PNG"));
  }
} // namespace lobatto::test
