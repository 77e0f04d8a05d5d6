#include <lobatto/grid/solution_sampling.h>
#include <lobatto/mesh/cut_quadrature.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <output/tessellation.h>

#include <algorithm>
#include <numbers>
#include <numeric>

#include "problems.h"

namespace lobatto::test
{
  using enum BoundaryType;
  using std::numbers::pi;

  namespace
  {
    const std::string disk = "x^2 + y^2 - 0.6";
    const std::string ball = "x^2 + y^2 + z^2 - 0.6";

    const std::string quadratic = "x^2 - x*y + 2*y + z^2";

    bool
    has_note(const Result &result, const std::string &words)
    {
      return join(result.notes).find(words) != std::string::npos;
    }

    double
    median(std::vector<double> values)
    {
      std::ranges::sort(values);
      return values[values.size() / 2];
    }
  } // namespace

  TEST(CutQuadrature, EnclosuresHoldTheValues)
  {
    std::uint64_t key = 0;
    for (const char *text : {"x*y - x^3 + 1/(2 + y)",
                             "sin(5*x)*cos(3*y) + tan(x)",
                             "sqrt(x^2 + y^2) - 0.2*cos(5*atan2(y, x))",
                             "max(abs(x), min(y, x*x)) - exp(-y)",
                             "if(x < y, cosh(x), log(2 + y))*hypot(x, y)^1.5",
                             "floor(3*x)*erf(y) + asin(x/2)"})
      for (unsigned int trial = 0; trial < 300; ++trial)
        {
          const auto random = [&] {
            key += 2;
            return Point(seeded_random(key), seeded_random(key + 1));
          };
          const Field     f      = field(text);
          const Point     lower  = 0.9 * random();
          const double    size   = std::pow(0.1, trial % 3);
          const Enclosure bounds = f.formula()->enclose(lower, lower + Point(size, size));
          const double    value  = f(lower + size / 2 * (random() + Point(1, 1)));
          ASSERT_TRUE(bounds.lower - 1e-13 <= value && value <= bounds.upper + 1e-13) << text;
        }
  }

  TEST(CutQuadrature, MeasuresShapesWithinOneBox)
  {
    const double lens = 2 * 0.25 * std::acos(0.6) - 0.24;
    struct Case
    {
      unsigned int dimension;
      std::string  level_set;
      double       volume;
      double       surface;
      double       tolerance;
    };
    for (const auto &[dimension, level_set, volume, surface, tolerance] : std::vector<Case>{
           {2, disk, 0.6 * pi, 2 * pi * std::sqrt(0.6), 1e-10},
           {2, "hypot(x - 0.3, y) - 1e-4", 1e-8 * pi, 2e-4 * pi, 1e-7},
           {2, "abs(x) + abs(y - 0.1) - 0.5", 0.5, 2 * std::sqrt(2), 1e-11},
           {2, "max(hypot(x - 0.3, y), hypot(x + 0.3, y)) - 0.5", lens, 2 * std::acos(0.6), 1e-7},
           {2,
            "min(hypot(x - 0.3, y), hypot(x + 0.3, y)) - 0.5",
            pi / 2 - lens,
            2 * pi - 2 * std::acos(0.6),
            1e-7},
           {3, ball, 0.8 * pi * std::sqrt(0.6), 2.4 * pi, 1e-9},
           {3, "max(abs(x), abs(y - 0.1), 2*abs(z)) - 0.5", 0.5, 4, 1e-11}})
      {
        const CutQuadrature rules =
          CutQuadratureGenerator(cut_problem(dimension, 0, level_set), 8)
            .generate({-1, -1, dimension == 3 ? -1. : 0.}, {1, 1, dimension == 3 ? 1. : 0.});
        EXPECT_NEAR(rules.volumes[0].measure(), volume, tolerance * volume) << level_set;
        EXPECT_NEAR(rules.boundaries[0].measure(), surface, tolerance * surface) << level_set;
      }
  }

  TEST(LevelSets, ErrorFallsWithOrderOneAboveTheDegree)
  {
    for (unsigned int degree = 1; degree <= 5; ++degree)
      {
        Problem problem                 = cut_problem(2, 4, disk);
        problem.equation.exact_solution = field("sin(8*x + 1)*cos(7*y)");
        EXPECT_NEAR(order(problem, degree, 2), degree + 1, 0.35) << degree;
      }
    for (unsigned int degree = 1; degree <= 3; ++degree)
      EXPECT_GT(order(cut_problem(3, 2, ball), degree), degree + 0.7) << degree;
  }

  TEST(ParallelLevelSets, TakeEveryConditionAndCoefficient)
  {
    for (const BoundaryType type : {dirichlet, neumann, robin})
      {
        // The domain reaches the sides of the box, and the interface meets both boundaries.
        Problem problem            = cut_problem(2, 3, "x^2 + y^2 - 1.3", "y - 0.4*sin(2*x) - 0.6");
        problem.equation.diffusion = fields("2 + x; y/2; y/2; 1");
        problem.equation.reaction  = field("1 + x^2");
        problem.boundaries["cut"]  = exact(type, "2 + x");
        problem.boundaries["left"] = exact(type, "1");
        EXPECT_GT(order(problem, 3, 2), 3.6);
      }
    Problem graded                  = cut_problem(2, 3, disk, "x - 0.2*y");
    graded.domain.refine_at_points  = {{0.15, 0.75}};
    graded.domain.point_refinements = 3;
    EXPECT_LT(solve(graded, 4).l2(), 3e-6);

    Problem sphere                          = cut_problem(3, 2, "", ball);
    sphere.equation.exact_solution          = field(quadratic);
    sphere.regions["inside"].exact_solution = field("x*y - z");
    EXPECT_LT(solve(sphere, 2).l2(), 1e-6);

    Problem cell                 = cut_problem(2, 4, "0.3 - cos(pi*x/2)^2 - y^2");
    cell.equation.exact_solution = field("sin(pi*x)*y");
    cell.boundaries["left"].type = cell.boundaries["right"].type = periodic;
    EXPECT_LT(solve(cell, 4).l2(), 1e-6);
  }

  TEST(ParallelLevelSets, StayAccurateAtExtremeRatios)
  {
    for (const double ratio : {1e-6, 1e-3, 1e3, 1e6})
      {
        // Value and flux are continuous.
        Problem           problem = cut_problem(2, 4, "", "x^2 + y^2 - 0.3");
        const std::string profile = "sin(2*(x^2 + y^2 - 0.3))*exp(x)/";
        problem.equation.exact_solution =
          field("1 + " + profile + format_number(std::max(1 / ratio, 1.)));
        problem.regions["inside"] = {
          .diffusion      = {{ratio}},
          .exact_solution = field("1 + " + profile + format_number(std::max(ratio, 1.)))};
        const Outcome outcome = solve(problem, 4);
        EXPECT_LT(outcome.l2(), 1e-5) << ratio;
        EXPECT_LE(outcome.convergence.iterations, 25) << ratio;
      }
  }

  TEST(ParallelLevelSets, MayLieOnFacesAndTouchVertices)
  {
    for (const auto &[dimension, level_set, measure] :
         std::vector<std::tuple<unsigned int, std::string, double>>{
           {2, "x - 0.5", 3},
           {2, "x - y", 2},
           {2, "x + 0.75", 0.5},
           {2, "max(abs(x), abs(y)) - 0.5", 1},
           {2, "0.5 - max(abs(x), abs(y))", 3},
           {2, "max(abs(x), abs(y)) - 1", 4},
           {2, "x^2 + y^2 - 0.25", pi / 4},
           {2, "0.25 - (x - 0.1)^2 - y^2", 4 - pi / 4},
           {2, "hypot(x + 0.8, y + 0.8) - 0.15", 0.0225 * pi},
           {3, "max(abs(x), abs(y), abs(z)) - 0.5", 1},
           {3, "x + y + z", 4}})
      {
        Problem problem                 = cut_problem(dimension, 5 - dimension, level_set);
        problem.equation.exact_solution = field(quadratic);
        const Outcome domain            = solve(problem, 2);
        EXPECT_NEAR(domain.measure, measure, 1e-9) << level_set;
        EXPECT_LT(domain.l2(), 1e-9) << level_set;

        problem                         = cut_problem(dimension, 5 - dimension, "", level_set);
        problem.equation.exact_solution = field(quadratic);
        problem.regions["inside"].exact_solution = field("x*y - z");
        const Outcome phases                     = solve(problem, 2);
        EXPECT_NEAR(phases.measure, 1U << dimension, 1e-9) << level_set;
        EXPECT_LT(phases.l2(), 1e-8) << level_set;
      }

    // The interface runs along a part of the domain's boundary.
    Problem problem =
      cut_problem(2, 3, "max(abs(x), abs(y)) - 0.6", "max(abs(x) - 0.3, abs(y) - 0.6)");
    EXPECT_LT(solve(problem, 4).l2(), 1e-5);
  }

  TEST(ParallelLevelSets, InterfacesMayCrossOnVerticesAndSides)
  {
    for (const char *level_set :
         {"sin(pi*x)*sin(pi*y)", "(x + 1)*(y - 1)", "x + y - 1 - x*y", "(x - y)*(x + y)"})
      {
        Problem problem                          = cut_problem(2, 3, "", level_set);
        problem.equation.exact_solution          = field(quadratic);
        problem.regions["inside"].exact_solution = field("x*y - z");
        const Outcome outcome                    = solve(problem, 2);
        EXPECT_LT(outcome.l2(), 1e-8) << level_set;
        EXPECT_LE(outcome.convergence.iterations, 30) << level_set;
      }
  }

  TEST(ParallelLevelSets, ConvergeWithManyConductingIslands)
  {
    Problem problem                     = cut_problem(2, 5, "", "0.3 - sin(3*pi*x)*sin(3*pi*y)");
    problem.regions["inside"].diffusion = {1e6};
    EXPECT_LE(solve(problem, 2).convergence.iterations, 30);
  }

  TEST(LevelSets, HighDegreesKeepTheirAccuracy)
  {
    EXPECT_LT(solve(cut_problem(2, 3, disk), 10).l2(), 1e-9);
  }

  TEST(ParallelLevelSets, KinksOfAnyFunctionAreFound)
  {
    const Outcome strips = solve(cut_problem(2, 2, "abs(mod(x + 0.13, 0.7) - 0.35) - 0.3"), 1);
    EXPECT_NEAR(strips.measure, 2 * 1.7, 1e-8);
  }

  TEST(ParallelLevelSets, CornersOfUnionsKeepTheAccuracy)
  {
    EXPECT_LT(
      solve(cut_problem(2, 4, "min(hypot(x - 0.3, y), hypot(x + 0.3, y - 0.1)) - 0.5"), 4).l2(),
      1e-7);
    Problem problem                 = cut_problem(3, 2, "max(hypot(x, y) - 0.8, abs(z) - 0.7)");
    problem.equation.exact_solution = field(quadratic);
    const Outcome cylinder          = solve(problem, 2);
    EXPECT_NEAR(cylinder.measure, 0.64 * 1.4 * pi, 2e-5);
    EXPECT_LT(cylinder.l2(), 1e-4);
  }

  TEST(LevelSets, ShiftingACircleChangesLittle)
  {
    std::vector<double> errors;
    std::vector<double> iterations;
    for (std::uint64_t trial = 0; trial < 50; ++trial)
      {
        const auto offset = [&](const std::uint64_t k) {
          return format_number(0.125 * seeded_random(2 * trial + k), 17);
        };
        const Outcome outcome = solve(
          cut_problem(2, 4, "hypot(x - (" + offset(0) + "), y - (" + offset(1) + ")) - 0.7"), 3);
        errors.push_back(outcome.l2());
        iterations.push_back(outcome.convergence.iterations);
      }
    for (const auto &[values, factor] : {std::pair(errors, 5.), {iterations, 1.5}})
      {
        EXPECT_LE(std::ranges::max(values), factor * median(values));
        EXPECT_GE(std::ranges::min(values), median(values) / factor);
      }
  }

  TEST(ParallelLevelSets, SmallFeaturesAreKeptAndReported)
  {
    const Outcome hole = solve(cut_problem(2, 3, "1e-3 - hypot(x - 0.31, y - 0.4)"), 3);
    EXPECT_NEAR(hole.measure, 4 - 1e-6 * pi, 1e-11);
    EXPECT_TRUE(has_note(hole, "smaller than a cell in 1 cell"));
    const Outcome speck = solve(cut_problem(2, 3, "hypot(x - 0.31, y - 0.4) - 1e-3"), 3);
    EXPECT_NEAR(speck.measure, 1e-6 * pi, 1e-13);
    EXPECT_LT(speck.error->max, 1e-9);
    EXPECT_FALSE(has_note(solve(cut_problem(2, 3, disk), 1), "smaller"));
  }

  TEST(ParallelLevelSets, EachFloatingPieceGetsZeroMean)
  {
    Problem problem                 = cut_problem(2, 4, "hypot(abs(x) - 0.5, y) - 0.4");
    problem.equation.exact_solution = field("sin(3*y)*exp(x)");
    problem.boundaries["cut"]       = exact(neumann);
    EXPECT_LT(solve(problem, 4).l2(), 1e-6);
    problem.equation.source = field("x");
    EXPECT_TRUE(is_refused([&] { solve(problem, 2); }, "not compatible"));

    Problem phases               = cut_problem(2, 3, "", disk);
    phases.boundaries["default"] = exact(neumann);
    EXPECT_NEAR(solve(phases, 3).integral, 0, 1e-12);
  }

  TEST(ParallelLevelSets, ProbesAndFluxesFollowTheShape)
  {
    Problem problem                 = cut_problem(2, 4, disk, "x - 0.1");
    problem.equation.exact_solution = field("x^2 + y^2");
    problem.regions["inside"]       = {.exact_solution = field("x^2 + y^2 + 1")};
    const Outcome outcome           = solve(problem, 2);
    EXPECT_NEAR(outcome.boundary_flux.at("cut"), 4 * 0.6 * pi, 1e-7);
    const std::vector<double> values =
      probe(*outcome.solution, {{0.099, 0}, {0.101, 0}, {std::sqrt(0.6), 0}});
    EXPECT_NEAR(values[0], 1.009801, 1e-9);
    EXPECT_NEAR(values[1], 0.010201, 1e-9);
    EXPECT_NEAR(values[2], 0.6, 1e-9);
    EXPECT_TRUE(is_refused([&] { probe(*outcome.solution, {{0.78, 0}}); }, "outside the domain"));
  }

  TEST(LevelSets, TilesForViewersFillEachPhase)
  {
    for (const unsigned int dimension : {2, 3})
      {
        const Outcome outcome =
          solve(cut_problem(dimension, 2, dimension == 2 ? disk : ball, "x"), 1);
        const auto tiles    = internal::tessellate(*outcome.solution);
        double     farthest = 0;
        double     volume   = 0;
        for (const auto &[kind, cells] : internal::cells_by_kind(*tiles))
          {
            const double side = kind.region == 0 ? -1 : 1;
            internal::for_each_batch(
              *tiles,
              cells,
              {kind.shape, internal::lattice(kind.shape, internal::equispaced(2))},
              [&](const internal::SolutionBatch &batch) {
                for (std::size_t i = 0; i < batch.size(); ++i)
                  {
                    const Point x(batch.positions[0][i],
                                  batch.positions[1][i],
                                  dimension == 3 ? batch.positions[2][i] : 0);
                    farthest = std::max(farthest, norm(x));
                    ASSERT_GT(side * x[0], -1e-9);
                  }
              });
            internal::for_each_batch(
              *tiles,
              cells,
              {kind.shape, cell_quadrature(kind.shape, 1), Sampled::geometry},
              [&](const internal::SolutionBatch &batch) {
                volume = std::accumulate(batch.weights.begin(), batch.weights.end(), volume);
              });
          }
        EXPECT_NEAR(farthest, std::sqrt(0.6), 1e-6);
        EXPECT_NEAR(volume, outcome.measure, 0.02 * volume);
      }
  }

  TEST(ParallelLevelSets, AdaptToAnErrorTolerance)
  {
    Problem problem                 = cut_problem(2, 2, disk);
    problem.equation.exact_solution = field("exp(-30*((x - 0.7)^2 + y^2))");
    const double error              = solve(problem, 3, {.error_tolerance = 1e-5}).l2();
    EXPECT_LT(error, 2e-5);
    EXPECT_GT(error, 5e-7);
  }

  TEST(ParallelLevelSets, RefuseWhatMakesNoSense)
  {
    const auto refuses =
      [](const Problem &problem, const std::string &words, const ldg::Options &options = {}) {
        return is_refused([&] { solve(problem, 2, options); }, words);
      };
    EXPECT_TRUE(refuses(cut_problem(2, 2, "x^2 + y^2"), "empty"));
    EXPECT_TRUE(refuses(cut_problem(2, 2, "sqrt(x) - 0.5"), "not finite"));
    for (const char *level_set : {"if(x^2 + y^2 < 0.5, -1, 1)", "y - if(x < 0.1, 0.3, 0.6)"})
      EXPECT_TRUE(refuses(cut_problem(2, 2, level_set), "must be continuous"));
    EXPECT_TRUE(
      refuses(cut_problem(2, 2, disk), "flux coarsening", {.coarsening = ldg::Coarsening::primal}));
    Problem problem                 = cut_problem(2, 2, "x + y");
    problem.boundaries["left"].type = problem.boundaries["right"].type = periodic;
    EXPECT_TRUE(refuses(problem, "not periodic"));
    problem                           = make_problem(2, {.shape = Shape::disk});
    problem.geometry.domain_level_set = field(disk);
    EXPECT_TRUE(refuses(problem, "mesh of boxes"));
    problem = cut_problem(2, 2, disk);
    problem.equation.exact_solution.reset();
    EXPECT_TRUE(refuses(problem, "Exact solution"));
  }
} // namespace lobatto::test
