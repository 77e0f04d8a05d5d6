// Problems whose data is derived from an exact solution, and solving them.
#pragma once

#include <lobatto/base/text.h>
#include <lobatto/ldg/ldg_solver.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/output/quantities.h>
#include <lobatto/problem/formula.h>

#include <support/refusal.h>

namespace lobatto::test
{
  inline Field
  field(const std::string &text)
  {
    return Field(Formula(text, {.normal = true}));
  }

  inline std::vector<Field>
  fields(const std::string &texts)
  {
    std::vector<Field> result;
    for (const std::string &text : split(texts, ';'))
      result.push_back(field(text));
    return result;
  }

  inline BoundaryCondition
  exact(const BoundaryType type, const std::string &coefficient = "0")
  {
    return {.type = type, .coefficient = field(coefficient), .exact = true};
  }

  inline Problem
  make_problem(const unsigned int dimension,
               const Domain      &domain,
               const std::string &solution  = "exp(x/2)*sin(2*y + z + 1)",
               const std::string &diffusion = "1")
  {
    return {.dimension  = dimension,
            .domain     = domain,
            .mesh       = make_mesh(dimension, domain, MPI_COMM_SELF),
            .equation   = {.diffusion      = fields(diffusion),
                           .exact_solution = field(solution),
                           .manufactured   = true},
            .boundaries = {{"default", exact(BoundaryType::dirichlet)}}};
  }

  /// On the box from -1 to 1.
  inline Problem
  cut_problem(const unsigned int dimension,
              const unsigned int refinements,
              const std::string &domain,
              const std::string &interface = "")
  {
    Problem problem =
      make_problem(dimension, {.lower_corner = {-1, -1, -1}, .refinements = refinements});
    if (!domain.empty())
      problem.geometry.domain_level_set = field(domain);
    if (interface.empty())
      return problem;
    problem.geometry.interface_level_set = field(interface);
    problem.geometry.exact_value_jump = problem.geometry.exact_flux_jump = true;
    problem.regions["inside"] = {.diffusion      = fields("3"),
                                 .exact_solution = field("cos(x + 2*y - z)")};
    return problem;
  }

  struct Outcome : Result, Quantities
  {
    double
    l2() const
    {
      return error.value().l2;
    }
  };

  inline Outcome
  solve(const Problem      &problem,
        const unsigned int  degree,
        const ldg::Options &options      = {},
        MPI_Comm            communicator = MPI_COMM_WORLD)
  {
    const Result result = LDGSolver(options).run(
      problem, {.degree = degree, .tolerance = 1e-13, .max_iterations = 200}, communicator);
    EXPECT_TRUE(result.convergence.converged);
    return {result, compute_quantities(problem, *result.solution)};
  }

  /// The order of the L2 error over some further refinements.
  inline double
  order(Problem problem, const unsigned int degree, const unsigned int refinements = 1)
  {
    const double coarse = solve(problem, degree).l2();
    problem.domain.refinements += refinements;
    return std::log2(coarse / solve(problem, degree).l2()) / refinements;
  }
} // namespace lobatto::test
