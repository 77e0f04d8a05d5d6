#include <lobatto/driver/comparison.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/hps/hps_solver.h>

#include <support/refusal.h>

#include <algorithm>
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

  /// Solves on the unit square by one method alone, and returns u at the centres of a fine grid.
  std::vector<double>
  values_on_a_grid(const std::vector<std::string> &assignments, const RunRecord &run)
  {
    Case job(parameters(assignments));
    job.method          = run.method;
    job.settings.degree = run.degree;
    job.output.directory.clear();
    std::ostringstream log;
    Driver             driver(std::move(job), log);
    driver.run();

    constexpr unsigned int n = 90;
    std::vector<Point>     points;
    for (unsigned int i = 0; i < n; ++i)
      for (unsigned int j = 0; j < n; ++j)
        points.emplace_back((i + 0.5) / n, (j + 0.5) / n);
    return probe(*driver.solution(), points);
  }

  /// Returns the distances |a - b| between the entries, in rising order.
  std::vector<double>
  sorted_distances(const std::vector<double> &a, const std::vector<double> &b)
  {
    std::vector<double> distances(a.size());
    for (std::size_t i = 0; i < a.size(); ++i)
      distances[i] = std::abs(a[i] - b[i]);
    std::ranges::sort(distances);
    return distances;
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

TEST(ParallelComparison, DifferencesAreThoseOfTheSolutions)
{
  const std::vector<std::string> assignments = {"Degree=5",
                                                "Mesh/Subdivisions=3",
                                                "Equation/Exact solution=exp(x)*sin(y)",
                                                "Boundary default/Value=exp(x)*sin(y)",
                                                "Solver/Tolerance=1e-13"};
  const std::vector<RunRecord>   records     = compare(assignments).records;
  ASSERT_EQ(records.size(), built_in_methods().size());
  std::map<std::string, std::vector<double>> values;
  for (const RunRecord &run : records)
    values[run.method] = values_on_a_grid(assignments, run);

  for (const RunRecord &a : records)
    for (const RunRecord &b : records)
      if (a.method != b.method)
        {
          SCOPED_TRACE(a.method + " and " + b.method);
          const double              reported = a.differences.at(b.method);
          const std::vector<double> distances =
            sorted_distances(values[a.method], values[b.method]);

          // The comparison takes the largest distance at 2,000 random points. The chance that they
          // all miss the hundredth of the square where it is largest is 2e-9.
          const double percentile = distances[distances.size() * 99 / 100];
          EXPECT_GT(percentile, 0);
          EXPECT_GT(reported, percentile);

          // The grid bounds it from above, and so does the triangle inequality. Both bounds have a
          // margin, since their two sides are sampled at different points.
          EXPECT_LT(reported, 1.5 * distances.back());
          EXPECT_LT(reported, 1.2 * (a.quantities->error->max + b.quantities->error->max));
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
    "Method = fekete or ldg or sem or spectral would accept"));
}
