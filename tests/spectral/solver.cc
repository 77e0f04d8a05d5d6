#include <lobatto/base/parallel.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/output/quantities.h>
#include <lobatto/problem/formula.h>
#include <lobatto/spectral/spectral_solver.h>

#include <gtest/gtest.h>
#include <sched.h>

#include <mutex>
#include <numbers>
#include <random>
#include <set>
#include <thread>

#include "support/refusal.h"

namespace lobatto::spectral
{
  namespace
  {
    using std::numbers::pi;
    using test::is_refused;

    constexpr std::array algorithms = {Algorithm::adi, Algorithm::diagonalization};
    constexpr std::array variables  = {Variable::x, Variable::y, Variable::z};
    constexpr std::array side_names = {"left", "right", "bottom", "top", "back", "front"};

    const Domain box{.lower_corner = {-0.5, 1, 0}, .upper_corner = {1.5, 2, 0.75}};
    const Domain disk{.shape = Shape::disk, .radius = 1.25};
    const Domain cylinder{.shape = Shape::cylinder, .radius = 0.75, .height = 2.5};
    const Domain ball{.shape = Shape::ball, .radius = 1.25};

    const std::vector<std::pair<unsigned int, Domain>> shapes =
      {{1, box}, {2, box}, {3, box}, {2, disk}, {3, cylinder}, {3, ball}};

    /// Without any symmetry.
    const std::string smooth = "exp(0.7*x - 0.2*z)*sin(2*y + 1.3*z + 0.4) + cos(3*x - y + 1)";

    Field
    field(const std::string &text)
    {
      return Field(Formula(text, {.normal = true}));
    }

    Problem
    problem_on(const unsigned int dimension, const Domain &domain)
    {
      return {.dimension = dimension, .domain = domain, .mesh = make_mesh(dimension, domain)};
    }

    /// The problem whose solution is the formula.
    Problem
    manufactured(const unsigned int dimension,
                 const Domain      &domain,
                 const std::string &solution,
                 const Operator    &op = {})
    {
      Problem       problem = problem_on(dimension, domain);
      const Formula u(solution);
      Formula       source = op.reaction * u;
      Formula       flux;
      problem.equation.diffusion.assign(std::size_t(dimension) * dimension, 0.);
      for (std::size_t d = 0; d < dimension; ++d)
        {
          const Formula slope = op.diffusion[d] * u.derivative(variables[d]);
          source              = source - slope.derivative(variables[d]);
          flux = flux + slope * Formula(std::array{Variable::nx, Variable::ny, Variable::nz}[d]);
          problem.equation.diffusion[d * (dimension + 1)] = op.diffusion[d];
        }
      problem.equation.reaction       = op.reaction;
      problem.equation.source         = Field(source);
      problem.equation.exact_solution = Field(u);
      problem.boundaries["default"]   = {.value = Field(u)};
      for (unsigned int side = 0; side < 2 * dimension; ++side)
        if (const auto [type, coefficient] = op.sides[side]; type != BoundaryType::dirichlet)
          problem.boundaries[side_names[side]] = {type, Field(flux + coefficient * u), coefficient};
      return problem;
    }

    Result
    solve(const Problem                    &problem,
          const std::optional<unsigned int> degree,
          const SpectralOptions            &options   = {},
          const double                      tolerance = 1e-13)
    {
      return SpectralSolver(options).run(problem, {.degree = degree, .tolerance = tolerance});
    }

    /// Through the library, at points that include corners, the axis and the origin.
    double
    library_error(const Problem                   &problem,
                  const Operator                  &op,
                  const std::vector<unsigned int> &degrees,
                  const Options                   &options)
    {
      const Space space(problem.dimension, problem.domain, degrees);
      Data        data{space.expand(problem.equation.source)};
      for (unsigned int side = 0; side < space.n_sides(); ++side)
        data.sides[side] = space.expand(problem.conditions()[side].value, side);
      const Tensor u     = Poisson(space, op, options).solve(data);
      double       error = 0;
      for (unsigned int i = 0; i < 64; ++i)
        {
          Point coordinates;
          for (unsigned int d = 0; d < 3; ++d)
            coordinates[d] = std::lerp(space.axes()[d].lower,
                                       space.axes()[d].upper,
                                       std::array{0., 0.03, 0.62, 1.}[i >> (2 * d) & 3U]);
          const Point  point = space.position(coordinates);
          const double own =
            std::abs(space.evaluate(u, point) - (*problem.equation.exact_solution)(point));
          error = own <= error ? error : own;
          if (std::isnan(own))
            break;
        }
      return error;
    }

    bool
    warns(const Result &result, const std::string &words = "not resolved")
    {
      return std::ranges::any_of(result.notes, [&](const std::string &note) {
        return note.find(words) != std::string::npos;
      });
    }

    TEST(Poisson, SolvesOnEveryShapeWithADegreeADirection)
    {
      for (const auto &[dimension, domain] : shapes)
        for (const Algorithm algorithm : algorithms)
          for (const double reaction : {0., 3., 1e8})
            {
              const Operator            op{.diffusion = {2, 2, 2}, .reaction = reaction};
              std::vector<unsigned int> degrees = {33, 28, 30};
              degrees.resize(dimension);
              EXPECT_LT(library_error(
                          manufactured(dimension, domain, smooth, op), op, degrees, {algorithm}),
                        2e-12)
                << dimension << "D, shape " << static_cast<int>(domain.shape) << ", reaction "
                << reaction << ", algorithm " << static_cast<int>(algorithm);
            }
    }

    TEST(Poisson, IsExactForPolynomialsOfItsLeastDegree)
    {
      for (const auto &[dimension, domain] : shapes)
        for (const Algorithm algorithm : algorithms)
          {
            const bool    round = domain.shape != Shape::box;
            const Problem problem =
              manufactured(dimension,
                           domain,
                           round ? "(x - 2*y + z + 1)^4/100" : "(x^2 - x)*(y^2 + 1)*(z + 1)^2 + x");
            EXPECT_LT(library_error(problem, {}, {round ? 4U : 2U}, {algorithm}), 1e-12)
              << dimension << "D, shape " << static_cast<int>(domain.shape);
          }
    }

    TEST(Poisson, TakesAnyMixtureOfSidesOnABox)
    {
      const std::array<Side, 6> kinds = {{{},
                                          {BoundaryType::neumann},
                                          {BoundaryType::robin, 1e-9},
                                          {BoundaryType::robin, 2.5},
                                          {BoundaryType::robin, 3e3},
                                          {BoundaryType::robin, 1e12}}};
      std::mt19937              generator(7);
      for (unsigned int trial = 0; trial < 108; ++trial)
        {
          // Every pair of ends, in each dimension.
          const unsigned int dimension = 1 + trial / 36;
          Operator           op{.diffusion = {0.5, 2, 1.5}, .reaction = trial % 5 == 0 ? 2. : 0.};
          for (Side &side : op.sides)
            side = kinds[generator() % 6];
          op.sides[0] = kinds[trial % 6];
          op.sides[1] = kinds[trial / 6 % 6];
          if (std::ranges::all_of(std::span(op.sides).first(2UL * dimension), [](const Side &side) {
                return side.type != BoundaryType::dirichlet && side.coefficient < 1;
              }))
            op.reaction = 1;
          std::vector<unsigned int> degrees = {24, 19, 16};
          degrees.resize(dimension);
          for (const Algorithm algorithm : algorithms)
            EXPECT_LT(
              library_error(manufactured(dimension, box, smooth, op), op, degrees, {algorithm}),
              1e-11)
              << "trial " << trial << ", algorithm " << static_cast<int>(algorithm);
        }
    }

    TEST(Poisson, KeepsItsAccuracyAtHighDegree)
    {
      Operator mixed;
      mixed.sides[1] = {BoundaryType::neumann};
      mixed.sides[2] = {BoundaryType::robin, 2};
      for (const Algorithm algorithm : algorithms)
        {
          EXPECT_LT(library_error(manufactured(2, box, smooth), {}, {1024, 700}, {algorithm}),
                    1e-12);
          EXPECT_LT(
            library_error(manufactured(2, box, smooth, mixed), mixed, {300, 400}, {algorithm}),
            1e-12);
          EXPECT_LT(library_error(manufactured(2, disk, smooth), {}, {400}, {algorithm}), 1e-11);
          for (const Domain &domain : {cylinder, ball})
            EXPECT_LT(
              library_error(manufactured(3, domain, smooth), {}, {200, 40, 30}, {algorithm}),
              1e-10);
        }
    }

    TEST(Poisson, TheToleranceFixesTheStepsAndBoundsTheError)
    {
      const Problem problem = manufactured(2, Domain(), "sin(pi*x)*sin(pi*y)");
      const Space   space(2, Domain(), {200});
      for (const double tolerance : {1e-3, 1e-6, 1e-10})
        {
          const Options options{Algorithm::adi, tolerance};
          const double  thesis =
            std::log(4 * std::pow(199, 4)) * std::log(4 / tolerance) / (pi * pi);
          EXPECT_NEAR(Poisson(space, {}, options).iterations() / thesis, 0.85, 0.15);
          const double error = library_error(problem, {}, {200}, options);
          EXPECT_LT(error, tolerance);
          EXPECT_GT(error, tolerance / 100);
        }
    }

    TEST(Poisson, ChoosesTheFasterAlgorithm)
    {
      EXPECT_EQ(Poisson(Space(2, Domain(), {200})).algorithm(), Algorithm::diagonalization);
      EXPECT_EQ(Poisson(Space(2, Domain(), {8000, 50})).algorithm(), Algorithm::diagonalization);
      EXPECT_EQ(Poisson(Space(3, Domain(), {200})).algorithm(), Algorithm::diagonalization);
      EXPECT_EQ(
        Poisson(Space(2, Domain(), {2000}), {}, {.tolerance = 1e-2, .reused = false}).algorithm(),
        Algorithm::adi);
    }

    TEST(Poisson, IsSmoothThroughTheAxisEvenForRoughData)
    {
      for (const Domain &domain : {cylinder, ball})
        {
          const Space space(3, domain, {20});
          const Field rough = [](const Point &p) {
            return p[0] + 0.3 * p[1] > 0 ? 1 + p[2] : p[1];
          };
          Data data{space.expand(rough)};
          for (unsigned int side = 0; side < space.n_sides(); ++side)
            data.sides[side] = space.expand(rough, side);
          const Tensor u = Poisson(space).solve(data);
          for (const double z : {0., 0.4, -1.2})
            {
              // With a gradient on the axis, opposite points have the value there as their mean.
              const double centre = space.evaluate(u, {0, 0, z});
              for (const double angle : {0.3, 1.4, 2.9})
                {
                  const Point step = 1e-7 * Point(std::cos(angle), std::sin(angle), 0.5);
                  EXPECT_NEAR((space.evaluate(u, Point(0, 0, z) + step) +
                               space.evaluate(u, Point(0, 0, z) - step)) /
                                2,
                              centre,
                              1e-11);
                }
            }
        }
    }

    TEST(Poisson, FactoredAdiSolvesForALowRankSource)
    {
      Operator op{.reaction = 2};
      op.sides[0] = {BoundaryType::neumann};
      const Space  space(2, Domain(), {300, 40});
      LowRank      source{{301, 1}, {41, 1}};
      const Tensor in_x =
        Space(1, Domain(), {300}).expand(field("(2 + pi^2*(1/4 + 9))*cos(pi*x/2)"));
      const Tensor in_y = Space(1, Domain(), {40}).expand(field("sin(3*pi*x)"));
      std::ranges::copy(in_x.entries(), source.left.data());
      std::ranges::copy(in_y.entries(), source.right.data());
      const LowRank factors = solve_low_rank(space, op, source, 1e-13);
      Tensor        u(space.extents());
      std::copy_n(multiply(factors.left, factors.right, Transpose::no, Transpose::yes).data(),
                  u.size(),
                  u.entries().data());
      EXPECT_LT(factors.left.columns(), 60);
      for (const Point &p : {Point(0, 0.5), Point(0.3, 0.2), Point(0.9, 0.77)})
        EXPECT_NEAR(space.evaluate(u, p), std::cos(pi * p[0] / 2) * std::sin(3 * pi * p[1]), 1e-12);
    }

    TEST(Poisson, ThreadsGiveTheSameBits)
    {
      for (const auto &[dimension, domain] : std::span(shapes).subspan(1))
        for (const Algorithm algorithm : algorithms)
          {
            const Space space(dimension, domain, {dimension == 2 ? 200U : 34U});
            const auto  with = [&, &s = space](const unsigned int threads) {
              return Poisson(s, {}, {.algorithm = algorithm, .workers = {threads}})
                .solve({s.expand(field(smooth), interior, 0, {threads})});
            };
            EXPECT_TRUE(std::ranges::equal(with(1).entries(), with(3).entries()));
          }
    }

    TEST(Poisson, ThreadsKeepToTheAffinityMask)
    {
      const auto threads_seen = [](const unsigned int wanted) {
        std::mutex                lock;
        std::set<std::thread::id> seen;
        const Field               spy = [&](const Point &) {
          const std::lock_guard guard(lock);
          // A new thread waits for the others, so that one cannot take all the work.
          if (seen.insert(std::this_thread::get_id()).second)
            std::this_thread::sleep_for(std::chrono::milliseconds(100));
          return 0.;
        };
        Space(2, Domain(), {300}).sample(spy, interior, 0, {wanted});
        return seen.size();
      };
      cpu_set_t before;
      cpu_set_t one = {};
      ASSERT_EQ(sched_getaffinity(0, sizeof(before), &before), 0);
      CPU_SET(sched_getcpu(), &one);
      ASSERT_EQ(sched_setaffinity(0, sizeof(one), &one), 0);
      EXPECT_EQ(threads_seen(0), 1);
      EXPECT_EQ(threads_seen(2), 2);
      sched_setaffinity(0, sizeof(before), &before);
    }

    TEST(ParallelSpectral, ErrorsFluxesAndProbesOnEveryShape)
    {
      for (const auto &[dimension, domain] : shapes)
        {
          SCOPED_TRACE(std::to_string(dimension) + "D, shape " +
                       std::to_string(static_cast<int>(domain.shape)));
          // Its Laplacian is 2, so the fluxes add up to twice the volume.
          const Problem problem = manufactured(
            dimension, domain, dimension == 1 ? "x^2 + x" : "x^2 + y*z + z + exp(x)*sin(y + 1)");
          const Result result =
            solve(problem, 22, {.solver = dimension == 2 ? Algorithm::automatic : Algorithm::adi});
          const Quantities quantities = compute_quantities(problem, *result.solution);
          EXPECT_FALSE(warns(result));
          EXPECT_LT(quantities.error->max, 1e-12);
          EXPECT_LT(quantities.error->h1, 1e-11);

          const double r      = domain.radius;
          const double volume = domain.shape == Shape::box ? (dimension == 3 ? 1.5 : 2)
                                : domain.shape == Shape::ball
                                  ? 4 * pi * r * r * r / 3
                                  : pi * r * r * (dimension == 3 ? domain.height : 1);
          double       flux   = 0;
          for (const auto &[name, own] : quantities.boundary_flux)
            flux += own;
          EXPECT_NEAR(quantities.measure, volume, 1e-13);
          EXPECT_NEAR(flux, 2 * volume, 1e-10);
          if (domain.shape == Shape::box)
            continue;

          // The harmonic part has its value at the centre as its mean.
          EXPECT_NEAR(quantities.integral,
                      volume * (std::sin(1) + r * r / (domain.shape == Shape::ball ? 5 : 4)),
                      1e-12);
          const double              z      = dimension == 3 ? 1 : 0;
          const std::vector<Point>  points = {{0, 0, 0},
                                              {0, 0, 0.3 * z},
                                              {0, 0, -1.25 * z},
                                              {1e-5, -2e-5, 0.9 * z},
                                              {-1e-9, 1e-9, 1e-9 * z},
                                              {0.3, -0.4, 0.2 * z},
                                              {0, r, 0}};
          const std::vector<double> values = probe(*result.solution, points);
          for (std::size_t i = 0; i < points.size(); ++i)
            EXPECT_NEAR(values[i], (*problem.equation.exact_solution)(points[i]), 1e-12) << i;
        }
    }

    TEST(Spectral, GradientsAreRightOnTheAxis)
    {
      for (const auto &[dimension, domain] : std::span(shapes).subspan(3))
        {
          const Problem problem = manufactured(dimension, domain, "(x - 2*y + z + 1)^3");
          const Result  result  = solve(problem, 6);
          const auto    shape   = hypercube(dimension);
          const auto    evaluate =
            result.solution->evaluator(shape, {reference_cell(shape).vertices}, Sampled::gradients);
          Samples samples;
          for (std::size_t cell = 0; cell < result.solution->n_cells(); ++cell)
            {
              evaluate(cell, samples);
              for (std::size_t i = 0; i < samples.positions.size(); ++i)
                {
                  const Point slope(1, -2, dimension == 3 ? 1 : 0);
                  const Point exact = 3 * std::pow(dot(slope, samples.positions[i]) + 1, 2) * slope;
                  ASSERT_LT(norm(samples.gradients[i] - exact), 1e-10);
                  ASSERT_GT(samples.jacobians[i].determinant(), 0);
                }
            }
        }
    }

    TEST(ParallelSpectral, TheIntegralOfAnOscillatingSolutionIsExact)
    {
      Problem      problem = manufactured(2, Domain(), "cos(200*x)*sin(150*y)");
      const Result result  = solve(problem, 180);
      problem.equation.exact_solution.reset();
      EXPECT_NEAR(compute_quantities(problem, *result.solution).integral,
                  std::sin(200) * (1 - std::cos(150)) / 30000,
                  1e-12);
    }

    TEST(ParallelSpectral, PureNeumannHasZeroMeanAndNeedsCompatibleData)
    {
      Operator op;
      op.sides.fill({BoundaryType::neumann});
      for (const unsigned int dimension : {1, 2, 3})
        for (const Algorithm algorithm : algorithms)
          {
            Problem problem =
              manufactured(dimension, Domain(), "exp(x) - exp(1) + 1 + (x - 1/2)*(y + z^2)", op);
            EXPECT_LT(
              compute_quantities(problem, *solve(problem, 15, {algorithm}).solution).error->max,
              1e-12);
            problem.equation.source = 1.;
            EXPECT_TRUE(is_refused([&] { solve(problem, 15); }, "not compatible"));
          }
    }

    TEST(Spectral, DataThatJumpsAtCornersConvergesInside)
    {
      // By symmetry, one hot side gives the centre its share of the heat.
      for (const unsigned int dimension : {2, 3})
        for (const char *side : {"left", "top"})
          {
            Problem problem          = problem_on(dimension, Domain());
            problem.boundaries[side] = {.value = 1.};
            const auto error         = [&](const unsigned int degree) {
              const Result result = solve(problem, degree);
              EXPECT_TRUE(warns(result));
              return std::abs(probe(*result.solution, {{0.5, 0.5, dimension == 3 ? 0.5 : 0}})[0] -
                              0.5 / dimension);
            };
            EXPECT_LT(error(40), std::min(1e-4, error(20) / 4));
          }
    }

    TEST(ParallelSpectral, AnAutomaticDegreeRisesOnlyWhereItMust)
    {
      const Problem problem = manufactured(2, Domain(), "sin(200*x)*exp(y)");
      const Result  result  = solve(problem, {}, {}, 1e-12);
      EXPECT_EQ(result.degree, 192);
      EXPECT_EQ(result.dofs, 193 * 33);
      EXPECT_FALSE(warns(result));
      EXPECT_LT(compute_quantities(problem, *result.solution).error->max, 1e-11);
      EXPECT_TRUE(warns(solve(problem, {}, {.max_degree = 100}), "x at degree 100"));
      EXPECT_TRUE(warns(solve(problem, {}, {.degrees = {200, 6}}), "in y at degree 6"));

      Problem torsion         = problem_on(2, Domain());
      torsion.equation.source = 2.;
      EXPECT_LT(solve(torsion, {}, {}, 1e-6).degree, solve(torsion, {}, {}, 1e-12).degree);
    }

    TEST(ParallelSpectral, AnAutomaticDegreeIsNotFooledByAliasing)
    {
      Problem problem               = problem_on(2, {.shape = Shape::disk});
      problem.boundaries["default"] = {.value = field("cos(70*atan2(y, x))")};
      EXPECT_TRUE(warns(solve(problem, 32), "Fourier modes beyond"));
      const Result result = solve(problem, {});
      EXPECT_FALSE(warns(result));
      EXPECT_NEAR(probe(*result.solution, {{0.99, 0}})[0], std::pow(0.99, 70), 1e-11);
    }

    TEST(ParallelSpectral, HistoryIsAddedToTheSource)
    {
      // With f + 5u as its source and 5 more reaction, the solution is u again.
      for (const auto &[dimension, domain] : shapes)
        {
          Problem        problem = manufactured(dimension, domain, "exp(x/2 - y/4 + z/3)");
          const Settings settings{.degree = 16, .tolerance = 1e-13};
          SpectralSolver solver;
          const Result   first      = solver.run(problem, settings);
          problem.equation.reaction = 5.;
          solver.set_up(problem, settings);
          solver.set_right_hand_side(problem,
                                     {.history = {{7, first.solution}, {-2, first.solution}}});
          EXPECT_LT(compute_quantities(problem, *solver.solve(settings).solution).error->max,
                    1e-12);
        }
    }

    TEST(ParallelSpectral, RefusesWhatItCannotDoAndNamesAMethodThatCan)
    {
      const auto refused = [](const Domain                         &domain,
                              const std::function<void(Problem &)> &change,
                              const std::string                    &words) {
        Problem problem = problem_on(2, domain);
        change(problem);
        return is_refused([&] { solve(problem, 8); }, words);
      };
      EXPECT_TRUE(refused(
        box, [](Problem &p) { p.equation.diffusion = {field("1 + x^2")}; }, "constant (ldg"));
      EXPECT_TRUE(refused(
        box,
        [](Problem &p) {
          p.equation.diffusion = {2., 1., 1., 2.};
        },
        "diagonal"));
      EXPECT_TRUE(refused(
        box, [](Problem &p) { p.equation.diffusion = {-1.}; }, "positive"));
      EXPECT_TRUE(refused(
        disk,
        [](Problem &p) {
          p.equation.diffusion = {2., 0., 0., 1.};
        },
        "all directions"));
      EXPECT_TRUE(refused(
        box, [](Problem &p) { p.equation.reaction = -1.; }, "hps"));
      EXPECT_TRUE(refused(
        box,
        [](Problem &p) {
          p.equation.advection = {1., 0.};
        },
        "advection (hps"));
      EXPECT_TRUE(refused(
        box,
        [](Problem &p) {
          p.boundaries["top"] = {BoundaryType::robin, 0., field("x")};
        },
        "Boundary top/Coefficient"));
      EXPECT_TRUE(refused(
        box, [](Problem &p) { p.boundaries["default"] = {BoundaryType::periodic}; }, "periodic"));
      EXPECT_TRUE(refused(
        disk,
        [](Problem &p) { p.boundaries["circle"] = {BoundaryType::neumann}; },
        "Boundary circle/Type"));
      EXPECT_TRUE(refused(
        box,
        [](Problem &p) {
          p.domain.vertex_map = {field("2*x"), field("y")};
        },
        "Vertex map"));
      EXPECT_TRUE(refused(
        box, [](Problem &p) { p.equation.source = field("sqrt(1.9 - y)"); }, "finite"));
      EXPECT_TRUE(refused(
        {.shape = Shape::polygon, .vertices = {{0, 0}, {1, 0}, {0, 1}}},
        [](Problem &) {},
        "Mesh/Shape"));
      EXPECT_TRUE(is_refused([] { solve(problem_on(2, box), 1); }, "Degree"));
      EXPECT_TRUE(is_refused([] { solve(problem_on(3, box), 60000); }, "memory"));
      EXPECT_TRUE(is_refused(
        [] {
          solve(problem_on(3, box), 8, {.degrees = {8, 8}});
        },
        "Spectral/Degrees"));
    }
  } // namespace
} // namespace lobatto::spectral
