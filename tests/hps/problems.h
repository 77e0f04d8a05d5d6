// Problems with known solutions, whose data comes from exact derivatives of formulas.
#pragma once

#include <lobatto/hps/hps_solver.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/output/quantities.h>
#include <lobatto/problem/formula.h>

#include <gtest/gtest.h>

namespace lobatto::test
{
  struct Terms
  {
    std::array<std::string, 4> diffusion = {"1", "0", "0", "1"};
    std::array<std::string, 2> advection = {"0", "0"};
    std::string                reaction  = "0";
  };

  /// With Dirichlet data until a side is given another type.
  class Manufactured : public Problem
  {
  public:
    Manufactured(const Domain      &where,
                 const std::string &solution,
                 const Terms       &terms = {},
                 const unsigned int dim   = 2)
      : Problem{.dimension = dim, .domain = where, .mesh = make_mesh(dim, where)}
      , u(solution)
    {
      Formula source = Formula(terms.reaction) * u;
      equation       = {
              .diffusion = {}, .reaction = Field(Formula(terms.reaction)), .exact_solution = Field(u)};
      for (unsigned int i = 0; i < dim; ++i)
        {
          Formula flux;
          for (unsigned int j = 0; j < dim; ++j)
            {
              const Formula entry(terms.diffusion[2 * i + j]);
              equation.diffusion.emplace_back(entry);
              flux = flux + entry * u.derivative(static_cast<Variable>(j));
            }
          const Formula flow(terms.advection[i]);
          equation.advection.emplace_back(flow);
          source   = source + (flow * u - flux).derivative(static_cast<Variable>(i));
          conormal = conormal + flux * (i == 0 ? Variable::nx : Variable::ny);
        }
      equation.source = Field(source);
      set("default", BoundaryType::dirichlet);
    }

    Manufactured &
    set(const std::string &side, const BoundaryType type, const double coefficient = 0)
    {
      boundaries[side] = {
        type, Field(type == BoundaryType::dirichlet ? u : conormal + coefficient * u), coefficient};
      return *this;
    }

  private:
    Formula u;
    Formula conormal;
  };

  inline Result
  solve(const Problem &problem, const unsigned int degree, const HpsOptions &options = {})
  {
    return HpsSolver(options).run(problem, {.degree = degree});
  }

  inline Errors
  errors(const Problem &problem, const Result &result)
  {
    EXPECT_TRUE(result.convergence.converged);
    return compute_quantities(problem, *result.solution).error.value();
  }

  inline double
  error(const Problem &problem, const unsigned int degree, const HpsOptions &options = {})
  {
    return errors(problem, solve(problem, degree, options)).l2;
  }

  inline Domain
  grid(const unsigned int n, const unsigned int m)
  {
    return {.subdivisions = {n, m, 1}};
  }

  inline Domain
  skewed_grid(const unsigned int n)
  {
    return {.subdivisions = {n, n, 1},
            .vertex_map   = {Field(Formula("x + 0.3*y + 0.2*x*y")),
                             Field(Formula("y*(1 + 0.4*x^2) - 0.1*x"))}};
  }

  inline Domain
  pentagon(const unsigned int refinements)
  {
    return {.shape       = Shape::polygon,
            .vertices    = {{0, 0}, {1.2, 0.1}, {1.5, 1}, {0.6, 1.6}, {-0.3, 0.9}},
            .refinements = refinements};
  }

  inline const Terms       general = {{"2 + x^2", "0.5*y", "-0.2", "1 + y^2"},
                                      {"y + x", "-x*y"},
                                      "7*y - 30"};
  inline const std::string wave    = "sin(2*y + 1)*cos(3*x)";
} // namespace lobatto::test
