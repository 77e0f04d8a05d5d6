// The identities that loops around a solver rely on, in every method that offers a DiscreteSystem.
#include <lobatto/analysis/discrete_system.h>
#include <lobatto/base/parallel.h>
#include <lobatto/mesh/make_mesh.h>

#include <numbers>
#include <numeric>

#include "cases.h"

using namespace lobatto;
using namespace lobatto::test;
using Vector = internal::DiscreteSystem::Vector;

namespace
{
  /// A method that has solved -Δu = 2π² sin(πx) sin(πy) on the unit square.
  class ParallelDiscreteSystem : public testing::TestWithParam<std::string>
  {
  protected:
    ParallelDiscreteSystem()
      : is_linear(GetParam() == "semistructured")
      , bound(is_linear ? 2e-3 : 1e-7)
      , job(read_case("",
                      {is_linear ? "Degree=1" : "Degree=9",
                       is_linear ? "Mesh/Refinements=5" : "Mesh/Refinements=0",
                       "Mesh/Subdivisions=3, 2",
                       "Solver/Tolerance=1e-12",
                       "Equation/Source=2*pi^2*sin(pi*x)*sin(pi*y)"}))
      , solver(make_solver(GetParam()))
    {
      job.problem.mesh = make_mesh(job.problem.dimension, job.problem.domain);
      solution         = solver->run(job.problem, job.settings).solution;
      system           = internal::discrete_system_of(*solver);
      system->add_unknowns(*solution, 1, unknowns);
    }

    static double
    product(const Vector &a, const Vector &b)
    {
      return parallel::sum(std::inner_product(a.begin(), a.end(), b.begin(), 0.), MPI_COMM_WORLD);
    }

    Vector
    solve(Vector loads) const
    {
      Vector result;
      EXPECT_TRUE(system->solve(std::move(loads), result, job.settings).converged);
      return result;
    }

    double
    centre_value(Vector vector) const
    {
      return probe(*system->make_solution(std::move(vector)), {{0.5, 0.5, 0}})[0];
    }

    static constexpr double eigenvalue = 2 * std::numbers::pi * std::numbers::pi;

    bool                            is_linear;
    double                          bound;
    Case                            job;
    std::unique_ptr<Solver>         solver;
    std::shared_ptr<const Solution> solution;
    internal::DiscreteSystem       *system = nullptr;
    Vector                          unknowns;
  };
} // namespace

TEST_P(ParallelDiscreteSystem, CombinesSolutions)
{
  Vector sum;
  system->add_unknowns(*solution, 2, sum);
  system->add_unknowns(*solution, 0.5, sum);
  EXPECT_NEAR(centre_value(sum), 2.5, 2.5 * bound);
}

TEST_P(ParallelDiscreteSystem, HasTheMassOfTheFunction)
{
  EXPECT_NEAR(product(unknowns, system->mass_product(unknowns)), 0.25, bound);
}

// The residual of 3 u is b - 3 A u = -2 b, and the correction leads back to u.
TEST_P(ParallelDiscreteSystem, CorrectsAWrongSolutionFromItsResidual)
{
  Vector wrong;
  system->add_unknowns(*solution, 3, wrong);
  const Vector residual = system->residual(wrong);
  EXPECT_NEAR(product(unknowns, residual), -2 * eigenvalue / 4, eigenvalue * bound);
  internal::add_scaled(1, solve(residual), wrong);
  EXPECT_NEAR(centre_value(wrong), centre_value(unknowns), 1e-9);
}

// Inverse iteration from a function that is no eigenfunction finds the lowest eigenvalue.
TEST_P(ParallelDiscreteSystem, ServesAnEigenvalueLoop)
{
  job.problem.equation.source = 1.;
  solver->set_right_hand_side(job.problem, {});
  Vector mode;
  system->add_unknowns(*solver->solve(job.settings).solution, 1, mode);
  double quotient = 0;
  for (unsigned int step = 0; step < 8; ++step)
    {
      const Vector loads = system->mass_product(mode);
      Vector       next  = solve(loads);
      quotient           = product(mode, loads) / product(next, loads);
      mode               = std::move(next);
    }
  EXPECT_NEAR(quotient, eigenvalue, eigenvalue * bound);
}

TEST_P(ParallelDiscreteSystem, TakesNewCoefficientsAndKeepsItsNumbering)
{
  job.problem.equation.diffusion = {Field(3.)};
  job.problem.equation.reaction  = eigenvalue;
  system->update_operator(job.problem, job.settings);
  system->set_data(job.problem, 0, {});

  // The operator is now four times as large on this mode, and the old unknowns still mean the same.
  internal::add_scaled(1, solve(system->residual(unknowns)), unknowns);
  EXPECT_NEAR(centre_value(unknowns), 0.25, bound);
  EXPECT_NEAR(probe(*solution, {{0.5, 0.5, 0}})[0], 1, bound);
}

TEST_P(ParallelDiscreteSystem, RefusesTheSolutionOfAnotherSolver)
{
  const Result other = make_solver(GetParam())->run(job.problem, job.settings);
  EXPECT_THROW(system->add_unknowns(*other.solution, 1, unknowns), std::invalid_argument);
}

INSTANTIATE_TEST_SUITE_P(,
                         ParallelDiscreteSystem,
                         testing::Values("fekete", "hps", "ldg", "sem", "semistructured"),
                         [](const auto &parameter) { return parameter.param; });
