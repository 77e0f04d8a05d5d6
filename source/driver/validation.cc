#include <lobatto/base/errors.h>
#include <lobatto/mesh/locate.h>
#include <lobatto/physics/weak_form.h>

#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "validation.h"

namespace lobatto::internal
{
  namespace
  {
    /// Refuses a field that is not finite at the points.
    void
    require_finite(const Field &field, const MappedPoints &points)
    {
      std::vector<double> values(points.size());
      sample_field(field, points, 0, values);
    }
  } // namespace

  void
  require_inside(const CoarseMesh &mesh, const std::vector<Point> &points, const std::string &key)
  {
    const std::vector<std::optional<CellPoint>> found = locate_all(mesh, points);
    for (std::size_t i = 0; i < points.size(); ++i)
      if (!found[i])
        throw InputError(
          key, "the point " + format_point(points[i], mesh.dimension) + " is outside the domain");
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
    MappedPoints                         points;
    for (std::size_t c = 0; c < mesh.cells.size(); c += 1 + mesh.cells.size() / 2000)
      {
        const CoarseMesh::Cell &cell     = mesh.cells[c];
        const Equation         &equation = equations[cell.region * problem.geometry.n_phases()];
        if (!rules.contains(cell.shape))
          rules[cell.shape] = cell_quadrature(cell.shape, mesh.cells.size() < 50 ? 31 : 7);
        points.reinit(CoarseMeshMaps(mesh), c, 1, rules[cell.shape]);
        const auto values_of = [&points](const Field &field) {
          std::vector<double> values(points.size());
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
    const CoarseMesh    &mesh = *problem.mesh;
    const CoarseMeshMaps maps(mesh);
    const WeakForm       form(problem, Symmetry::optional);
    MappedPoints         points;

    // An even number of points a direction avoids centres, where singular data tends to sit.
    constexpr unsigned int fine_degree   = 15;
    constexpr unsigned int coarse_degree = 3;
    constexpr std::size_t  many_cells    = 2000;

    // Data need have no meaning beyond the level sets, which only the method locates.
    if (problem.geometry.has_level_set())
      {
        const ReferencePoints rule = cell_quadrature(mesh.cells[0].shape, fine_degree);
        points.reinit(maps, 0, 1, rule);
        require_finite(problem.geometry.domain_level_set.value_or(0), points);
        require_finite(problem.geometry.interface_level_set.value_or(0), points);
        return;
      }

    const unsigned int degree = mesh.cells.size() < many_cells ? fine_degree : coarse_degree;
    std::map<CellShape, ReferencePoints> rules;
    CellTerms                            terms;
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      {
        const CoarseMesh::Cell &cell = mesh.cells[c];
        if (!rules.contains(cell.shape))
          rules[cell.shape] = cell_quadrature(cell.shape, degree);
        points.reinit(maps, c, 1, rules[cell.shape]);
        form.sample_operator(points, terms, nullptr);
        require_finite(form.equations[cell.region].source, points);
        require_finite(form.equations[cell.region].exact_solution.value_or(0), points);

        for (unsigned int face = 0; face < cell.boundaries.size(); ++face)
          if (const unsigned int part = cell.boundaries[face]; part != interior_face)
            {
              const ReferencePoints rule = face_quadrature(cell.shape, face, degree);
              points.reinit(maps, c, 1, rule, face);
              require_finite(form.conditions[part].value, points);
              require_finite(form.conditions[part].coefficient, points);
            }
      }
  }
} // namespace lobatto::internal
