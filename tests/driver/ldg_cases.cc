// The small sizes of the thesis's tables, and the examples of the LDG method, from their files.
#include <lobatto/driver/study.h>

#include "cases.h"

using namespace lobatto;
using test::read_case;
using test::run_case;

namespace
{
  /// Calls `check(our factor, the published one)` for each run that the settings leave, and
  /// whose label has the given words.
  void
  for_each_entry(const unsigned int                         table,
                 const std::vector<std::string>            &settings,
                 const std::function<void(double, double)> &check,
                 const std::string                         &words = "")
  {
    const StudyPlan plan(
      read_case("papers/ldg_table_d" + std::to_string(table) + ".prm", settings));
    unsigned int count = 0;
    for (std::size_t i = 0; i < plan.n_runs(); ++i)
      if (const std::string &published = plan.published().at(0).values[i];
          !published.empty() && plan.label(i).find(words) != std::string::npos)
        {
          SCOPED_TRACE("Table D." + std::to_string(table) + ", " + plan.label(i));
          check(run_case(plan.parameters(i)).convergence.factor(), std::stod(published));
          ++count;
        }
    EXPECT_GT(count, 0);
  }

  double
  factor_with(const std::string &name, const std::string &penalty, const unsigned int refinements)
  {
    const StudyPlan plan(read_case(
      "papers/ldg_" + name + "_penalty.prm",
      {"LDG/" + name + " penalty=" + penalty, "Mesh/Refinements=" + std::to_string(refinements)}));
    return run_case(plan.parameters(0)).convergence.factor();
  }
} // namespace

TEST(LDGCases, UniformTables)
{
  for (const auto &[table, refinements] : {std::pair(1, 5), {2, 5}, {3, 2}, {4, 2}, {5, 3}, {6, 2}})
    {
      const std::string size = "Mesh/Refinements=" + std::to_string(refinements);
      for_each_entry(
        table, {size, "LDG/Coarsening=flux"}, [](const double ours, const double theirs) {
          EXPECT_LE(ours, theirs + 0.02);
        });
      for_each_entry(
        table, {size, "LDG/Coarsening=primal"}, [](const double ours, const double theirs) {
          EXPECT_NEAR(ours, theirs, 0.07);
        });
    }
}

TEST(LDGCases, AdaptiveTables)
{
  // Flux coarsening reaches the published factors, with the margin of the uniform tables. Primal
  // coarsening on the same tree is at least half as slow again.
  const auto compare = [](const unsigned int table, const std::string &degree, const char *size) {
    std::vector<double> flux;
    for_each_entry(
      table,
      {"LDG/Coarsening=flux", degree},
      [&](const double ours, const double theirs) {
        EXPECT_LE(ours, theirs + 0.02);
        flux.push_back(ours);
      },
      size);
    ASSERT_EQ(flux.size(), 1U);
    for_each_entry(
      table,
      {"LDG/Coarsening=primal", degree},
      [&](const double ours, double) { EXPECT_GT(ours, 1.5 * flux[0]); },
      size);
  };
  for (const std::string degree : {"1", "2", "3", "4", "5"})
    compare(7, "Degree=" + degree, "n = 128");
  compare(8, "Degree=2", "n = 32");
}

TEST(LDGCases, LevelSetTables)
{
  // The shapes are drawn after the thesis's figures, so the margins are wider than on its own
  // grids.
  for_each_entry(9, {"Mesh/Refinements=5"}, [](const double ours, const double theirs) {
    EXPECT_LE(ours, theirs + 0.04);
  });
  for_each_entry(10,
                 {"Mesh/Refinements=6", "Degree=3"},
                 [](const double ours, const double theirs) { EXPECT_LE(ours, theirs + 0.07); });
}

TEST(LDGCases, PenaltyStudy)
{
  EXPECT_LT(factor_with("interior", "0.01", 5), 0.1);
  EXPECT_GT(factor_with("interior", "100", 5), 0.1 + factor_with("interior", "100", 3));
  EXPECT_LT(factor_with("dirichlet", "100", 5), 0.1);
  EXPECT_GT(factor_with("dirichlet", "0.01", 5), 0.15);
}

TEST(LDGCases, Examples)
{
  const test::ScratchFolder folder;
  EXPECT_LT(run_case(read_case("ldg/cube.prm", {"Mesh/Refinements=3"})).quantities->error->l2,
            1e-4);
  EXPECT_LT(run_case(read_case("ldg/adaptive_l_shape.prm", {})).quantities->error->l2, 2e-6);
  EXPECT_LT(run_case(read_case("ldg/inclusion.prm", {"Mesh/Refinements=3", "Output/Formats=vtu"}),
                     folder.path / "3d")
              .quantities->error->l2,
            5e-3);
  EXPECT_NEAR(
    run_case(read_case("ldg/periodic_layers.prm", {})).quantities->boundary_flux.at("bottom"),
    -1,
    1e-4);
  EXPECT_LT(run_case(read_case("ldg/flower.prm", {}), folder.path).quantities->error->l2, 1e-7);
  EXPECT_TRUE(exists(folder.path / "solution.vtu") && exists(folder.path / "solution.png"));
}

TEST(LDGCases, DerivedDataServesEveryMethodAndTime)
{
  const std::vector<std::string> settings = {"Degree=6",
                                             "Mesh/Subdivisions=3",
                                             "Equation/Diffusion=2 + x; y/2; y/2; 1",
                                             "Equation/Reaction=1 + y",
                                             "Equation/Exact solution=(1 + t)*exp(x)*sin(y)",
                                             "Equation/Source=manufactured",
                                             "Boundary default/Value=exact",
                                             "Boundary top/Type=robin",
                                             "Boundary top/Coefficient=2",
                                             "Boundary top/Value=Exact"};
  ParameterFile                  file;
  for (const std::string &setting : settings)
    file.set(setting);
  for (const char *method : {"Method=fekete", "Method=hps", "Method=ldg"})
    {
      file.set(method);
      EXPECT_LT(run_case(file).quantities->error->l2, 1e-6) << method;
    }

  // The schemes are exact for a solution that is linear in time.
  for (const char *setting : {"Time/End time=1",
                              "Time/Steps=3",
                              "Time/Initial value=exp(x)*sin(y)",
                              "Geometry/Domain level set=hypot(x - 0.5, y - 0.5) - 0.45"})
    file.set(setting);
  EXPECT_LT(run_case(file).quantities->error->l2, 1e-6);
  file.set("Method=fekete");
  EXPECT_THROW(run_case(file), InputError);
}
