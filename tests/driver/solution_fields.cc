// The solution of one problem as the data of another, between all methods and across ranks.
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/physics/solution_field.h>

#include <support/refusal.h>

#include "cases.h"

using namespace lobatto;
using namespace lobatto::test;

namespace
{
  Case
  make_case(const Assignments &assignments)
  {
    Case job(read_case("", Assignments{"Solver/Tolerance=1e-12"} + assignments));
    job.problem.mesh = make_mesh(job.problem.dimension, job.problem.domain);
    return job;
  }

  Assignments
  resolution(const std::string &method_name, const std::string &subdivisions)
  {
    if (method_name == "spectral")
      return {};
    if (method_name == "semistructured")
      return {"Degree=1", "Mesh/Refinements=5", "Mesh/Subdivisions=" + subdivisions};
    return {"Degree=9", "Mesh/Subdivisions=" + subdivisions};
  }

  /// Solves for a given function, and lets the solver go.
  Field
  solve_for(const std::string &formula, const std::string &method_name, const Assignments &mesh)
  {
    const Case job = make_case(mesh + Assignments{"Equation/Exact solution=" + formula,
                                                  "Equation/Source=manufactured",
                                                  "Boundary default/Value=exact"});
    return as_field(*make_solver(method_name)->run(job.problem, job.settings).solution);
  }

  double
  l2_error(const std::string &method_name, const Case &job)
  {
    const Result result = make_solver(method_name)->run(job.problem, job.settings);
    return compute_quantities(job.problem, *result.solution).error.value().l2;
  }

  double
  bound_for(const std::string &first, const std::string &second)
  {
    return first == "semistructured" || second == "semistructured" ? 1e-3 : 1e-8;
  }
} // namespace

// The function w = exp(x) sin(2y) solves -Δw = 3 w, and its derivatives give its Neumann data.
TEST(ParallelSolutionFields, AreSourcesAndBoundaryValuesOnAnotherMesh)
{
  for (const Method &first : built_in_methods())
    {
      const Field w = solve_for("exp(x)*sin(2*y)", first.name, resolution(first.name, "3, 2"));
      for (const Method &second : built_in_methods())
        {
          SCOPED_TRACE(first.name + " into " + second.name);
          Case job = make_case(resolution(second.name, "2, 5") +
                               Assignments{"Equation/Exact solution=exp(x)*sin(2*y)"});
          if (second.name == "spectral")
            job.settings.degree = 20;
          job.problem.equation.source = compose({w}, [](const auto u) { return 3 * u[0]; });
          job.problem.boundaries["default"].value = w;
          if (first.name != "semistructured")
            job.problem.boundaries["right"] = {BoundaryType::neumann, w.derivative(0)};
          EXPECT_LT(l2_error(second.name, job), bound_for(first.name, second.name));
        }
    }
}

// Kirchhoff's transform of -div((1 + u) grad u) = 0 between u = 0 and u = 1 gives
// u = sqrt(1 + 3x) - 1. Picard's iteration needs the last solution on ghost cells too.
TEST(ParallelSolutionFields, AreCoefficientsOnTheirOwnMesh)
{
  for (const std::string name : {"fekete", "hps", "ldg", "sem", "semistructured"})
    {
      SCOPED_TRACE(name);
      Case job = make_case(resolution(name, "4, 2") + Assignments{"Boundary default/Type=neumann",
                                                                  "Boundary left/Value=0",
                                                                  "Boundary right/Value=1"});
      const std::unique_ptr<Solver> solver = make_solver(name);
      Result                        result = solver->run(job.problem, job.settings);
      for (unsigned int step = 0; step < 10; ++step)
        {
          job.problem.equation.diffusion = {
            compose({as_field(*result.solution)}, [](const auto u) { return 1 + u[0]; })};
          solver->set_up(job.problem, job.settings);
          solver->set_right_hand_side(job.problem, {});
          result = solver->solve(job.settings);
        }
      EXPECT_NEAR(
        probe(*result.solution, {{0.4, 0.3, 0}})[0], std::sqrt(2.2) - 1, bound_for(name, name));
    }
}

// The slope of |x - 1/2| jumps on faces where these methods have quadrature points, and each cell
// must get its own side. With the diffusion 2 + slope, the layers have the resistances 1/2 and 1/6.
TEST(ParallelSolutionFields, KeepTheirJumpsOnFaces)
{
  for (const std::string name : {"sem", "ldg"})
    {
      SCOPED_TRACE(name);
      const Assignments mesh  = {"Degree=4", "Mesh/Subdivisions=4"};
      const Case        first = make_case(mesh + Assignments{"Equation/Reaction=1e14",
                                                      "Equation/Source=1e14*abs(x - 0.5)",
                                                      "Boundary default/Type=neumann"});
      const Field kink = as_field(*make_solver(name)->run(first.problem, first.settings).solution);

      Case job                       = make_case(mesh + Assignments{"Boundary default/Type=neumann",
                                              "Boundary left/Value=0",
                                              "Boundary right/Value=1"});
      job.problem.equation.diffusion = {
        compose({kink.derivative(0)}, [](const auto slope) { return 2 + slope[0]; })};
      const Result result = make_solver(name)->run(job.problem, job.settings);
      EXPECT_NEAR(probe(*result.solution, {{0.5, 0.4, 0}})[0], 0.75, 1e-7);
    }
}

TEST(ParallelSolutionFields, PassBetweenCurvedMeshesIn3D)
{
  const Assignments ball = {"Dimension=3", "Mesh/Shape=ball", "Mesh/Radius=0.5"};
  const Field       w    = solve_for("exp(x)*sin(y + z)", "spectral", ball);
  Case job = make_case(ball + Assignments{"Degree=9", "Equation/Exact solution=exp(x)*sin(y + z)"});
  job.problem.equation.source             = w;
  job.problem.boundaries["default"].value = w;
  EXPECT_LT(l2_error("sem", job), 1e-6);
}

TEST(ParallelSolutionFields, AreRefusedOutsideTheirDomain)
{
  Case job = make_case({"Degree=3", "Mesh/Subdivisions=4, 2", "Mesh/Upper corner=2, 1"});
  job.problem.equation.source = solve_for("x*y", "sem", {"Degree=2", "Mesh/Subdivisions=2"});
  for (const std::string name : {"fekete", "hps", "ldg", "sem"})
    EXPECT_TRUE(is_refused([&] { make_solver(name)->run(job.problem, job.settings); }, "finite"))
      << name;
}
