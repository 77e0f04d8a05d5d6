#include <lobatto/base/parallel.h>
#include <lobatto/ldg/ldg_solver.h>
#include <lobatto/physics/solution_field.h>

#include "ldg_system.h"
#include "numerical_fluxes.h"
#include "part_points.h"

namespace lobatto::ldg::internal
{
  LDGSystem::LDGSystem(std::shared_ptr<const Forest> forest_, const Options &options_)
    : forest(std::move(forest_))
    , options(options_)
  {
  }

  MPI_Comm
  LDGSystem::communicator() const
  {
    return forest->communicator();
  }

  void
  LDGSystem::assemble(const Problem &problem, const unsigned int degree)
  {
    boundary_loads.reset();
    matrix.reset();
    summary = OperatorSummary(forest->coarse_mesh().cells.size());
    matrix  = std::make_unique<System>(forest, problem, degree, options, summary);
  }

  void
  LDGSystem::update_operator(const Problem &problem, const Settings &settings)
  {
    try
      {
        assemble(problem, settings.degree.value_or(LDGSolver::default_degree));
      }
    catch (const IndefiniteOperator &)
      {
        refuse_breakdown(summary, "ldg", communicator());
      }
  }

  void
  LDGSystem::prepare_data(const Problem &problem)
  {
    const std::shared_ptr<Parts> &parts = matrix->fine.parts;
    fetch_fields(problem, parts->geometry(CellGeometry::Frame::forest));
    matrix->floating.require_compatible_data(problem, LDGSolution(parts, {}), time);
    jumps = problem.jumps();
  }

  DiscreteSystem::Vector
  LDGSystem::integrate(const Solution *function, const Integrand &integrand)
  {
    const FineMesh                 &fine     = matrix->fine;
    const CellGeometry              geometry = fine.parts->geometry(CellGeometry::Frame::forest);
    const std::size_t               size     = fine.mesh.cell_size();
    Vector                          loads(matrix->n_values());
    std::map<std::uint32_t, Matrix> moments;
    parallel::collectively(communicator(), [&] {
      std::vector<std::size_t> tensor_cells;
      for (std::size_t p = 0; p < fine.parts->list.size(); ++p)
        if (fine.parts->list[p].cut)
          std::fill_n(&loads[p * size], size, 0.);
        else
          tensor_cells.push_back(p);

      // The basis is nodal at the Gauss points, so the weighted values are the loads.
      const GaussRules rules(fine.mesh.dimension(), fine.mesh.n);
      MappedPoints     points;
      Vector           values;
      Vector           weighted;
      geometry.for_each_run(tensor_cells, size, [&](const std::span<const std::size_t> run) {
        points.reinit(geometry, run, rules.cell);
        weighted.resize(points.size());
        values.resize(function != nullptr ? points.size() : 0);
        for (std::size_t slot = 0; slot < run.size() && function != nullptr; ++slot)
          std::copy_n(&values_of(*function)[run[slot] * size], size, &values[slot * size]);
        integrand(points, values, weighted);
        for (std::size_t slot = 0; slot < run.size(); ++slot)
          std::copy_n(&weighted[slot * size], size, &loads[run[slot] * size]);
      });
      moments = integrate_cut_parts(function, integrand);
    });

    fine.to_elements(
      [&](const std::uint32_t part, Buffer &buffer) { buffer.put(moments.at(part)); },
      [&](const std::uint32_t remote_child, Buffer &buffer) { buffer.get(moments[remote_child]); });
    std::fill(
      loads.begin() + static_cast<std::ptrdiff_t>(fine.parts->list.size() * size), loads.end(), 0.);
    for (const auto &[part, sums] : moments)
      if (const std::uint32_t element = fine.parent_map.parents[part]; element != none)
        {
          const Matrix in_basis =
            multiply(fine.mesh.elements[element].data->basis, sums, Transpose::yes);
          for (std::size_t i = 0; i < size; ++i)
            loads[matrix->general(element).first_value + i] += in_basis(i, 0);
        }
    return loads;
  }

  std::map<std::uint32_t, Matrix>
  LDGSystem::integrate_cut_parts(const Solution *function, const Integrand &integrand) const
  {
    const Parts                    &parts    = *matrix->fine.parts;
    const CellGeometry              geometry = parts.geometry(CellGeometry::Frame::forest);
    std::map<std::uint32_t, Matrix> moments;
    MappedPoints                    points;
    Samples                         samples;
    for (std::uint32_t p = 0; p < parts.list.size(); ++p)
      if (parts.list[p].cut)
        {
          const CutRule &rule = parts.list[p].cut->cell.volume;
          map_cut_rule(geometry, p, rule, points);
          if (function != nullptr)
            function->evaluator(hypercube(geometry.dimension()), rule.points, Sampled::values)(
              p, samples);
          Matrix weighted(points.size(), 1);
          integrand(points, samples.values, weighted.column(0));
          moments[p] = legendre_moments(parts, p, points, weighted);
        }
    return moments;
  }

  void
  LDGSystem::set_loads(Vector cell_loads)
  {
    rhs        = matrix->to_layout(cell_loads);
    cell_loads = Vector();
    boundary_loads.emplace(*matrix, data, jumps, time).add_to(rhs);
    if (has_floating_pieces())
      matrix->null_space.project(rhs);
  }

  Convergence
  LDGSystem::run_iteration(const std::span<double>       x,
                           const std::span<const double> b,
                           const Settings               &settings)
  {
    try
      {
        return (options.iteration == Iteration::cg ? conjugate_gradients : stationary_iteration)(
          matrix->linear_system(), x, b, settings);
      }
    catch (const IndefiniteOperator &)
      {
        refuse_breakdown(summary, "ldg", communicator());
      }
  }

  Result
  LDGSystem::iterate(const Settings &settings, simd::Vector<double> &x)
  {
    const LevelMesh &mesh = matrix->fine.mesh;
    const Vector     zero(settings.measure_convergence ? matrix->size() : 0, 0.);
    x.assign(matrix->size(), 0);
    if (settings.measure_convergence)
      matrix->fill_with_random_numbers(x);
    Result result{.convergence =
                    run_iteration(x, settings.measure_convergence ? zero : rhs, settings),
                  .degree = mesh.n - 1,
                  .cells  = static_cast<std::uint64_t>(mesh.n_global_elements()),
                  .notes  = matrix->fine.notes};
    result.dofs = result.cells * mesh.cell_size();
    result.notes.push_back(matrix->multigrid->description);
    return result;
  }

  Convergence
  LDGSystem::solve(Vector loads, Vector &unknowns, const Settings &settings)
  {
    loads = matrix->to_layout(loads);
    if (has_floating_pieces())
      matrix->null_space.project(loads);
    Vector      x(matrix->size(), 0.);
    Convergence convergence = run_iteration(x, loads, settings);
    unknowns                = std::move(matrix->solution(x)->values);
    return convergence;
  }

  DiscreteSystem::Vector
  LDGSystem::residual(const Vector &unknowns)
  {
    Vector defect(matrix->size());
    matrix->outer->defect(matrix->to_layout(unknowns).data(), rhs.data(), defect.data());
    std::ranges::transform(defect, defect.begin(), std::negate());
    return matrix->from_layout(defect);
  }

  const DiscreteSystem::Vector &
  LDGSystem::values_of(const Solution &solution) const
  {
    const auto *own = dynamic_cast<const LDGSolution *>(&solution);
    if (own == nullptr || own->parts->forest != forest || own->parts->n != matrix->fine.mesh.n)
      throw std::invalid_argument("an earlier solution is not on this solver's mesh");
    return own->values;
  }

  void
  LDGSystem::add_unknowns(const Solution &solution, const double weight, Vector &sum) const
  {
    add_scaled(weight, values_of(solution), sum);
  }

  std::shared_ptr<DiscreteSolution>
  LDGSystem::make_solution(Vector unknowns) const
  {
    return std::make_shared<LDGSolution>(matrix->fine.parts, std::move(unknowns));
  }

  bool
  LDGSystem::has_floating_pieces() const
  {
    return matrix->floating.n_pieces > 0;
  }

  BoundaryResiduals
  LDGSystem::boundary_tests() const
  {
    return element_tests(*matrix);
  }

  void
  LDGSystem::add_transport_terms(const Solution &solution, BoundaryResiduals &residuals)
  {
    add_link_fluxes(
      *matrix, *boundary_loads, data, matrix->to_layout(values_of(solution)), residuals);
  }
} // namespace lobatto::ldg::internal
