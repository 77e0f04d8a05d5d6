#include <lobatto/base/errors.h>
#include <lobatto/mesh/locate.h>
#include <lobatto/numerics/quadrature.h>
#include <lobatto/problem/coefficients.h>

#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "validation.h"

namespace lobatto::internal
{
  namespace
  {
    /// The points of a rule on one cell, laid out for fields.
    class SamplePoints
    {
    public:
      SamplePoints(const CoarseMesh      &mesh,
                   const std::size_t      cell,
                   const ReferencePoints &rule,
                   const Point           &reference_normal = {})
        : positions(rule.points.size())
      {
        std::vector<Jacobian> jacobians(positions.size());
        mesh.map(cell, rule.points, positions, jacobians);
        for (std::size_t i = 0; i < positions.size(); ++i)
          {
            const Point normal = jacobians[i].apply_cofactor(reference_normal);
            for (unsigned int d = 0; d < 3; ++d)
              {
                coordinates[d].push_back(positions[i][d]);
                normals[d].push_back(norm(normal) > 0 ? normal[d] / norm(normal) : 0);
              }
          }
      }

      Locations
      locations() const
      {
        return {{coordinates[0].data(), coordinates[1].data(), coordinates[2].data()},
                {normals[0].data(), normals[1].data(), normals[2].data()}};
      }

      std::vector<double>
      values_of(const Field &field) const
      {
        std::vector<double> values(positions.size());
        field.evaluate(locations(), values);
        return values;
      }

      std::vector<Point> positions;

    private:
      std::array<std::vector<double>, 3> coordinates;
      std::array<std::vector<double>, 3> normals;
    };

    void
    sample_equation(const Equation     &equation,
                    const SamplePoints &points,
                    const unsigned int  dimension)
    {
      std::vector<double> diffusion(equation.diffusion.size() * points.positions.size());
      evaluate_diffusion(equation, dimension, points.locations(), diffusion, Symmetry::optional);
      for (const Field &field : equation.advection)
        points.values_of(field);
      points.values_of(equation.reaction);
      points.values_of(equation.source);
      if (equation.exact_solution)
        points.values_of(*equation.exact_solution);
    }
  } // namespace

  void
  require_inside(const CoarseMesh &mesh, const std::vector<Point> &points, const std::string &key)
  {
    for (const Point &point : points)
      if (!locate(mesh, point))
        throw InputError(
          key, "the point " + format_point(point, mesh.dimension) + " is outside the domain");
  }

  void
  require_writable(const std::filesystem::path &directory)
  {
    std::error_code       error;
    std::filesystem::path existing = std::filesystem::absolute(directory, error);
    while (existing.has_relative_path() &&
           std::filesystem::symlink_status(existing, error).type() ==
             std::filesystem::file_type::not_found)
      existing = existing.parent_path();
    std::string trial      = existing / ".lobatto-XXXXXX";
    const int   descriptor = mkstemp(trial.data());
    if (descriptor < 0)
      {
        const std::string cause = std::strerror(errno);
        throw InputError("Output/Directory",
                         "cannot write to '" + directory.string() + "': " + cause);
      }
    close(descriptor);
    unlink(trial.c_str());
  }

  bool
  is_symmetric_definite(const Problem &problem)
  {
    const CoarseMesh           &mesh      = *problem.mesh;
    const std::vector<Equation> equations = problem.equations();
    if (std::ranges::any_of(equations, &Equation::has_advection))
      return false;
    for (const BoundaryCondition &condition : problem.conditions())
      if (condition.type == BoundaryType::robin && condition.coefficient.constant().value_or(0) < 0)
        return false;

    // Values that are not finite compare false here; the method that is chosen refuses them.
    std::map<CellShape, ReferencePoints> rules;
    for (std::size_t c = 0; c < mesh.cells.size(); c += 1 + mesh.cells.size() / 2000)
      {
        const CoarseMesh::Cell &cell     = mesh.cells[c];
        const Equation         &equation = equations[cell.region * problem.geometry.n_phases()];
        if (!rules.contains(cell.shape))
          rules[cell.shape] = cell_quadrature(cell.shape, mesh.cells.size() < 50 ? 31 : 7);
        const SamplePoints points(mesh, c, rules[cell.shape]);
        const auto         values_of = [&points](const Field &field) {
          std::vector<double> values(points.positions.size());
          field.evaluate_unchecked(points.locations(), values);
          return values;
        };
        if (std::ranges::any_of(values_of(equation.reaction),
                                [](const double value) { return value < 0; }))
          return false;
        const auto agree = [](const double a, const double b) {
          return !(std::abs(a - b) > 1e-13 * std::abs(a));
        };
        for (std::size_t n = mesh.dimension, i = 0; i < n && equation.diffusion.size() > 1; ++i)
          for (std::size_t j = 0; j < i; ++j)
            if (!std::ranges::equal(values_of(equation.diffusion[i * n + j]),
                                    values_of(equation.diffusion[j * n + i]),
                                    agree))
              return false;
      }
    return true;
  }

  void
  sample_fields(const Problem &problem)
  {
    const CoarseMesh                    &mesh       = *problem.mesh;
    const std::vector<Equation>          equations  = problem.equations();
    const std::vector<BoundaryCondition> conditions = problem.conditions();
    // Data need have no meaning beyond the level sets, which only the method locates.
    if (problem.geometry.has_level_set())
      {
        const SamplePoints points(mesh, 0, cell_quadrature(mesh.cells[0].shape, 15));
        for (const auto &level_set :
             {problem.geometry.domain_level_set, problem.geometry.interface_level_set})
          points.values_of(level_set.value_or(0));
        return;
      }

    // An even number of points a direction avoids centres, where singular data tends to sit.
    const unsigned int                   degree = mesh.cells.size() < 2000 ? 15 : 3;
    std::map<CellShape, ReferencePoints> rules;
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      {
        const CoarseMesh::Cell &cell = mesh.cells[c];
        if (!rules.contains(cell.shape))
          rules[cell.shape] = cell_quadrature(cell.shape, degree);
        sample_equation(equations[cell.region], {mesh, c, rules[cell.shape]}, mesh.dimension);

        const ReferenceCell &reference = reference_cell(cell.shape);
        for (unsigned int f = 0; f < reference.faces.size(); ++f)
          if (cell.boundaries[f] != interior_face)
            {
              const SamplePoints points(
                mesh, c, face_quadrature(cell.shape, f, degree), reference.face_normals[f]);
              points.values_of(conditions[cell.boundaries[f]].value);
              points.values_of(conditions[cell.boundaries[f]].coefficient);
            }
      }
  }
} // namespace lobatto::internal
