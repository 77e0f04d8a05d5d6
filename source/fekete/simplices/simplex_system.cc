#include <lobatto/base/parallel.h>
#include <lobatto/physics/solution_field.h>

#include "dirichlet_values.h"
#include "integrals.h"
#include "preconditioners.h"
#include "simplex_system.h"

namespace lobatto::internal::simplices
{
  SimplexSystem::SimplexSystem(const Problem        &problem,
                               const Space::Degrees &degree_of,
                               const FeketeOptions  &options_,
                               MPI_Comm              communicator_)
    : options(options_)
  {
    parallel::collectively(communicator_, [&] {
      space = std::make_shared<Space>(SimplexMesh(problem, communicator_), degree_of);
    });
    transport_includes_reaction = true;
    highest_degree              = space->highest_degree();
    number_entities             = prepare_numbering(space->mesh);
  }

  double
  SimplexSystem::memory_needed(const unsigned int   dimension,
                               const double         cells,
                               const double         degree,
                               const FeketeOptions &options)
  {
    // These bytes hold the mesh, its numbering and the coarse problem.
    constexpr double bytes_per_cell = 1300;

    // Loads, solutions, indices and the vectors of the iteration take this many numbers for each
    // function of a cell, and the tables of the basis this many for each entry of a cell matrix.
    constexpr double numbers_per_function = 6;
    constexpr double numbers_per_entry    = 70;

    const double size    = (degree + 1) * (degree + 2) / 2 * (dimension == 3 ? degree / 3 + 1 : 1);
    const double numbers = cells * size * ((size + 1) / 2 + numbers_per_function + degree) +
                           numbers_per_entry * size * size;
    return sizeof(double) * numbers + bytes_per_cell * cells +
           (options.solver == FeketeOptions::Solver::direct
              ? factorisation_bytes(dimension, cells, degree)
              : 0);
  }

  MPI_Comm
  SimplexSystem::communicator() const
  {
    return space->mesh.communicator;
  }

  void
  SimplexSystem::update_operator(const Problem &problem, const Settings &settings)
  {
    // What an earlier set-up holds is released first, so that the two never add up.
    system = {};
    condensed.reset();
    for (Vector *vector : {&loads, &boundary_values, &rhs})
      *vector = Vector();
    if (!skeleton)
      {
        EntityNumbers entities = std::exchange(number_entities, {})();
        skeleton               = std::make_unique<Skeleton>(*space, std::move(entities));
        vertex_rows            = std::make_unique<VertexRows>(*skeleton);
      }
    fetch_fields(problem, space->mesh);
    parallel::collectively(communicator(), [&] {
      cell_matrices = std::make_unique<CellMatrices>(*space, SystemForm(problem));
    });
    cell_matrices->observe_cell_terms = std::bind_front(&VertexRows::store, vertex_rows.get());
    skeleton->fix_dirichlet_unknowns(cell_matrices->form);

    refuse_if_indefinite([&] {
      condensed = std::make_unique<CondensedOperator>(*skeleton, *cell_matrices);
      find_null_space();
      choose_solver();
      probe_if_in_doubt(
        system, [this] { return random_values(); }, settings);
    });
  }

  void
  SimplexSystem::find_null_space()
  {
    const SimplexMesh   &mesh  = space->mesh;
    const FloatingPieces found = find_floating_pieces(
      *mesh.coarse, cell_matrices->form.components[0].conditions, summary(), communicator());
    floating   = {found.n_pieces, {}};
    null_space = {communicator(), found.n_pieces, {}};
    if (found.n_pieces == 0)
      return;

    // A constant is the sum of the functions of the vertices.
    null_space.pieces.assign(skeleton->vector_size(), anchored);
    for (std::size_t cell = 0; cell < mesh.n_owned; ++cell)
      {
        floating.pieces.push_back(found.of_cells[mesh.cells[cell].coarse_cell]);
        for (unsigned int v = 0; v <= mesh.dimension(); ++v)
          null_space.pieces[skeleton->dofs.first_dofs[skeleton->entities.index(cell, v)]] =
            floating.pieces.back();
      }
    null_space.pieces.resize(skeleton->partition.n_owned());
  }

  void
  SimplexSystem::choose_solver()
  {
    system = {communicator(),
              skeleton->partition.n_owned(),
              [this](const std::span<double> in, const std::span<double> out) {
                condensed->apply(in, out);
              }};
    if (has_floating_pieces())
      system.project = [this](const std::span<double> vector) { null_space.project(vector); };
    if (options.solver == FeketeOptions::Solver::vertex_star)
      system.precondition = make_low_energy_preconditioner(*condensed, *cell_matrices, null_space);
    iteration = {options,
                 factorisation_bytes(space->mesh.dimension(),
                                     static_cast<double>(space->mesh.n_global),
                                     highest_degree),
                 [this] { return make_factorisation(*condensed, null_space); }};
    if (options.solver == FeketeOptions::Solver::direct)
      system.precondition = make_factorisation(*condensed, null_space);
  }

  void
  SimplexSystem::prepare_data(const Problem &problem)
  {
    fetch_fields(problem, space->mesh);
    floating.require_compatible_data(problem, SimplexSolution(space, {}), time);
  }

  DiscreteSystem::Vector
  SimplexSystem::integrate(const Solution *function, const Integrand &integrand)
  {
    Vector result;
    parallel::collectively(communicator(), [&] {
      result.resize(space->vector_size);
      integrate_cells(*space,
                      0,
                      function != nullptr ? &own_solution<SimplexSolution>(*function, *space)
                                          : nullptr,
                      integrand,
                      result);
    });
    return result;
  }

  void
  SimplexSystem::set_loads(Vector cell_loads)
  {
    loads = std::move(cell_loads);
    parallel::collectively(communicator(),
                           [this] { add_boundary_loads(*space, 0, data, time, loads); });
    rhs             = condensed->condense(loads);
    boundary_values = interpolate_dirichlet_data(*skeleton, {&data, 1}, time);

    Vector lifted(rhs.size());
    condensed->apply(boundary_values, lifted);
    add_scaled(-1, lifted, rhs);
  }

  Result
  SimplexSystem::solve(const Settings &settings)
  {
    Result result{.degree = highest_degree,
                  .cells  = space->mesh.n_global,
                  .dofs   = skeleton->count_all_unknowns()};

    const bool   measuring = settings.measure_convergence;
    const Vector zero_rhs(measuring ? rhs.size() : 0, 0.);
    Vector       values = measuring ? random_values() : Vector(rhs.size(), 0.);
    refuse_if_indefinite(
      [&] { iteration.iterate(system, values, measuring ? zero_rhs : rhs, settings, result); });
    if (!measuring)
      add_scaled(1, boundary_values, values);

    const auto solution = std::make_shared<SimplexSolution>(
      space, condensed->recover(measuring ? Vector(loads.size(), 0.) : loads, values));
    const std::vector<double> means = floating.means(*solution);
    for (std::size_t cell = 0; cell < floating.pieces.size(); ++cell)
      if (floating.pieces[cell] != anchored)
        solution->add_constant(cell, -means[floating.pieces[cell]]);
    finish_solve(*this, solution, settings, result);
    return result;
  }

  Convergence
  SimplexSystem::solve(Vector cell_loads, Vector &unknowns, const Settings &settings)
  {
    const Vector on_skeleton = condensed->condense(cell_loads);
    Vector       values(on_skeleton.size(), 0.);
    Result       result;
    refuse_if_indefinite([&] { iteration.iterate(system, values, on_skeleton, settings, result); });
    unknowns = condensed->recover(std::move(cell_loads), values);
    return result.convergence;
  }

  DiscreteSystem::Vector
  SimplexSystem::residual(const Vector &unknowns)
  {
    Vector result = integrate_sources();
    parallel::collectively(communicator(), [&] {
      add_boundary_loads(*space, 0, data, time, result);
      cell_matrices->subtract_products(unknowns, result);
    });
    return result;
  }

  void
  SimplexSystem::add_unknowns(const Solution &solution, const double weight, Vector &sum) const
  {
    add_scaled(weight, own_solution<SimplexSolution>(solution, *space).coefficients, sum);
  }

  std::shared_ptr<DiscreteSolution>
  SimplexSystem::make_solution(Vector unknowns) const
  {
    return std::make_shared<SimplexSolution>(space, std::move(unknowns));
  }

  bool
  SimplexSystem::has_floating_pieces() const
  {
    return floating.n_pieces > 0;
  }

  DiscreteSystem::Vector
  SimplexSystem::zero_loads()
  {
    return Vector(space->vector_size, 0.);
  }

  BoundaryResiduals
  SimplexSystem::boundary_tests() const
  {
    return vertex_rows->tests;
  }

  void
  SimplexSystem::add_transport_terms(const Solution &solution, BoundaryResiduals &residuals)
  {
    vertex_rows->add_residuals(own_solution<SimplexSolution>(solution, *space).coefficients,
                               residuals);
  }

  const OperatorSummary &
  SimplexSystem::summary() const
  {
    return cell_matrices->summary;
  }

  DiscreteSystem::Vector
  SimplexSystem::random_values() const
  {
    Vector values(skeleton->vector_size(), 0.);
    for (std::size_t cell = 0; cell < space->mesh.n_owned; ++cell)
      {
        const HierarchicalBasis &basis = space->batch_of(cell).element->basis;
        for (unsigned int function = basis.n_interior; function < basis.size; ++function)
          values[skeleton->unknown(cell, 0, function)] +=
            seeded_random(std::uint64_t(space->mesh.cells[cell].id) * basis.size + function);
      }
    skeleton->partition.add_ghosts_to_owners(values);
    skeleton->clear_fixed(values);
    return values;
  }
} // namespace lobatto::internal::simplices
