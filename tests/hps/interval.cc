#include <support/refusal.h>

#include "problems.h"

using namespace lobatto;
using namespace lobatto::test;

TEST(ParallelInterval, TakesEveryKindOfEnd)
{
  const Terms terms = {{"2 + sin(x)"}, {"x^2"}, "-40*x"};
  for (const unsigned int cells : {1, 4})
    {
      Manufactured problem(grid(cells, 1), "sin(9*x)", terms, 1);
      EXPECT_LT(errors(problem, solve(problem, 30)).h1, 1e-12);
      EXPECT_LT(
        error(problem.set("left", BoundaryType::neumann).set("right", BoundaryType::robin, 2), 30),
        1e-12);
      for (const BoundaryType type : {BoundaryType::neumann, BoundaryType::periodic})
        EXPECT_LT(
          error(Manufactured(grid(cells, 1), "sin(2*pi*x + 1)", {}, 1).set("default", type), 30),
          1e-12);
    }
  Manufactured resonant(grid(2, 1), "exp(x)", {.reaction = "-4*pi^2"}, 1);
  EXPECT_TRUE(is_refused([&] { solve(resonant, 24); }, "the problem is singular"));
  EXPECT_LT(error(resonant.set("left", BoundaryType::neumann), 24), 1e-12);
}

TEST(ParallelInterval, ConvergesWithAnOrderAboveTheDegree)
{
  const Terms terms = {{"2 + sin(x)"}, {"1 + x"}, "-4*x"};
  for (const unsigned int degree : {1, 2, 5})
    {
      const auto on = [&](const unsigned int cells) {
        return error(
          Manufactured(grid(cells, 1), "sin(9*x)", terms, 1).set("right", BoundaryType::neumann),
          degree);
      };
      EXPECT_NEAR(std::log2(on(16) / on(32)), degree + 1, 0.1);
    }
}

TEST(ParallelInterval, TheFluxIsContinuousAcrossAJumpInsideACell)
{
  Problem problem{.dimension = 1};
  problem.equation.diffusion        = {Field(Formula("if(x < 0.3, 1, 1000)"))};
  problem.equation.exact_solution   = Field(Formula("min(x, 0.3 + (x - 0.3)/1000)"));
  problem.boundaries["right"].value = *problem.equation.exact_solution;
  for (const unsigned int cells : {7, 64, 333})
    {
      problem.mesh = make_mesh(1, grid(cells, 1));
      EXPECT_LT(error(problem, 12), 0.1 / cells);
    }
}
