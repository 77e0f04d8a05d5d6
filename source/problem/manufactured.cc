#include <lobatto/base/errors.h>
#include <lobatto/problem/batch_function.h>
#include <lobatto/problem/cell_inversion.h>
#include <lobatto/problem/formula.h>

#include <algorithm>

#include "manufactured.h"
#include "resolution.h"

namespace lobatto::internal
{
  namespace
  {
    Field
    operator+(const Field &a, const Field &b)
    {
      return combine_fields(a, b, std::plus());
    }

    Field
    operator-(const Field &a, const Field &b)
    {
      return combine_fields(a, b, std::minus());
    }

    Field
    operator*(const Field &a, const Field &b)
    {
      return combine_fields(a, b, std::multiplies());
    }

    Field
    with_key(Field field, const std::string &key)
    {
      field.key = key;
      return field;
    }

    const Field &
    exact_solution(const Equation &equation, const std::string &key)
    {
      if (!equation.exact_solution)
        throw InputError(key, "to derive it, set Exact solution in every region that it concerns");
      return *equation.exact_solution;
    }

    Field
    time_derivative(const Field &u)
    {
      if (const auto formula = as_formula(u))
        return Field(formula->derivative(Variable::t));
      return [u](const Point &x, const double t) {
        const Field of_time = [&](const Point &time) { return u(x, {}, time[0]); };
        return of_time.derivative(0)(Point(t));
      };
    }

    /// One component of A grad u.
    Field
    flux(const Equation &equation, const unsigned int k, const unsigned int dimension)
    {
      const Field &u = *equation.exact_solution;
      if (equation.diffusion.size() == 1)
        return equation.diffusion[0] * u.derivative(k);
      Field sum;
      for (unsigned int l = 0; l < dimension; ++l)
        sum = sum + equation.diffusion[k * dimension + l] * u.derivative(l);
      return sum;
    }

    Field
    left_side(const Equation          &equation,
              const BoundaryCondition &condition,
              const unsigned int       dimension)
    {
      const Field &u = exact_solution(equation, condition.value.key);
      if (condition.type == BoundaryType::dirichlet)
        return u;
      Field sum = condition.type == BoundaryType::robin ? condition.coefficient * u : Field();
      for (unsigned int k = 0; k < dimension; ++k)
        sum = sum + Field(Formula(std::array{Variable::nx, Variable::ny, Variable::nz}.at(k))) *
                      flux(equation, k, dimension);
      return sum;
    }

    /// Returns the region of that listed cell which holds the point or comes nearest to it.
    unsigned int
    region_at(const CoarseMesh &mesh, const std::vector<std::size_t> &cells, const Point &point)
    {
      std::pair<double, unsigned int> best(HUGE_VAL, mesh.cells[cells[0]].region);
      for (const std::size_t c : cells)
        {
          const CoarseMesh::Cell &cell  = mesh.cells[c];
          const Point            &first = mesh.vertices[cell.vertices[0]];
          double                  reach = 0;
          for (std::size_t v = 1; v < reference_cell(cell.shape).vertices.size(); ++v)
            reach = std::max(reach, norm(mesh.vertices[cell.vertices[v]] - first));
          const auto map = [&](const Point &reference, Point &position, Jacobian &jacobian) {
            mesh.map(c, {&reference, 1}, {&position, 1}, {&jacobian, 1});
          };
          if (norm(point - first) < 2 * reach)
            best = std::min(best, {invert_cell_map(cell.shape, map, point).distance, cell.region});
        }
      return best.second;
    }
  } // namespace

  Field
  manufactured_source(const Equation             &equation,
                      const unsigned int          dimension,
                      const std::optional<double> shift)
  {
    const Field &u   = exact_solution(equation, equation.source.key);
    Field        sum = equation.source + (equation.reaction - shift.value_or(0)) * u;
    if (shift)
      sum = sum + time_derivative(u);
    for (unsigned int k = 0; k < dimension; ++k)
      {
        sum = sum - flux(equation, k, dimension).derivative(k);
        if (!equation.advection.empty())
          sum = sum + (equation.advection[k] * u).derivative(k);
      }
    return with_key(sum, equation.source.key);
  }

  Field
  coupled_source(const Field &source, const Field &coupling, const Equation &other)
  {
    return with_key(source + coupling * exact_solution(other, source.key), source.key);
  }

  Field
  exact_boundary_value(const Problem           &problem,
                       const std::size_t        part,
                       const BoundaryCondition &condition)
  {
    const CoarseMesh            &mesh      = *problem.mesh;
    const std::vector<Equation>  equations = problem.equations();
    const std::size_t            n_phases  = problem.geometry.n_phases();
    std::vector<std::size_t>     cells;
    std::map<std::size_t, Field> values;
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      if (part == mesh.boundaries.parts.size() ||
          std::ranges::count(mesh.cells[c].boundaries, part) > 0)
        {
          cells.push_back(c);
          for (std::size_t phase = 0; phase < n_phases; ++phase)
            if (const std::size_t region = mesh.cells[c].region * n_phases + phase;
                !values.contains(region))
              values[region] = with_key(left_side(equations[region], condition, problem.dimension),
                                        condition.value.key);
        }
    if (values.size() == 1)
      return values.begin()->second;

    // An interface may run along the boundary, so the phase is that just within.
    const auto [lower, upper] = std::ranges::minmax(mesh.vertices);
    const Point depth         = resolution(lower, upper) * (upper - lower);
    const bool  one_region    = values.size() == n_phases;
    return with_key(
      [=, mesh = problem.mesh, interface = problem.geometry.interface_level_set](
        const Point &x, const Point &n, const double t) {
        const std::size_t first =
          one_region ? values.begin()->first : region_at(*mesh, cells, x) * n_phases;
        const Point within = x - Point(depth[0] * n[0], depth[1] * n[1], depth[2] * n[2]);
        return values.at(first + (interface && (*interface)(within) >= 0 ? 1 : 0))(x, n, t);
      },
      condition.value.key);
  }

  Field
  exact_jump(const Equation          &inside,
             const Equation          &outside,
             const BoundaryCondition &condition,
             const unsigned int       dimension)
  {
    return with_key(left_side(outside, condition, dimension) -
                      left_side(inside, condition, dimension),
                    condition.value.key);
  }
} // namespace lobatto::internal
