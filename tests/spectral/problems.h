// Problems with known solutions on every shape.
#pragma once

#include <lobatto/mesh/make_mesh.h>
#include <lobatto/problem/formula.h>
#include <lobatto/spectral/poisson.h>

namespace lobatto::spectral
{
  constexpr std::array algorithms = {Algorithm::adi, Algorithm::diagonalization};
  constexpr std::array variables  = {Variable::x, Variable::y, Variable::z};
  constexpr std::array side_names = {"left", "right", "bottom", "top", "back", "front"};

  inline const Domain box{.lower_corner = {-0.5, 1, 0}, .upper_corner = {1.5, 2, 0.75}};
  inline const Domain disk{.shape = Shape::disk, .radius = 1.25};
  inline const Domain cylinder{.shape = Shape::cylinder, .radius = 0.75, .height = 2.5};
  inline const Domain ball{.shape = Shape::ball, .radius = 1.25};

  inline const std::vector<std::pair<unsigned int, Domain>> shapes =
    {{1, box}, {2, box}, {3, box}, {2, disk}, {3, cylinder}, {3, ball}};

  /// Without any symmetry.
  inline const std::string smooth = "exp(0.7*x - 0.2*z)*sin(2*y + 1.3*z + 0.4) + cos(3*x - y + 1)";

  inline Field
  field(const std::string &text)
  {
    return Field(Formula(text, {.normal = true}));
  }

  inline Problem
  problem_on(const unsigned int dimension, const Domain &domain)
  {
    return {.dimension = dimension, .domain = domain, .mesh = make_mesh(dimension, domain)};
  }

  /// The problem whose solution is the formula.
  inline Problem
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
} // namespace lobatto::spectral
