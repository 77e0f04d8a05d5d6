#include <lobatto/driver/comparison.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/hps/hps_solver.h>

#include <support/refusal.h>

#include <sstream>

using namespace lobatto;

namespace
{
  ParameterFile
  parameters(const std::vector<std::string> &assignments)
  {
    ParameterFile file;
    file.set("Output/Formats=none");
    for (const std::string &assignment : assignments)
      file.set(assignment);
    return file;
  }

  struct Outcome
  {
    std::vector<RunRecord> records;

    /// Empty but on the first rank.
    std::string report;
  };

  Outcome
  compare(const std::vector<std::string> &assignments, const Methods &methods = built_in_methods())
  {
    std::ostringstream log;
    Comparison         comparison(parameters(assignments), log, methods);
    comparison.directory.clear();
    std::vector<RunRecord> records = comparison.run();
    return {std::move(records), log.str()};
  }

  std::string
  choice_for(const std::vector<std::string> &assignments)
  {
    std::ostringstream log;
    Driver(Case(parameters(assignments)), log).check();
    const std::string report = log.str();
    const std::size_t start  = report.find("takes ") + 6;
    return report.substr(start, report.find(',', start) - start);
  }
} // namespace

TEST(ParallelComparison, DifferencesAreWhatTheErrorsAllow)
{
  const auto [records, report] = compare({"Degree=5",
                                          "Mesh/Subdivisions=3",
                                          "Equation/Exact solution=exp(x)*sin(y)",
                                          "Boundary default/Value=exp(x)*sin(y)",
                                          "Solver/Tolerance=1e-13"});
  ASSERT_GE(records.size(), 3U);
  for (const RunRecord &a : records)
    for (const RunRecord &b : records)
      if (a.method != b.method)
        {
          // The triangle inequality, with a margin since both sides are sampled.
          const double first  = a.quantities->error->max;
          const double second = b.quantities->error->max;
          EXPECT_LT(a.differences.at(b.method), 1.2 * (first + second)) << a.method << b.method;
          EXPECT_GT(a.differences.at(b.method), 0.1 * first - second) << a.method << b.method;
        }
}

TEST(Comparison, ALoneMethodMeetsItselfAtAHigherDegree)
{
  const Methods methods = {method<FeketeSolver>("fekete"), method<HpsSolver>("hps")};
  // The first is refused at once, and the second only when fekete finds it indefinite.
  for (const char *term : {"Equation/Advection=1; 0", "Equation/Reaction=-30"})
    {
      const auto [records, report] = compare(
        {"Degree=6", term, "Boundary default/Value=exp(x)*sin(y)", "Equation/Source=x"}, methods);
      ASSERT_EQ(records.size(), 2U);
      EXPECT_EQ(records[1].degree, 8U);
      EXPECT_NE(report.find("Skipped   fekete"), std::string::npos);
      EXPECT_NE(report.find("hps and hps+ agree best"), std::string::npos);
    }
}

TEST(Comparison, PointsToASingularCorner)
{
  const std::vector<std::string> l_shape = {"Degree=6",
                                            "Mesh/Shape=polygon",
                                            "Mesh/Vertices=1,2; 2,2; 2,3; 0,3; 0,1; 1,1",
                                            "Mesh/Refine at points=1,2",
                                            "Mesh/Point refinements=5",
                                            "Boundary default/Type=neumann",
                                            "Equation/Reaction=1",
                                            "Equation/Source=x + y"};
  EXPECT_NE(compare(l_shape).report.find("near (1, 2)"), std::string::npos);
  EXPECT_EQ(compare({"Degree=6", "Boundary default/Value=exp(x)*sin(y)"}).report.find("near ("),
            std::string::npos);
}

TEST(ParallelComparison, RefusesWhatEveryMethodRefuses)
{
  EXPECT_TRUE(test::is_refused([] { compare({"Boundary lfet/Value=1"}); }, "left"));
  EXPECT_TRUE(test::is_refused(
    [] {
      compare({"Equation/Source=1", "Boundary default/Type=neumann"});
    },
    "compatible"));
}

TEST(MethodChoice, FollowsTheProblem)
{
  EXPECT_EQ(choice_for({"Mesh/Shape=polygon", "Mesh/Vertices=0,0; 1,0; 0,1"}), "fekete");
  EXPECT_EQ(choice_for({"Equation/Advection=1; 0"}), "hps");
  EXPECT_EQ(choice_for({"Equation/Reaction=100*(x - 0.5)"}), "hps");
  EXPECT_EQ(choice_for({"Equation/Diffusion=1; x/2; 0; 1"}), "hps");
  EXPECT_EQ(choice_for({"Geometry/Domain level set=x + y - 1"}), "ldg");
  EXPECT_EQ(choice_for({"Mesh/Shape=disk"}), "spectral");
  EXPECT_EQ(choice_for({"Equation/Diffusion=1 + x"}), "sem");
  EXPECT_EQ(choice_for({"Mesh/Shape=disk", "Equation/Diffusion=2 + x"}), "fekete");
  EXPECT_EQ(choice_for({"Dimension=3", "Mesh/Shape=ball", "Equation/Diffusion=2 + x"}), "sem");
  EXPECT_EQ(choice_for({"Dimension=3", "Mesh/Refine at points=0,0,0", "Mesh/Point refinements=2"}),
            "ldg");
  EXPECT_EQ(choice_for({"Degree=1", "Mesh/Refinements=3"}), "semistructured");
  EXPECT_EQ(choice_for({"Components=2"}), "semistructured");
}

TEST(MethodChoice, PrefersTheMethodWhoseOptionsAreSet)
{
  EXPECT_EQ(choice_for({"LDG/Error tolerance=1e-6"}), "ldg");
  EXPECT_EQ(choice_for({"Fekete/Solver=balancing"}), "fekete");
  EXPECT_EQ(choice_for({"Fekete/Solver=Vertex_Star"}), "spectral");
  EXPECT_EQ(choice_for({"Fekete/Solver=balancing", "Equation/Reaction=-100"}), "hps");
}

TEST(MethodChoice, ARefusalNamesTheMethodsThatWouldAccept)
{
  EXPECT_TRUE(test::is_refused(
    [] {
      choice_for({"Method=fekete", "Equation/Advection=1; 0"});
    },
    "Method = hps would accept"));
  EXPECT_TRUE(test::is_refused(
    [] {
      choice_for({"Method=hps", "Dimension=3"});
    },
    "Method = ldg or sem or spectral would accept"));
}
