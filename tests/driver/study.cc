#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/driver/command_line.h>
#include <lobatto/driver/study.h>
#include <lobatto/fekete/fekete_solver.h>

#include <support/files.h>
#include <support/refusal.h>

#include <algorithm>
#include <sstream>

using namespace lobatto;
using test::is_refused;

namespace
{
  ParameterFile
  study_of(const std::string &lines, const std::string &before = "")
  {
    const test::ScratchFolder folder;
    return ParameterFile(folder.write("s.prm", before + "subsection Study\n" + lines + "\nend\n"));
  }

  std::vector<std::string>
  values_of(const StudyPlan &plan, const std::string &key)
  {
    std::vector<std::string> values;
    for (std::size_t run = 0; run < plan.n_runs(); ++run)
      values.push_back(plan.parameters(run).find(key)->value);
    return values;
  }

  using Texts = std::vector<std::string>;

  class BreaksAtDegreeThree : public FeketeSolver
  {
  public:
    Result
    solve(const Settings &settings) override
    {
      if (settings.degree == 3)
        throw std::runtime_error("it broke down");
      return FeketeSolver::solve(settings);
    }
  };

  /// Runs the example with further settings, into the first rank's folder.
  class ParallelStudy : public testing::Test
  {
  protected:
    int
    run(const Texts &settings, const Methods &methods = built_in_methods())
    {
      Texts arguments = {
        test::source_directory() / "parameter_files/studies/orders.prm", "--output", folder()};
      for (const std::string &setting : settings)
        arguments.insert(arguments.end(), {"--set", setting});
      std::ostringstream own_out;
      const int          status = run_command_line(arguments, methods, own_out, own_out);
      out                       = own_out.str();
      csv                       = std::filesystem::exists(scratch.path / "study.csv")
                                    ? test::content_of(scratch.path / "study.csv")
                                    : "";
      parallel::broadcast(out, 0, MPI_COMM_WORLD);
      parallel::broadcast(csv, 0, MPI_COMM_WORLD);
      return status;
    }

    std::filesystem::path
    folder() const
    {
      std::string name = scratch.path;
      parallel::broadcast(name, 0, MPI_COMM_WORLD);
      return name;
    }

    /// For a CSV file with no comma in the cells up to that column.
    Texts
    column(const std::string &heading) const
    {
      const Texts lines    = split(trim(csv), '\n');
      const Texts headings = split(lines.at(0), ',');
      const auto  index    = std::ranges::find(headings, '"' + heading + '"') - headings.begin();
      Texts       cells;
      for (std::size_t row = 1; row < lines.size(); ++row)
        cells.push_back(split(lines[row], ',').at(index));
      return cells;
    }

    bool
    says(const std::string &words) const
    {
      return out.find(words) != std::string::npos;
    }

    void
    TearDown() override
    {
      MPI_Barrier(MPI_COMM_WORLD);
    }

    test::ScratchFolder scratch;
    std::string         out;
    std::string         csv;
  };
} // namespace

TEST(StudyPlan, VariesTheLastKeyFastest)
{
  const StudyPlan plan(
    study_of("set Degree = 4, 6\nsubsection Mesh\nset Subdivisions = 1, 2 | 3, 4 | 5\nend"));
  EXPECT_EQ(values_of(plan, "Degree"), (Texts{"4", "4", "4", "6", "6", "6"}));
  EXPECT_EQ(values_of(plan, "Mesh/Subdivisions"),
            (Texts{"1, 2", "3, 4", "5", "1, 2", "3, 4", "5"}));
}

TEST(StudyPlan, KeepsFormulasWhole)
{
  const auto values = [](const std::string &list) {
    return StudyPlan(study_of("set Equation/Source = " + list)).keys().at(0).values;
  };
  EXPECT_EQ(values("max(x, y), 2"), (Texts{"max(x, y)", "2"}));
  EXPECT_EQ(values("x<0 || y<0 | 1"), (Texts{"x<0 || y<0", "1"}));
  EXPECT_EQ(values("1; 0; 0; 1 |"), (Texts{"1; 0; 0; 1"}));
  EXPECT_EQ(values("1, 2; 3, 4"), (Texts{"1, 2", "3, 4"}));
}

TEST(StudyPlan, VariesKeysTogetherAndSingleConstants)
{
  const StudyPlan plan(study_of("set Degree = 2, 3\nset Method = a, b\nset Constants/k = 5, 7\n"
                                "set Together = constants/k, Degree",
                                "set Constants = a=1, k=2, L=k\n"));
  EXPECT_EQ(values_of(plan, "Degree"), (Texts{"2", "3", "2", "3"}));
  EXPECT_EQ(values_of(plan, "Method"), (Texts{"a", "a", "b", "b"}));
  EXPECT_EQ(values_of(plan, "Constants")[3], "a=1, k=7, L=k");
}

TEST(StudyPlan, LetsTheCommandLineFixAKey)
{
  ParameterFile file =
    study_of("set Method = a, b\nset Degree = 2, 3\nset Published iterations = 1 | 2 | 3 | -");
  file.set("Degree=3");
  EXPECT_EQ(values_of(StudyPlan(file), "Method"), (Texts{"a", "b"}));
  EXPECT_EQ(StudyPlan(file).published().at(0).values, (Texts{"2", ""}));
  file.set("Degree=9");
  EXPECT_EQ(values_of(StudyPlan(file), "Degree"), (Texts{"9", "9"}));
  EXPECT_EQ(StudyPlan(file).published().at(0).values, (Texts{"", ""}));
}

TEST(StudyPlan, RefusesMistakesAtTheirLine)
{
  const std::string ten = " = 1,2,3,4,5,6,7,8,9,10\n";
  for (const auto &[lines, words] : std::vector<std::pair<std::string, std::string>>{
         {"set Degre = 1, 2", "s.prm:2: Study/Degre: unknown key; did you mean 'Degree'"},
         {"set Msh/Refinements = 1, 2", "s.prm:2: Study/Msh/Refinements: unknown subsection"},
         {"set Degree = 1, 0", "(in the run with Degree = 0)"},
         {"set Degree = 1, , 2", "missing"},
         {"set Degree = 1, 2\nset Published iterations = 1", "each of the 2 runs"},
         {"set Published iterations = many", "a number or '-'"},
         {"set Published iteration = 1", "did you mean 'iterations'"},
         {"set Degree = 1, 2\nset Together = Method", "no key of the study"},
         {"set a = 1, 2\nset b = 1, 2, 3\nset Together = a, b", "needs 3 values"},
         {"set Output/Directory = a, b", "cannot vary"},
         {join({"set a", "set b", "set c", "set d", "set e", ""}, ten), "limit of 10000"}})
    {
      const ParameterFile file = study_of(lines);
      std::ostringstream  log;
      EXPECT_TRUE(is_refused(
        [&, &expected = words] {
          try
            {
              const Study study(file, log);
            }
          catch (const InputError &error)
            {
              throw InputError("", file.explain(error));
            }
          ADD_FAILURE() << expected;
        },
        words));
    }
}

TEST_F(ParallelStudy, ObservesTheOrdersOfTheory)
{
  ASSERT_EQ(run({"Study/Published dofs=25|81|-|-|-|-|-|-|1000"}), 0) << out;
  const Texts l2 = column("order.l2");
  const Texts h1 = column("order.h1");
  ASSERT_EQ(l2.size(), 9U);
  for (std::size_t row = 0; row < 3; ++row)
    {
      const double degree = 2. * static_cast<double>(row + 1);
      EXPECT_EQ(l2[3 * row], "");
      EXPECT_NEAR(std::stod(l2[3 * row + 2]), degree + 1, 0.1);
      EXPECT_NEAR(std::stod(h1[3 * row + 2]), degree, 0.1);
    }
  const Texts errors = column("error.l2");
  EXPECT_NEAR(std::stod(column("digits_per_degree")[3]),
              std::log10(std::stod(errors[0]) / std::stod(errors[3])) / 2,
              1e-12);
  EXPECT_EQ(column("published.dofs")[1], "81");
  EXPECT_TRUE(says("dofs: 3 compared, largest deviation +140%")) << out;
  for (const char *plot : {"errors.png", "residuals.png"})
    EXPECT_EQ(test::content_of(folder() / plot).substr(1, 3), "PNG");
}

TEST_F(ParallelStudy, ObservesNoOrderWhereTwoKeysChange)
{
  ASSERT_EQ(run({"Study/Degree=2, 2, 4", "Study/Together=Degree, Mesh/Refinements"}), 0) << out;
  EXPECT_NE(column("order.l2").at(1), "");
  EXPECT_EQ(column("order.l2").at(2), "");
  EXPECT_EQ(csv.find("digits_per_degree"), std::string::npos);
}

TEST_F(ParallelStudy, ShowsTheIntegralOnlyWhereItTellsSomething)
{
  ASSERT_EQ(run({"Degree=2", "Equation/Source=1", "Equation/Exact solution="}), 0) << out;
  EXPECT_TRUE(says("Integral")) << out;
  ASSERT_EQ(run({"Degree=2", "Solver/Measure convergence=true"}), 0) << out;
  EXPECT_FALSE(says("Integral")) << out;
}

TEST_F(ParallelStudy, ObservesTheOrderInTime)
{
  ASSERT_EQ(run({"Degree=2",
                 "Mesh/Refinements=1",
                 "Time/End time=1",
                 "Study/Time/Scheme=backward_euler, bdf2",
                 "Study/Time/Steps=20, 40",
                 "Equation/Source=cos(t)",
                 "Equation/Exact solution=sin(t)",
                 "Boundary default/Value=sin(t)"}),
            0)
    << out;
  EXPECT_NEAR(std::stod(column("order.l2").at(1)), 1, 0.1);
  EXPECT_NEAR(std::stod(column("order.l2").at(3)), 2, 0.1);
}

TEST_F(ParallelStudy, ChecksEveryRunBeforeTheFirst)
{
  EXPECT_EQ(run({"Study/Degree=2, 1000"}), 2);
  EXPECT_TRUE(says("Degree = 1000")) << out;
  EXPECT_EQ(csv, "");
}

TEST_F(ParallelStudy, GoesOnPastARunThatDoesNotConverge)
{
  EXPECT_EQ(run({"Degree=4",
                 "Mesh/Refinements=2",
                 "Study/Solver/Max iterations=1, 99",
                 "Output/Formats=png"}),
            1);
  EXPECT_TRUE(says("1 of 2 runs failed")) << out;
  EXPECT_EQ(column("converged"), (Texts{"0", "1"}));
  EXPECT_TRUE(std::filesystem::exists(folder() / "run-2/solution.png"));
}

TEST_F(ParallelStudy, KeepsFinishedRunsWhenOneBreaks)
{
  EXPECT_EQ(
    run({"Study/Degree=2, 3, 4", "Mesh/Refinements=1"}, {method<BreaksAtDegreeThree>("fekete")}),
    1);
  EXPECT_EQ(column("failure"), (Texts{"", "\"it broke down\""}));
  EXPECT_NE(test::content_of(folder() / "results.json").find("\"Degree\": \"2\""),
            std::string::npos);
}

TEST_F(ParallelStudy, KeepsNamesTextInTheCsvFile)
{
  ASSERT_EQ(run({"Degree=2",
                 "Mesh/Refinements=1",
                 "Study/Equation/Source=-max(x,y) | -1",
                 "Study/Method=\"fekete\""}),
            0);
  EXPECT_NE(csv.find(R"csv(,"'-max(x,y)","""fekete""",)csv"), std::string::npos) << csv;
  EXPECT_NE(csv.find(",-1,"), std::string::npos);
}
