#include <lobatto/base/parallel.h>
#include <lobatto/physics/solution_field.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include "boundary_data.h"
#include "nodal_solution.h"
#include "nodal_system.h"

namespace lobatto::internal::sem
{
  namespace
  {
    Space::Degrees
    degrees_of(const SemOptions &options, const Problem &problem, const Settings &settings)
    {
      if (options.cell_degrees.empty())
        return [degree = settings.degree.value_or(SemSolver::default_degree)](const Point &) {
          return degree;
        };
      return [&options, lines = TensorGrid::find(*problem.mesh)->lines[0]](const Point &x) {
        return options.cell_degrees.at(std::ranges::upper_bound(lines, x[0]) - lines.begin() - 1);
      };
    }

    const Array &
    values_of(const Solution &solution, const Space &space)
    {
      return own_solution<NodalSolution>(solution, space).values;
    }
  } // namespace

  NodalSystem::NodalSystem(const Problem    &problem,
                           const SemOptions &options_,
                           MPI_Comm          communicator_)
    : options(options_)
    , mesh(problem, communicator_)
  {
  }

  MPI_Comm
  NodalSystem::communicator() const
  {
    return mesh.communicator;
  }

  void
  NodalSystem::update_operator(const Problem &problem, const Settings &settings)
  {
    if (!space)
      space = std::make_shared<Space>(mesh, degrees_of(options, problem, settings));
    preconditioner = {};
    matrix.reset();
    fetch_fields(problem, SpaceMaps(*space));
    const WeakForm form(problem);
    parallel::collectively(communicator(),
                           [&] { matrix = std::make_unique<Operator>(*space, form); });
    matrix->fixed = find_fixed_nodes(*space, form);
    floating      = std::make_unique<Floating>(*matrix, form);
    refuse_if_indefinite([&] { preconditioner = make_preconditioner(*matrix, form, options); });

    // Data with a symmetry may miss the directions of negative curvature; random data does not.
    if (parallel::any(!matrix->summary.negative_key.empty(), communicator()))
      {
        Array x(space->partition->n_local(), 0.);
        iterate(x,
                random_values(),
                {.tolerance = probing_tolerance, .max_iterations = settings.max_iterations});
      }
  }

  void
  NodalSystem::prepare_data(const Problem &problem)
  {
    fetch_fields(problem, SpaceMaps(*space));
    floating->cells.require_compatible_data(problem, NodalSolution(space, {}), time);
  }

  DiscreteSystem::Vector
  NodalSystem::integrate(const Solution *function, const Integrand &integrand)
  {
    Vector result(space->partition->n_local(), 0.);
    parallel::collectively(communicator(), [&] {
      const SpaceMaps maps(*space);
      const double   *nodal = function != nullptr ? values_of(*function, *space).data() : nullptr;
      MappedPoints    points(MappedPoints::Layout::interleaved, MappedPoints::nodal_inset);
      Vector          values;
      Vector          weighted;
      for (const Batch &batch : space->batches)
        {
          const std::uint32_t *nodes = &space->nodes[batch.offset];
          maps.map_batch(batch, points);
          weighted.resize(batch.size());
          values.resize(nodal != nullptr ? batch.size() : 0);
          for (std::size_t i = 0; i < values.size(); ++i)
            values[i] = nodal[nodes[i]];
          integrand(points, values, weighted);
          for (std::size_t i = 0; i < weighted.size(); ++i)
            result[nodes[i]] += weighted[i];
        }
    });
    return result;
  }

  void
  NodalSystem::set_loads(Vector cell_loads)
  {
    rhs = std::move(cell_loads);
    add_boundary_loads(*space, data, time, rhs);
    space->partition->add_ghosts_to_owners(rhs);

    Array fixed_values = dirichlet_values(*space, data, time);
    boundary_values.clear();
    for (const std::uint32_t node : matrix->fixed)
      boundary_values.push_back(fixed_values[node]);
    Array lifted(rhs.size());
    matrix->apply(fixed_values, lifted);
    add_scaled(-1, lifted, rhs);
    matrix->clear_fixed(rhs);
  }

  Result
  NodalSystem::solve(const Settings &settings)
  {
    const Partition &partition = *space->partition;
    Result           result{.degree = space->highest_degree,
                            .cells  = space->n_global_cells,
                            .dofs   = partition.n_global(),
                            .notes  = mesh.notes};
    if (parallel::any(std::ranges::count(matrix->has_jump, true) > 0, communicator()))
      result.notes.emplace_back(
        "The diffusion jumps inside cells, which costs accuracy and iterations; let the mesh "
        "follow the jump, or give it to Method = ldg as a level set.");
    if (preconditioner.solver)
      result.notes.push_back("The low-order system is solved by " + preconditioner.name + ".");

    Array values = settings.measure_convergence ? random_values() : Array(rhs.size(), 0.);
    if (settings.measure_convergence)
      result.convergence = iterate(values, Array(values.size(), 0.), settings);
    else
      {
        result.convergence = iterate(values, rhs, settings);
        for (std::size_t i = 0; i < boundary_values.size(); ++i)
          values[matrix->fixed[i]] = boundary_values[i];
      }
    partition.update_ghosts(values);

    const auto solution = std::make_shared<NodalSolution>(space, std::move(values));
    if (has_floating_pieces())
      {
        const std::vector<double>        means  = floating->cells.means(*solution);
        const std::vector<unsigned int> &pieces = floating->null_space.pieces;
        for (std::size_t i = 0; i < pieces.size(); ++i)
          solution->values[i] -= pieces[i] != anchored ? means[pieces[i]] : 0;
        partition.update_ghosts(solution->values);
      }
    finish_solve(*this, solution, settings, result);
    return result;
  }

  Convergence
  NodalSystem::solve(Vector loads, Vector &unknowns, const Settings &settings)
  {
    LOBATTO_ASSERT(loads.size() == space->partition->n_local());
    space->partition->add_ghosts_to_owners(loads);
    matrix->clear_fixed(loads);
    unknowns.assign(loads.size(), 0.);
    Convergence convergence = iterate(unknowns, loads, settings);
    matrix->clear_fixed(unknowns);
    space->partition->update_ghosts(unknowns);
    return convergence;
  }

  DiscreteSystem::Vector
  NodalSystem::residual(const Vector &unknowns)
  {
    Vector free_values = unknowns;
    Vector result(unknowns.size());
    matrix->clear_fixed(free_values);
    matrix->apply(free_values, result);
    std::ranges::transform(rhs, result, result.begin(), std::minus());
    return result;
  }

  void
  NodalSystem::add_unknowns(const Solution &solution, const double weight, Vector &sum) const
  {
    add_scaled(weight, values_of(solution, *space), sum);
  }

  std::shared_ptr<DiscreteSolution>
  NodalSystem::make_solution(Vector unknowns) const
  {
    return std::make_shared<NodalSolution>(space, std::move(unknowns));
  }

  bool
  NodalSystem::has_floating_pieces() const
  {
    return floating->cells.n_pieces > 0;
  }

  BoundaryResiduals
  NodalSystem::boundary_tests() const
  {
    const std::vector<bool> is_on_boundary = find_boundary_vertices(*space);
    BoundaryResiduals       tests{
            .face_rule = [](const unsigned int degree) { return gauss_lobatto(degree + 1); },
            .inset     = MappedPoints::nodal_inset};
    for (std::size_t cell = 0; cell < space->cells.size(); ++cell)
      {
        const auto node_at = [&](const unsigned int v) {
          return space->node(cell, space->batch_of(cell).basis->vertex_node(v));
        };
        const unsigned int n_vertices = 1U << space->dimension;
        bool               touches    = false;
        for (unsigned int v = 0; v < n_vertices; ++v)
          touches = touches || is_on_boundary[node_at(v)];
        if (!touches)
          continue;
        BoundaryResiduals::Cell &entry = tests.cells.emplace_back(BoundaryResiduals::Cell{cell});
        for (unsigned int v = 0; v < n_vertices; ++v)
          entry.ids[v] = space->partition->global_index(node_at(v));
      }
    return tests;
  }

  void
  NodalSystem::add_transport_terms(const Solution &solution, BoundaryResiduals &residuals)
  {
    const SpaceMaps         maps(*space);
    MappedPoints            points(MappedPoints::Layout::interleaved);
    std::span<const double> products;
    const Batch            *current = nullptr;
    for (BoundaryResiduals::Cell &cell : residuals.cells)
      {
        const Batch &batch = space->batch_of(cell.index);
        if (std::exchange(current, &batch) != &batch)
          {
            // The moments need only the reference points, so the cells are not mapped.
            points.start(space->dimension, std::array{batch.first}, batch.basis->nodes);
            std::ranges::fill(points.infos, maps.info(batch.first));
            products = matrix->apply_diffusion(space->cells[cell.index].batch,
                                               values_of(solution, *space).data());
          }
        residuals.add_moments(points, cell.index - batch.first, products, 1, cell.residuals);
      }
  }

  Array
  NodalSystem::random_values() const
  {
    Array values(space->partition->n_local(), 0.);
    for (std::size_t i = 0; i < space->partition->n_owned(); ++i)
      values[i] = seeded_random(space->partition->global_index(i));
    matrix->clear_fixed(values);
    return values;
  }

  void
  NodalSystem::refuse_if_indefinite(const std::function<void()> &step) const
  {
    try
      {
        step();
      }
    catch (const IndefiniteOperator &)
      {
        refuse_breakdown(matrix->summary, "sem", communicator());
      }
  }

  Convergence
  NodalSystem::iterate(Array &x, const Array &b, const Settings &settings) const
  {
    LinearSystem system{communicator(),
                        space->partition->n_owned(),
                        [this](const auto in, const auto out) { matrix->apply(in, out); }};
    if (preconditioner.solver)
      system.precondition = [this](const auto in, const auto out) {
        preconditioner.solver->solve(in, out);
      };
    if (has_floating_pieces())
      system.project = [this](const auto vector) { floating->null_space.project(vector); };
    Convergence convergence;
    refuse_if_indefinite([&] { convergence = conjugate_gradients(system, x, b, settings); });
    return convergence;
  }
} // namespace lobatto::internal::sem
