#include <lobatto/base/atomic_file.h>
#include <lobatto/output/results.h>
#include <lobatto/output/table.h>

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>
#include <support/files.h>
#include <support/refusal.h>
#include <sys/resource.h>

#include <csignal>
#include <numbers>
#include <random>

#include "analytic_solution.h"

namespace lobatto::test
{
  using enum CellShape;
  using std::numbers::pi;

  TEST(ParallelQuantities, IntegralsOnStraightAndCurvedCells)
  {
    for (const CellShape shape : {line, triangle, quadrilateral, tetrahedron, hexahedron})
      {
        const AnalyticSolution solution({shape, 3, 5}, "x^5");
        const Quantities       result = compute_quantities(solution.problem(), solution);
        EXPECT_NEAR(result.measure, 1, 2e-15);
        EXPECT_NEAR(result.integral, 1. / 6, 2e-15);
        EXPECT_FALSE(result.error);
      }
    for (const CellShape shape : {triangle, quadrilateral, tetrahedron, hexahedron})
      {
        const AnalyticSolution solution({shape, 1, 1, quarter_ring}, "x");
        const Quantities       result = compute_quantities(solution.problem(), solution);
        EXPECT_NEAR(result.measure, 0.75 * pi, 1e-14);
        EXPECT_NEAR(result.integral, 7. / 3, 1e-14);
      }
  }

  TEST(ParallelQuantities, ErrorsMatchTheirClosedForms)
  {
    for (const CellShape shape : {line, triangle, quadrilateral, tetrahedron, hexahedron})
      {
        const AnalyticSolution solution({shape, 2, 1}, "x");
        Problem                problem  = solution.problem();
        problem.equation.exact_solution = formula("x + t*exp(x)");
        const Errors error              = compute_quantities(problem, solution, 2).error.value();
        const double squared            = 2 * std::expm1(2.);
        EXPECT_NEAR(error.l2, std::sqrt(squared), 1e-13);
        EXPECT_NEAR(error.h1, std::sqrt(2 * squared), 1e-13);
        EXPECT_NEAR(error.max, 2 * std::numbers::e, 1e-8) << "the largest is on the boundary";
      }
  }

  TEST(ParallelQuantities, ErrorsNeedAnExactSolutionInEveryRegion)
  {
    const AnalyticSolution solution({.jump = 1}, "y");
    Problem                problem         = solution.problem();
    problem.regions["soft"].exact_solution = formula("y");
    EXPECT_FALSE(compute_quantities(problem, solution).error);
    problem.regions["hard"].exact_solution = formula("y + 1");
    EXPECT_LT(compute_quantities(problem, solution).error.value().h1, 1e-14);
    problem.regions["hard"].exact_solution = formula("sqrt(0.9 - x)");
    EXPECT_TRUE(is_refused([&] { compute_quantities(problem, solution); }, "not finite"));
  }

  TEST(ParallelQuantities, GradientMayBeSingularAtAVertex)
  {
    // For u = √r on the unit square, ∫|grad u|² = ∫1/(4r) = asinh(1)/2.
    for (const CellShape shape : {triangle, quadrilateral})
      for (const unsigned int boxes : {1, 2})
        {
          const AnalyticSolution solution({shape, boxes, 2}, "0");
          Problem                problem  = solution.problem();
          problem.equation.exact_solution = formula("((x - 1)^2 + y^2)^0.25");
          const Errors error              = compute_quantities(problem, solution).error.value();
          EXPECT_NEAR(error.h1 * error.h1 - error.l2 * error.l2, std::asinh(1.) / 2, 5e-6);
        }
  }

  TEST(ParallelQuantities, ASolutionThatIsNotFiniteHasNoSmallError)
  {
    const AnalyticSolution solution({}, "sqrt(x - 0.5)");
    Problem                problem  = solution.problem();
    problem.equation.exact_solution = Field(0.);
    EXPECT_TRUE(std::isnan(compute_quantities(problem, solution).error.value().max));
  }

  TEST(ParallelQuantities, FluxesFollowTheTensorAndTheCurvedNormal)
  {
    for (const CellShape shape : {triangle, quadrilateral})
      {
        // A grad u = (4, 11); each side's flux is that times its extent in y and x.
        const AnalyticSolution solution({shape, 2, 2, quarter_ring}, "x + 2*y");
        Problem                problem = solution.problem();
        problem.equation.diffusion     = {2., 1., 3., 4.};
        const auto flux                = compute_quantities(problem, solution).boundary_flux;
        ASSERT_EQ(flux.size(), 4U);
        EXPECT_NEAR(flux.at("left"), -15, 1e-12);
        EXPECT_NEAR(flux.at("right"), 30, 1e-12);
        EXPECT_NEAR(flux.at("3"), -11, 1e-12);
        EXPECT_NEAR(flux.at("default"), -4, 1e-12);
      }
  }

  TEST(ParallelQuantities, NaturalConditionsGiveTheirOwnFlux)
  {
    for (const CellShape shape : {line, triangle, tetrahedron, hexahedron})
      {
        const AnalyticSolution solution({shape}, "1 + x");
        Problem                problem = solution.problem();
        problem.boundaries["left"]     = {BoundaryType::neumann, formula("5*nx")};
        problem.boundaries["2"]        = {BoundaryType::robin, 10., 3.};
        const auto flux                = compute_quantities(problem, solution).boundary_flux;
        EXPECT_NEAR(flux.at("left"), -5, 1e-13);
        EXPECT_NEAR(flux.at("2"), 4, 1e-13);
        EXPECT_FALSE(flux.contains("right"));
      }
  }

  TEST(ParallelProbe, FindsPointsInCurvedCells)
  {
    std::mt19937                           random(1);
    std::uniform_real_distribution<double> uniform;
    for (const CellShape shape : {triangle, quadrilateral, tetrahedron, hexahedron})
      {
        std::vector<Point> points = {{1, 0}, {0, 2}, {1.5, 0}};
        while (points.size() < 200)
          {
            const double r     = points.size() < 50 ? 2 : 1 + uniform(random);
            const double angle = pi / 2 * uniform(random);
            points.emplace_back(r * std::cos(angle),
                                r * std::sin(angle),
                                reference_cell(shape).dimension == 3 ? uniform(random) : 0);
          }
        for (const unsigned int boxes : {1, 5})
          {
            const auto values =
              probe(AnalyticSolution({shape, boxes, 3, quarter_ring}, "x*y + z"), points);
            for (std::size_t p = 0; p < points.size(); ++p)
              ASSERT_NEAR(values[p], points[p][0] * points[p][1] + points[p][2], 1e-12);
          }
      }
  }

  TEST(ParallelProbe, ForgivesTypedDecimalsAndRefusesTheRest)
  {
    const AnalyticSolution solution({triangle, 4, 3, quarter_ring}, "x");
    EXPECT_NEAR(probe(solution, {{1.4143, 1.4143}})[0], std::numbers::sqrt2, 2e-4);
    for (const Point &point : {Point(1.42, 1.42), Point(0.5, 0.5), Point(5, 5), Point(NAN, 1)})
      EXPECT_TRUE(is_refused([&] { probe(solution, {{1.5, 0}, point}); }, "outside the domain"));
  }

  TEST(ParallelProbe, TakesTheMeanAtAJump)
  {
    const auto values = probe(AnalyticSolution({.shape = line, .boxes = 6, .jump = 1}, "0"),
                              {Point(0.49999), Point(0.5), Point(0.50001)});
    EXPECT_EQ(values, (std::vector{0., 0.5, 1.}));
  }

  TEST(Results, HoldEveryFieldAndStayValidJson)
  {
    RunRecord solved{.method = "fekete", .degree = 4, .dimension = 2, .dofs = 5'000'000'000};
    solved.convergence = {true, 2, {1, 0.1, 0.01}, 0.5, 2.};
    solved.quantities  = {0.1, NAN, Errors{1, 2, HUGE_VAL}, {{"caf\xE9 \"1\"", 3.}}};
    solved.probes      = {{{1, 2}, 3}};
    const auto json    = nlohmann::json::parse(
      results_json(std::vector{solved, RunRecord{.failure = "out of memory"}}));

    EXPECT_EQ(json.at("format"), 1);
    const auto &run = json.at("runs").at(0);
    EXPECT_EQ(run.at("dofs"), 5'000'000'000);
    EXPECT_EQ(run.at("measure"), 0.1);
    EXPECT_EQ(run.at("condition_number"), 4);
    EXPECT_NEAR(run.at("convergence_factor").get<double>(), 0.1, 1e-15);
    EXPECT_TRUE(run.at("integral").is_null());
    EXPECT_EQ(run.at("error").dump(), R"({"h1":2.0,"l2":1.0,"max":null})");
    EXPECT_EQ(run.at("probes").dump(), R"([{"point":[1.0,2.0],"value":3.0}])");
    EXPECT_EQ(run.at("boundary_flux").at("caf\uFFFD \"1\""), 3);
    EXPECT_FALSE(run.contains("failure"));
    EXPECT_EQ(json.at("runs").at(1).at("converged"), false);
    EXPECT_EQ(json.at("runs").at(1).at("failure"), "out of memory");
  }

  TEST(Results, AFailedWriteLeavesTheEarlierFileWhole)
  {
    const ScratchFolder folder;
    const auto          file = folder.path / "new" / "results.json";
    write_file(file, "earlier");

    // A limit on the size of files stands in for a full disk.
    rlimit before{};
    getrlimit(RLIMIT_FSIZE, &before);
    const rlimit small{100, before.rlim_max};
    const auto   handler = std::signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &small);
    std::string message;
    try
      {
        write_results(file, std::vector<RunRecord>(1));
      }
    catch (const std::runtime_error &error)
      {
        message = error.what();
      }
    setrlimit(RLIMIT_FSIZE, &before);
    std::signal(SIGXFSZ, handler);

    EXPECT_NE(message.find("results.json"), std::string::npos);
    EXPECT_EQ(content_of(file), "earlier");
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator(file.parent_path()), {}), 1);
  }

  TEST(Table, AlignsNumbersRightAndTextLeft)
  {
    Table table({"name", "size", "kind"});
    table.add_row({"côté", "1.5 s", "a\tb"});
    table.add_row({"bottom", "2"});
    EXPECT_EQ(table.str(1),
              " name     size  kind\n"
              " ------  -----  ----\n"
              " côté    1.5 s  a?b\n"
              " bottom      2\n");
  }
} // namespace lobatto::test
