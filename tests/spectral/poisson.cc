#include <gtest/gtest.h>
#include <sched.h>

#include <algorithm>
#include <mutex>
#include <numbers>
#include <numeric>
#include <random>
#include <set>
#include <thread>

#include "problems.h"

namespace lobatto::spectral
{
  namespace
  {
    using std::numbers::pi;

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

    TEST(Poisson, StripsAgreeWithAdiOnRoughData)
    {
      // Each pair of sides gives other chains, and the lengths decide which axis is cut.
      const std::array<Side, 4> kinds = {
        {{}, {BoundaryType::neumann}, {BoundaryType::robin, 2.5}, {BoundaryType::robin, 1e5}}};
      std::mt19937                           generator(3);
      std::uniform_real_distribution<double> uniform(-1, 1);
      for (unsigned int trial = 0; trial < 32; ++trial)
        {
          Operator op{.diffusion = {1, trial % 3 == 0 ? 1e3 : 1}, .reaction = trial % 2 * 50.};
          for (unsigned int side = 0; side < 4; ++side)
            op.sides[side] = kinds[trial < 8 ? trial / 2 : generator() % 4];
          const Space space(2, box, {250 + 3 * trial, 330 - 5 * trial});
          Tensor      u(space.extents());
          std::ranges::generate(u.entries(), [&] { return uniform(generator); });
          Tensor difference = u;
          Poisson(space, op, {Algorithm::adi}).solve_legendre(u);
          Poisson(space, op, {Algorithm::diagonalization}).solve_legendre(difference);
          difference.add(-1, u);
          const auto size = [](const Tensor &tensor) {
            const auto all = tensor.entries();
            return std::sqrt(std::inner_product(all.begin(), all.end(), all.begin(), 0.));
          };
          EXPECT_LT(size(difference), 1e-11 * size(u)) << "trial " << trial;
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
  } // namespace
} // namespace lobatto::spectral
