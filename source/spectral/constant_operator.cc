#include <lobatto/base/errors.h>
#include <lobatto/base/text.h>

#include <algorithm>

#include "constant_operator.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    std::string
    key_of(const Field &field, const std::string &fallback)
    {
      return field.key.empty() ? fallback : field.key;
    }

    InputError
    refusal(const std::string &key, const std::string &need)
    {
      return {key, "the spectral method needs " + need};
    }

    double
    constant(const Field &field, const std::string &key)
    {
      const std::optional<double> value = field.constant();
      if (!value)
        throw refusal(key, "it to be constant");
      if (!std::isfinite(*value))
        throw InputError(key, "it is not finite");
      return *value;
    }

    std::array<double, 3>
    diagonal_diffusion(const std::vector<Field> &fields, const Space &space)
    {
      const std::size_t n = space.dimension();
      const std::string key =
        fields.empty() ? "Equation/Diffusion" : key_of(fields[0], "Equation/Diffusion");
      if (fields.size() != 1 && fields.size() != n * n)
        throw InputError(key, "expected one entry or " + std::to_string(n * n));
      std::array<double, 3> diagonal = {1, 1, 1};
      for (std::size_t i = 0; i < fields.size(); ++i)
        if (constant(fields[i], key) != 0 && i % (n + 1) != 0)
          throw refusal(key, "a diagonal tensor");
      for (std::size_t d = 0; d < n; ++d)
        {
          diagonal[d] = constant(fields[fields.size() == 1 ? 0 : d * (n + 1)], key);
          if (diagonal[d] <= 0)
            throw InputError(key, "it must be positive");
          if (space.shape() != Shape::box && diagonal[d] != diagonal[0])
            throw refusal(key, "the same diffusion in all directions of a round shape");
        }
      return diagonal;
    }

    /// The subsection that set the condition of a side.
    std::string
    section_of(const Problem &problem, const unsigned int side)
    {
      const Tags  &tags  = problem.mesh->boundaries;
      const Group &group = tags.groups.at(tags.parts.at(side).at(0));
      for (const auto &[name, condition] : problem.boundaries)
        if (fold(name) == group.name || name == std::to_string(group.number))
          return "Boundary " + name;
      return "Boundary default";
    }

    Side
    side_of(const BoundaryCondition &condition, const std::string &section, const Space &space)
    {
      if (condition.type == BoundaryType::periodic)
        throw refusal(section + "/Type", "sides that are not periodic");
      if (condition.type != BoundaryType::dirichlet && space.shape() != Shape::box)
        throw refusal(section + "/Type", "Dirichlet conditions on a disk, cylinder or ball");
      if (condition.type != BoundaryType::robin)
        return {condition.type};
      const std::string key         = section + "/Coefficient";
      const double      coefficient = constant(condition.coefficient, key);
      if (coefficient < 0)
        throw refusal(key, "it not to be negative");
      return {condition.type, coefficient};
    }

    /// The method sees only the domain, so a caller's own mesh of a box must have each part of its
    /// boundary on the side of the same number.
    bool
    has_the_sides_of_its_box(const CoarseMesh &mesh, const Domain &domain)
    {
      // This is far above the rounding error of a vertex, relative to the corners' coordinates.
      constexpr double tolerance = 1e-12;
      for (const CoarseMesh::Cell &cell : mesh.cells)
        for (std::size_t face = 0; face < reference_cell(cell.shape).faces.size(); ++face)
          if (const unsigned int side = cell.boundaries[face]; side != interior_face)
            for (const unsigned int v : reference_cell(cell.shape).faces[face])
              {
                const double lower = domain.lower_corner[side / 2];
                const double upper = domain.upper_corner[side / 2];
                const double x     = mesh.vertices[cell.vertices[v]][side / 2];
                if (std::abs(x - (side % 2 == 0 ? lower : upper)) >
                    tolerance * (std::abs(lower) + std::abs(upper)))
                  return false;
              }
      return true;
    }
  } // namespace

  Operator
  constant_operator(const Problem &problem, const Space &space)
  {
    const std::vector<Equation>          equations  = problem.equations();
    const std::vector<BoundaryCondition> conditions = problem.conditions();
    if (equations.size() != 1 || conditions.size() != space.n_sides() ||
        std::ranges::any_of(problem.mesh->boundaries.parts,
                            [](const auto &part) { return part.empty(); }) ||
        (space.shape() == Shape::box && !has_the_sides_of_its_box(*problem.mesh, problem.domain)))
      throw refusal("Mesh", "the mesh of a built-in shape");

    const Equation &equation = equations[0];
    if (equation.has_advection())
      throw refusal(key_of(equation.advection[0], "Equation/Advection"),
                    "an operator without advection");
    const std::string key = key_of(equation.reaction, "Equation/Reaction");
    Operator op{diagonal_diffusion(equation.diffusion, space), constant(equation.reaction, key)};
    if (op.reaction < 0)
      throw refusal(key, "it not to be negative");
    for (unsigned int side = 0; side < space.n_sides(); ++side)
      op.sides[side] = side_of(conditions[side], section_of(problem, side), space);
    return op;
  }

  bool
  is_singular(const Operator &op, const Space &space)
  {
    return op.reaction == 0 &&
           std::ranges::all_of(std::span(op.sides).first(space.n_sides()), [](const Side &side) {
             return side.type != BoundaryType::dirichlet && side.coefficient == 0;
           });
  }
} // namespace lobatto::spectral::internal
