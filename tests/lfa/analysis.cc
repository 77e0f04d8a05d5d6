#include <lobatto/lfa/analysis.h>

#include <gtest/gtest.h>

#include <cmath>

namespace lobatto::lfa
{
  namespace
  {
    Stencil
    laplacian(const double first, const double second)
    {
      return finite_element_stencil({.angles = {first, second}});
    }

    /// A right angle at vertex 0 leaves the five-point stencil.
    const Stencil five_point = laplacian(90, 45);

    TEST(Fourier, GivesTheTextbookFactorsOfTheFivePointStencil)
    {
      // Trottenberg, Oosterlee and Schüller, Multigrid, chapters 2, 4 and 5.
      const auto factor = [](const Smoother smoother) {
        return smoothing_factor(
          five_point,
          {.smoother = smoother, .direction = 1, .post_smoothing = 1, .frequencies = 128});
      };
      EXPECT_NEAR(factor(Smoother::jacobi), 0.6, 0.002);
      EXPECT_NEAR(factor(Smoother::gauss_seidel), 0.5, 0.01);
      EXPECT_NEAR(factor(Smoother::line), 1 / std::sqrt(5.), 0.01);
      EXPECT_NEAR(factor(Smoother::zebra), 0.25, 0.002);
    }

    TEST(Fourier, ReproducesTableOneForTheDoublePorositySystem)
    {
      Matrix exchange(2, 2);
      exchange(0, 0) = exchange(1, 1) = 1e-4;
      exchange(0, 1) = exchange(1, 0) = -1e-4;
      const Stencil stencil = finite_element_stencil({{80, 80}, {1e-2, 1e-3}, exchange, 1. / 512});
      EXPECT_NEAR(two_grid_factor(stencil, {}), 0.049, 0.002);
      for (const unsigned int pre : {0, 1, 2})
        {
          Cycle cycle{.pre_smoothing = pre, .post_smoothing = 2 - pre};
          EXPECT_NEAR(three_grid_factor(stencil, cycle), pre == 0 ? 0.048 : 0.073, 0.002);
          cycle.shape = CycleShape::w;
          EXPECT_NEAR(three_grid_factor(stencil, cycle), 0.049, 0.002);
        }
    }

    TEST(Fourier, LinesMustRunAlongTheShortSideWhicheverVertexFacesIt)
    {
      const std::array stencils = {laplacian(10, 85), laplacian(85, 10), laplacian(85, 85)};
      for (unsigned int vertex = 0; vertex < 3; ++vertex)
        for (unsigned int direction = 0; direction < 3; ++direction)
          {
            const double factor =
              two_grid_factor(stencils[vertex], {.direction = direction, .frequencies = 32});
            if (direction == vertex)
              EXPECT_LT(factor, 0.06);
            else
              EXPECT_GT(factor, 0.6);
          }
    }

    TEST(Fourier, FindsTheWorstModeHoweverThinTheTriangle)
    {
      const double dense = two_grid_factor(laplacian(88, 88), {.frequencies = 512});
      for (const double angle : {88., 89.9, 89.999})
        EXPECT_NEAR(two_grid_factor(laplacian(angle, angle), {.frequencies = 16}), dense, 0.003);
    }

    TEST(Fourier, CoarseningGivesTheStencilOfTheCoarserMesh)
    {
      ReactionDiffusion system{{25, 110}, {2}, Matrix::identity(1), 0.5};
      const Stencil     coarse = coarsen(finite_element_stencil(system));
      system.mesh_size         = 1;
      for (std::size_t d = 0; d < 7; ++d)
        EXPECT_NEAR(coarse[d](0, 0), finite_element_stencil(system)[d](0, 0), 1e-13);
    }

    TEST(Fourier, ASystemHasTheWorstFactorOfItsScalarModes)
    {
      // Equal diffusion lets the sum and the difference of the components separate.
      Matrix exchange(2, 2);
      exchange(0, 0) = exchange(1, 1) = 30;
      exchange(0, 1) = exchange(1, 0) = -30;
      Matrix sink(1, 1);
      sink(0, 0) = 60;
      for (const Smoother smoother :
           {Smoother::jacobi, Smoother::gauss_seidel, Smoother::three_colour, Smoother::line})
        {
          const Cycle cycle{.smoother = smoother, .frequencies = 16};
          EXPECT_NEAR(
            two_grid_factor(finite_element_stencil({{50, 70}, {1, 1}, exchange}), cycle),
            std::max(two_grid_factor(laplacian(50, 70), cycle),
                     two_grid_factor(finite_element_stencil({{50, 70}, {1}, sink}), cycle)),
            1e-9);
        }
    }

    TEST(Fourier, SingularSymbolsGiveAnInfiniteFactor)
    {
      Stencil zero;
      zero.fill(Matrix(1, 1));
      EXPECT_TRUE(std::isinf(two_grid_factor(zero, {.frequencies = 8})));
    }

    TEST(Fourier, RefusesWhatIsNoTriangleStencilOrDirection)
    {
      EXPECT_THROW(laplacian(100, 80), std::invalid_argument);
      EXPECT_THROW(two_grid_factor({}, {}), std::invalid_argument);
      EXPECT_THROW(two_grid_factor(five_point, {.direction = 3}), std::invalid_argument);
    }
  } // namespace
} // namespace lobatto::lfa
