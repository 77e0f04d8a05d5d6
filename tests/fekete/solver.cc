#include <lobatto/base/parallel.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/output/quantities.h>

#include <gtest/gtest.h>

#include <numbers>

#include "support/refusal.h"

namespace lobatto
{
  namespace
  {
    using std::numbers::pi;
    using Kind = FeketeOptions::Solver;

    Problem
    problem_on(const Domain &domain)
    {
      return {.domain = domain, .mesh = make_mesh(2, domain)};
    }

    Result
    solve(const Problem     &problem,
          const unsigned int degree,
          const Kind         kind         = Kind::vertex_star,
          MPI_Comm           communicator = MPI_COMM_WORLD)
    {
      Result result =
        FeketeSolver({kind}).run(problem, {.degree = degree, .tolerance = 1e-13}, communicator);
      EXPECT_TRUE(result.convergence.converged);
      return result;
    }

    Errors
    errors(const Problem &problem, const Result &result)
    {
      return compute_quantities(problem, *result.solution).error.value();
    }

    /// u = exp(x) sin(2y), under a full variable tensor and a reaction, with Dirichlet data.
    Problem
    anisotropic_problem(const Domain &domain)
    {
      const auto u       = [](const Point &p) { return std::exp(p[0]) * std::sin(2 * p[1]); };
      Problem    problem = problem_on(domain);
      problem.equation   = {.diffusion = {[](const Point &p) { return 3 + p[0]; }, 0.5, 0.5, 1.},
                            .reaction  = [](const Point &p) { return 1 + p[1] * p[1]; },
                            .source =
                              [=](const Point &p) {
                              return (1 + p[1] * p[1] - p[0]) * u(p) -
                                     2 * std::exp(p[0]) * std::cos(2 * p[1]);
                            },
                            .exact_solution = u};
      problem.boundaries["default"] = {BoundaryType::dirichlet, u};
      return problem;
    }

    /// n·A grad u + coefficient u of that problem.
    Field
    anisotropic_flux(const double coefficient)
    {
      return [=](const Point &p, const Point &n, double) {
        const double u   = std::exp(p[0]) * std::sin(2 * p[1]);
        const double u_y = 2 * std::exp(p[0]) * std::cos(2 * p[1]);
        return n[0] * ((3 + p[0]) * u + u_y / 2) + n[1] * (u / 2 + u_y) + coefficient * u;
      };
    }

    const Domain l_shape{.shape    = Shape::polygon,
                         .vertices = {{0, 0}, {1, 0}, {1, 1}, {-1, 1}, {-1, -1}, {0, -1}}};

    /// Boxes of equal size that lie apart, each a region and a boundary of its own.
    std::shared_ptr<CoarseMesh>
    two_islands()
    {
      auto mesh        = std::make_shared<CoarseMesh>();
      mesh->regions    = {{{1, "first"}, {2, "second"}}, {{0}, {1}}};
      mesh->boundaries = mesh->regions;
      for (const unsigned int k : {0, 1})
        {
          for (const Point &corner : reference_cell(CellShape::quadrilateral).vertices)
            mesh->vertices.push_back(corner + Point(2. * k, 0));
          mesh->cells.push_back({CellShape::quadrilateral,
                                 {4 * k, 4 * k + 1, 4 * k + 2, 4 * k + 3},
                                 k,
                                 {k, k, k, k, interior_face, interior_face}});
        }
      return mesh;
    }
  } // namespace

  TEST(ParallelFekete, ReproducesPolynomialsOfItsDegree)
  {
    for (const unsigned int degree : {1, 2, 3, 4, 7, 13, 24})
      {
        const double n       = degree;
        const auto   along   = [](const Point &p) { return (3.5 + p[0] - 2 * p[1]) / 6.5; };
        const auto   u       = [=](const Point &p) { return std::pow(along(p), n); };
        Problem      problem = problem_on(l_shape);
        // The direction (1, -2) gives the form of this tensor the value 2 - 2 + 4.
        problem.equation              = {.diffusion = {2., 0.5, 0.5, 1.},
                                         .reaction  = 3.,
                                         .source =
                                           [=](const Point &p) {
                                return 3 * u(p) -
                                       4 * n * (n - 1) * std::pow(along(p), n - 2) / (6.5 * 6.5);
                              },
                                         .exact_solution = u};
        problem.boundaries["default"] = {BoundaryType::dirichlet, u};
        const Result result           = solve(problem, degree);
        EXPECT_LT(errors(problem, result).max, 1e-12) << "degree " << degree;
        // Six vertices, nine edges and four cells.
        EXPECT_EQ(result.dofs, 6 + 9 * (degree - 1) + 2 * (degree - 1) * (degree - 2));
      }
  }

  TEST(ParallelFekete, ConvergesWithOrderDegreePlusOne)
  {
    for (const unsigned int degree : {1, 2, 3, 5})
      {
        std::vector<Errors> levels;
        for (const unsigned int refinements : {3, 4})
          {
            Problem problem             = anisotropic_problem({.refinements = refinements});
            problem.boundaries["top"]   = {BoundaryType::robin, anisotropic_flux(2), 2.};
            problem.boundaries["right"] = {BoundaryType::neumann, anisotropic_flux(0)};
            levels.push_back(errors(problem, solve(problem, degree)));
          }
        EXPECT_NEAR(std::log2(levels[0].l2 / levels[1].l2), degree + 1, 0.15);
        EXPECT_NEAR(std::log2(levels[0].h1 / levels[1].h1), degree, 0.15);
      }
  }

  TEST(ParallelFekete, IsSpectrallyAccurateOnTheDisk)
  {
    Problem problem = anisotropic_problem({.shape = Shape::disk, .refinements = 1});
    EXPECT_LT(errors(problem, solve(problem, 14)).max, 1e-10);
    problem.boundaries["default"] = {BoundaryType::robin, anisotropic_flux(1), 1.};
    EXPECT_LT(errors(problem, solve(problem, 14, Kind::direct)).max, 1e-10);
  }

  TEST(ParallelFekete, AnswerDoesNotDependOnRanksOrSolver)
  {
    // The first mesh has two cells, so that a rank is empty.
    for (const Domain &domain : {Domain(),
                                 Domain{.subdivisions = {5, 3},
                                 .refinements         = 1,
                                 .refine_at_points    = {{0.4, 0.5}},
                                 .point_refinements   = 4}})
      {
        const Problem            problem = anisotropic_problem(domain);
        const std::vector<Point> points  = {{0.1, 0.2}, {0.4, 0.5}, {0.9, 0.7}};
        const Result             serial  = solve(problem, 4, Kind::vertex_star, MPI_COMM_SELF);
        EXPECT_NEAR(solve(problem, 4).convergence.iterations, serial.convergence.iterations, 1);
        for (const Kind kind : {Kind::vertex_star, Kind::direct})
          {
            const Result result = solve(problem, 4, kind);
            EXPECT_EQ(result.dofs, serial.dofs);
            for (std::size_t i = 0; i < points.size(); ++i)
              EXPECT_NEAR(
                probe(*result.solution, points)[i], probe(*serial.solution, points)[i], 1e-11);
          }
      }
  }

  TEST(ParallelFekete, IterationsGrowWithNeitherDegreeNorMesh)
  {
    for (const auto &[degree, refinements] : {std::pair(4U, 2U), {4, 6}, {12, 3}, {24, 2}})
      {
        const Result result =
          FeketeSolver().run(problem_on({.refinements = refinements}),
                             {.degree = degree, .tolerance = 1e-8, .measure_convergence = true});
        EXPECT_LE(result.convergence.iterations, 20U);
        EXPECT_LT(result.convergence.lambda_max.value() / result.convergence.lambda_min.value(),
                  4.5);
      }
  }

  TEST(ParallelFekete, FallsBackOnAFactorisationWhenCellsAreStretched)
  {
    Problem problem  = problem_on({.upper_corner = {1000, 1}, .subdivisions = {12, 12}});
    problem.equation = {
      .source = 2e-6, .exact_solution = [](const Point &p) { return p[0] * (2000 - p[0]) / 1e6; }};
    problem.boundaries  = {{"left", {}}, {"default", {BoundaryType::neumann}}};
    const Result result = solve(problem, 4);
    EXPECT_LT(errors(problem, result).max, 1e-6);
    EXPECT_NEAR(result.convergence.iterations, 203, 2);
    EXPECT_NE(result.notes.at(0).find("a factorisation took over"), std::string::npos);
    EXPECT_FALSE(FeketeSolver({.fallback_iterations = 0})
                   .run(problem, {.degree = 4, .max_iterations = 210})
                   .convergence.converged);
  }

  TEST(ParallelFekete, PointRefinementResolvesACornerSingularity)
  {
    Domain domain            = l_shape;
    domain.refinements       = 1;
    domain.refine_at_points  = {{0, 0}};
    domain.point_refinements = 20;
    Problem    problem       = problem_on(domain);
    const auto u             = [](const Point &p) {
      return std::cbrt(dot(p, p)) *
             std::sin(2 * (std::atan2(-p[0] - p[1], p[1] - p[0]) + 3 * pi / 4) / 3);
    };
    problem.equation.exact_solution = u;
    problem.boundaries["default"]   = {BoundaryType::dirichlet, u};
    EXPECT_LT(errors(problem, solve(problem, 10)).l2, 1e-9);
  }

  TEST(ParallelFekete, DirichletDataMayJumpAtACorner)
  {
    // Four rotations of this problem sum to u = 1.
    Problem lid           = problem_on({.subdivisions = {4, 4}});
    lid.boundaries["top"] = {BoundaryType::dirichlet, 1.};
    EXPECT_NEAR(probe(*solve(lid, 10).solution, {{0.5, 0.5}})[0], 0.25, 1e-8);

    // The polar angle, for which the formula gives no value at the origin.
    Problem wedge               = problem_on({.subdivisions = {2, 2}});
    wedge.boundaries["default"] = {BoundaryType::dirichlet,
                                   [](const Point &p) { return std::asin(p[1] / norm(p)); }};
    EXPECT_NEAR(probe(*solve(wedge, 10).solution, {{0.6, 0.3}})[0], std::atan(0.5), 1e-5);
    wedge.boundaries["default"].value = [](const Point &p) { return std::log(norm(p)); };
    EXPECT_TRUE(test::is_refused([&] { solve(wedge, 4); }, "(0, 0)"));
  }

  TEST(ParallelFekete, MatchesFluxesAcrossACoefficientJump)
  {
    // The flux 1 flows through both layers. The second formula is not finite in the first.
    Problem problem =
      problem_on({.upper_corner = {2, 1}, .subdivisions = {2, 1}, .refinements = 1});
    auto mesh               = std::make_shared<CoarseMesh>(*problem.mesh);
    mesh->regions           = {{{1, "hard"}, {2, "soft"}}, {{0}, {1}}};
    mesh->cells[1].region   = 1;
    problem.mesh            = mesh;
    problem.regions["hard"] = {.diffusion      = std::vector<Field>{1e6, 0., 0., 1.},
                               .exact_solution = [](const Point &p) { return p[0] / 1e6; }};
    problem.regions["soft"] = {
      .diffusion = std::vector<Field>{[](const Point &p) { return 1 + 0 * std::sqrt(p[0] - 1); }},
      .exact_solution = [](const Point &p) { return 1e-6 + p[0] - 1; }};
    problem.boundaries = {
      {"left", {}}, {"right", {BoundaryType::neumann, 1.}}, {"default", {BoundaryType::neumann}}};
    EXPECT_LT(errors(problem, solve(problem, 3)).max, 1e-11);
  }

  TEST(ParallelFekete, SingularProblemsHaveZeroMeanOnEachFloatingPiece)
  {
    const auto u = [](const Point &p) { return std::cos(pi * p[0]); };
    Problem    problem{.domain = {.refinements = 2}, .mesh = two_islands()};
    problem.equation   = {.source         = [=](const Point &p) { return pi * pi * u(p); },
                          .exact_solution = u};
    problem.boundaries = {{"default", {BoundaryType::neumann}}};
    for (const Kind kind : {Kind::vertex_star, Kind::direct})
      EXPECT_LT(errors(problem, solve(problem, 10, kind)).max, 1e-11);
    // At degree 1 the quadrature of the source has a defect that the data has not.
    EXPECT_LT(errors(problem, solve(problem, 1)).max, 0.2);

    problem.boundaries["first"]             = {BoundaryType::dirichlet,
                                               [=](const Point &p) { return u(p) + 5; }};
    problem.regions["first"].exact_solution = problem.boundaries["first"].value;
    EXPECT_LT(errors(problem, solve(problem, 10)).max, 1e-11);

    problem.boundaries["second"] = {BoundaryType::neumann, 0.25};
    EXPECT_TRUE(test::is_refused([&] { solve(problem, 4); }, "the defect is 1 "));
  }

  TEST(ParallelFekete, OneSetUpServesManyRightHandSides)
  {
    // Backward Euler with step 1/2 is exact for u = t (x² + y).
    const auto u       = [](const Point &p, const double t) { return t * (p[0] * p[0] + p[1]); };
    Problem    problem = problem_on({.subdivisions = {3, 2}});
    problem.equation   = {.reaction = 2.,
                          .source = [=](const Point &p, const double t) { return u(p, 1) - 2 * t; }};
    problem.boundaries["default"] = {BoundaryType::dirichlet, u};

    const Settings settings{.degree = 3, .tolerance = 1e-13};
    FeketeSolver   solver;
    Result         result = solver.run(anisotropic_problem(problem.domain), settings);
    solver.set_up(problem, settings);
    for (const double time : {0.5, 1., 1.5})
      {
        solver.set_right_hand_side(problem, {time, {{time > 0.5 ? 2. : 0., result.solution}}});
        result = solver.solve(settings);
        EXPECT_NEAR(probe(*result.solution, {{0.3, 0.6}})[0], u({0.3, 0.6}, time), 1e-12);
      }
  }

  TEST(ParallelFekete, TellsDefiniteFromIndefinite)
  {
    // The two lowest eigenvalues are 2π² and 5π². The source is orthogonal to the first mode.
    const auto u = [](const Point &p) { return std::sin(2 * pi * p[0]) * std::sin(pi * p[1]); };
    Problem    problem = problem_on({.subdivisions = {2, 2}});
    problem.equation   = {.reaction       = -19.,
                          .source         = [=](const Point &p) { return (5 * pi * pi - 19) * u(p); },
                          .exact_solution = u};
    EXPECT_LT(errors(problem, solve(problem, 14)).max, 1e-8);
    for (const Kind kind : {Kind::vertex_star, Kind::direct})
      for (const double reaction : {-20., -100., -1e4})
        {
          problem.equation.reaction = reaction;
          EXPECT_TRUE(test::is_refused([&] { solve(problem, 8, kind); }, "indefinite"));
        }
  }

  TEST(ParallelFekete, RefusesWhatItCannotSolveOnEveryRank)
  {
    const auto refused = [](const Equation &equation, const std::string &words) {
      Problem problem  = problem_on({.refinements = 3});
      problem.equation = equation;
      return test::is_refused([&] { solve(problem, 3); }, words);
    };
    EXPECT_TRUE(refused({.advection = {1., 0.}}, "Advection"));
    EXPECT_TRUE(
      refused({.diffusion = {[](const Point &p) { return p[0] + p[1] - 0.1; }}}, "positive"));
    EXPECT_TRUE(refused({.diffusion = {1., 2., 2., 1.}}, "not positive definite"));
    EXPECT_TRUE(refused({.diffusion = {1., 0.5, 0., 1.}}, "not symmetric"));
    EXPECT_TRUE(
      refused({.source = [](const Point &p) { return std::sqrt(p[0] + p[1] - 0.1); }}, "at ("));
    EXPECT_TRUE(test::is_refused([] { solve(problem_on({}), 25); }, "1 to 24"));
    EXPECT_TRUE(test::is_refused([] { solve(problem_on({.refinements = 25}), 4); }, "memory"));
  }
} // namespace lobatto
