// Boundary fluxes and their balance in every method, where the gradient would give wrong ones.
#include <numbers>

#include "cases.h"

using namespace lobatto;
using namespace lobatto::test;

namespace
{
  /// The solver's default tolerance leaves less than this of the balance.
  constexpr double balanced = 1e-7;

  /// Linear elements take this many refinements in place of a high degree.
  constexpr unsigned int linear_refinements = 6;

  Quantities
  solve(const std::string &method_name, const Assignments &problem, const Assignments &resolution)
  {
    const Assignments linear = {"Degree=1",
                                "Mesh/Refinements=" + std::to_string(linear_refinements)};
    return run_case(read_case("",
                              problem + Assignments{"Method=" + method_name} +
                                (method_name == "semistructured" ? linear : resolution)))
      .quantities.value();
  }

  class ParallelFluxes : public testing::TestWithParam<std::string>
  {
  };
} // namespace

// On the unit square with an electrode on the top and on half the bottom, the gradient is singular
// where the lower one ends. A conformal map onto a rectangle gives the current 0.8196442.
TEST_P(ParallelFluxes, AreRightAtTheEndOfAnElectrode)
{
  const Quantities result = solve(GetParam(),
                                  {"Mesh/Shape=polygon",
                                   "Mesh/Vertices=0, 0; 0.5, 0; 1, 0; 1, 1; 0, 1",
                                   "Boundary default/Type=neumann",
                                   "Boundary 1/Value=0",
                                   "Boundary 4/Value=1"},
                                  {"Degree=8", "Mesh/Refinements=1"});
  EXPECT_NEAR(result.boundary_flux.at("4"), 0.8196442, 0.008);
  EXPECT_NEAR(result.boundary_flux.at("1"), -result.boundary_flux.at("4"), balanced);
  EXPECT_LT(result.imbalance.value(), balanced);
}

// Two layers in series carry the current 1 / (0.5 / 0.1 + 0.5 / 1e7).
TEST_P(ParallelFluxes, AreRightOnAGoodConductor)
{
  const Quantities result = solve(GetParam(),
                                  {"Mesh/Subdivisions=4",
                                   "Equation/Diffusion=if(x > 0.5, 1e7, 0.1)",
                                   "Boundary default/Type=neumann",
                                   "Boundary left/Value=0",
                                   "Boundary right/Value=1"},
                                  {"Degree=4"});
  EXPECT_NEAR(result.boundary_flux.at("left"), -0.2, 1e-5);
  EXPECT_NEAR(result.boundary_flux.at("right"), 0.2, 1e-4);
}

TEST_P(ParallelFluxes, AreRightForAnyRobinCoefficient)
{
  // The solution is a x with a + h a = h.
  for (const double h : {1e-3, 1., 1e4, 1e9, 1e14})
    {
      SCOPED_TRACE(h);
      const Quantities result = solve(GetParam(),
                                      {"Mesh/Subdivisions=3",
                                       "Boundary default/Type=neumann",
                                       "Boundary left/Value=0",
                                       "Boundary right/Type=robin",
                                       "Boundary right/Coefficient=" + std::to_string(h),
                                       "Boundary right/Value=" + std::to_string(h)},
                                      {"Degree=3"});
      const double     slope  = h / (1 + h);
      EXPECT_NEAR(result.boundary_flux.at("right"), slope, 1e-6 * slope);
      EXPECT_NEAR(result.boundary_flux.at("left"), -slope, 1e-6 * slope);
    }
}

// For u = exp(x) sin(2y) the four sides of the unit square have four different fluxes, which the
// residuals of the corners must be shared among.
TEST_P(ParallelFluxes, AreSharedOutWhereDirichletSidesMeet)
{
  const Quantities result = solve(GetParam(),
                                  {"Mesh/Subdivisions=2",
                                   "Equation/Diffusion=2",
                                   "Equation/Reaction=5",
                                   "Equation/Source=11*exp(x)*sin(2*y)",
                                   "Boundary default/Value=exp(x)*sin(2*y)"},
                                  {"Degree=10"});
  const double     bound  = GetParam() == "semistructured" ? 2e-3 : 1e-7;
  const double     e      = std::numbers::e;
  EXPECT_NEAR(result.boundary_flux.at("left"), -(1 - std::cos(2.)), bound);
  EXPECT_NEAR(result.boundary_flux.at("right"), e * (1 - std::cos(2.)), bound);
  EXPECT_NEAR(result.boundary_flux.at("bottom"), -4 * (e - 1), bound);
  EXPECT_NEAR(result.boundary_flux.at("top"), 4 * (e - 1) * std::cos(2.), bound);
  EXPECT_LT(result.imbalance.value(), balanced);
}

// However coarse the mesh, all of the source leaves the L-shaped domain of area 3.
TEST_P(ParallelFluxes, BalanceTheSourceOnACoarseMesh)
{
  const Quantities result = solve(GetParam(),
                                  {"Mesh/Shape=polygon",
                                   "Mesh/Vertices=0, 0; 1, 0; 1, 1; -1, 1; -1, -1; 0, -1",
                                   "Equation/Source=2"},
                                  {"Degree=2"});
  double           total  = 0;
  for (const auto &[name, flux] : result.boundary_flux)
    total += flux;
  EXPECT_NEAR(total, -6, 6 * balanced);
  EXPECT_LT(result.imbalance.value(), balanced);
}

// One backward Euler step from zero stores all that has come in.
TEST_P(ParallelFluxes, BalanceTheStorageOfATimeStep)
{
  const Assignments problem = {"Mesh/Subdivisions=2",
                               "Boundary default/Type=neumann",
                               "Boundary left/Value=1",
                               "Time/End time=0.1",
                               "Time/Scheme=backward_euler"};
  const Quantities  first = solve(GetParam(), problem + Assignments{"Time/Steps=1"}, {"Degree=4"});
  EXPECT_NEAR(first.boundary_flux.at("left"), first.integral / 0.1, 1e-6);

  // The second of two steps of that length stores the difference of the integrals.
  const Quantities second =
    solve(GetParam(), problem + Assignments{"Time/Steps=2", "Time/End time=0.2"}, {"Degree=4"});
  EXPECT_NEAR(second.boundary_flux.at("left"), (second.integral - first.integral) / 0.1, 1e-6);
  EXPECT_LT(second.imbalance.value(), balanced);
}

TEST_P(ParallelFluxes, VanishForAConstantSolution)
{
  const Quantities result =
    solve(GetParam(), {"Mesh/Subdivisions=3", "Boundary default/Value=300"}, {"Degree=4"});
  for (const auto &[name, flux] : result.boundary_flux)
    EXPECT_NEAR(flux, 0, 1e-5) << name;
  EXPECT_LT(result.imbalance.value(), balanced);
}

INSTANTIATE_TEST_SUITE_P(,
                         ParallelFluxes,
                         testing::Values("fekete", "hps", "ldg", "sem", "semistructured"),
                         [](const auto &parameter) { return parameter.param; });

TEST(ParallelSpecialFluxes, PassThroughPeriodicSides)
{
  for (const std::string method_name : {"hps", "ldg", "sem"})
    {
      SCOPED_TRACE(method_name);
      const Quantities result = solve(method_name,
                                      {"Mesh/Subdivisions=4",
                                       "Equation/Exact solution=sin(1 + 2*pi*x)*y",
                                       "Equation/Source=manufactured",
                                       "Boundary default/Value=exact",
                                       "Boundary left/Type=periodic",
                                       "Boundary right/Type=periodic"},
                                      {"Degree=10"});
      EXPECT_NEAR(result.boundary_flux.at("right"), std::numbers::pi * std::cos(1.), 1e-7);
      EXPECT_NEAR(result.boundary_flux.at("left"), -std::numbers::pi * std::cos(1.), 1e-7);
      EXPECT_LT(result.imbalance.value(), balanced);
    }
}

TEST(ParallelSpecialFluxes, LeaveThroughALevelSet)
{
  const Quantities result =
    solve("ldg",
          {"Geometry/Domain level set=(x - 0.5)^2 + (y - 0.5)^2 - 0.16", "Equation/Source=1"},
          {"Degree=3", "Mesh/Refinements=3"});
  EXPECT_NEAR(result.boundary_flux.at("cut"), -0.16 * std::numbers::pi, 1e-6);
  EXPECT_LT(result.imbalance.value(), balanced);
}

// A coefficient of 1e15 holds the circle at 1, above which the source raises u by (R² - r²) / 4.
TEST(ParallelSpecialFluxes, LeaveThroughALevelSetWithAHugeRobinCoefficient)
{
  const Quantities result = solve("ldg",
                                  {"Geometry/Domain level set=(x - 0.5)^2 + (y - 0.5)^2 - 0.16",
                                   "Equation/Source=1",
                                   "Equation/Exact solution=1.04 - ((x - 0.5)^2 + (y - 0.5)^2)/4",
                                   "Boundary cut/Type=robin",
                                   "Boundary cut/Coefficient=1e15",
                                   "Boundary cut/Value=1e15"},
                                  {"Degree=2", "Mesh/Refinements=3"});
  EXPECT_NEAR(result.boundary_flux.at("cut"), -0.16 * std::numbers::pi, 1e-5);
  EXPECT_LT(result.error.value().max, 1e-6);
}

// The flux is that of diffusion alone, and the balance allows for what the flow carries out.
TEST(ParallelSpecialFluxes, LeaveAdvectionToTheBalance)
{
  const Quantities result = solve("hps",
                                  {"Mesh/Subdivisions=2",
                                   "Equation/Advection=3; 0",
                                   "Boundary default/Type=neumann",
                                   "Boundary left/Value=1",
                                   "Boundary right/Value=exp(3)"},
                                  {"Degree=14"});
  EXPECT_NEAR(result.boundary_flux.at("left"), -3, 1e-8);
  EXPECT_NEAR(result.boundary_flux.at("right"), 3 * std::exp(3.), 1e-7);
  EXPECT_LT(result.imbalance.value(), balanced);
}

TEST(ParallelSpecialFluxes, BalanceInEachComponentOfASystem)
{
  const RunRecord   record = run_case(read_case("",
                                              {"Components=2",
                                                 "Degree=1",
                                                 "Mesh/Refinements=4",
                                                 "Equation/Reaction=3; -3; -3; 3",
                                                 "Equation/Source=1; 0"}));
  const Quantities &first  = record.quantities.value();
  const Quantities &second = record.further_components.at(0).quantities;

  // By symmetry each side takes a quarter, and the second component gets what the first hands over.
  const double exchanged = 3 * (first.integral - second.integral);
  EXPECT_NEAR(4 * first.boundary_flux.at("top"), exchanged - 1, 1e-7);
  EXPECT_NEAR(4 * second.boundary_flux.at("top"), -exchanged, 1e-7);
  EXPECT_LT(second.imbalance.value(), balanced);
}

TEST(ParallelSpecialFluxes, OfTheSpectralMethodBalanceAtALowDegree)
{
  for (const std::string shape : {"box", "disk"})
    for (const std::string dimension : {"2", "3"})
      {
        const std::string body = dimension == "3" && shape == "disk" ? "cylinder" : shape;
        SCOPED_TRACE(body + dimension);
        const Quantities result =
          solve("spectral",
                {"Dimension=" + dimension, "Mesh/Shape=" + body, "Equation/Source=1"},
                {"Degree=8"});
        double total = 0;
        for (const auto &[name, flux] : result.boundary_flux)
          total += flux;
        EXPECT_NEAR(total, -result.measure, balanced);
        EXPECT_LT(result.imbalance.value(), balanced);
      }
}
