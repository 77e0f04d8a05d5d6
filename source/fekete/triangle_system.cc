#include <lobatto/base/parallel.h>
#include <lobatto/physics/solution_field.h>

#include <algorithm>

#include "modal_solution.h"
#include "triangle_system.h"

namespace lobatto::internal::fekete
{
  namespace
  {
    const batched::Array &
    coefficients_of(const Solution &solution, const Discretisation &space)
    {
      return own_solution<ModalSolution>(solution, space).coefficients;
    }

    /// One curved cell makes its whole batch slow, so the straight ones get batches of their own.
    /// Cells move only within short stretches, which keeps neighbours close in memory.
    void
    gather_straight_cells(DistributedTriangles &mesh)
    {
      constexpr std::size_t stretch = 64 * lanes;
      for (std::size_t first = 0; first < mesh.n_owned; first += stretch)
        std::stable_partition(mesh.cells.begin() + first,
                              mesh.cells.begin() + std::min(first + stretch, mesh.n_owned),
                              [&](const auto &cell) { return !mesh.is_curved(cell); });
    }
  } // namespace

  TriangleSystem::TriangleSystem(const Problem       &problem,
                                 const unsigned int   degree,
                                 const FeketeOptions &options_,
                                 MPI_Comm             communicator_)
    : options(options_)
  {
    parallel::collectively(communicator_, [&] {
      const auto mesh =
        std::make_shared<DistributedTriangles>(*problem.mesh, problem.domain, communicator_);
      gather_straight_cells(*mesh);
      space = std::make_shared<Discretisation>(mesh, degree);
    });
    triangulation = make_triangulation(space->mesh);
  }

  MPI_Comm
  TriangleSystem::communicator() const
  {
    return space->mesh.communicator;
  }

  void
  TriangleSystem::update_operator(const Problem &problem, const Settings &settings)
  {
    // What an earlier set-up holds is released first, so that the two never add up.
    formulation.reset();
    for (Vector *vector : {&loads, &boundary_values, &rhs})
      *vector = Vector();
    if (!skeleton)
      {
        entities = std::make_unique<EntityNumbers>(*triangulation);
        skeleton = std::make_unique<Skeleton>(*space, *entities);
      }
    fetch_fields(problem, *space);
    parallel::collectively(communicator(), [&] {
      cell_matrices = std::make_unique<CellMatrices>(*space, WeakForm(problem));
    });
    skeleton->fix_dirichlet_nodes(cell_matrices->form);

    refuse_if_indefinite([&] {
      const AssemblyData assembly{options, *entities, *skeleton, *cell_matrices};
      formulation         = is_nodal(options.solver) ? make_nodal_formulation(assembly)
                                                     : make_condensed_formulation(assembly);
      LinearSystem system = formulation->system;
      if (is_nodal(options.solver) &&
          options.multigrid.iteration != FeketeOptions::Multigrid::Iteration::cg)
        system.precondition = {};
      probe_if_in_doubt(
        system, [this] { return random_values(); }, settings);
    });
  }

  void
  TriangleSystem::prepare_data(const Problem &problem)
  {
    fetch_fields(problem, *space);
    formulation->floating.require_compatible_data(problem, ModalSolution(space, {}), time);
  }

  DiscreteSystem::Vector
  TriangleSystem::integrate(const Solution *function, const Integrand &integrand)
  {
    const CellBasis &basis = space->basis;
    Vector           result;
    parallel::collectively(communicator(), [&] {
      result.resize(space->n_owned_batches * basis.size * lanes);
      MappedPoints points(MappedPoints::Layout::interleaved);
      Vector       weighted(basis.quadrature.points.size() * lanes);
      Vector       values(function != nullptr ? weighted.size() : 0);
      for (std::size_t batch = 0; batch < space->n_owned_batches; ++batch)
        {
          const std::size_t first = batch * basis.size * lanes;
          space->map_batch(batch, points);
          if (function != nullptr)
            batched::multiply(
              basis.values, &coefficients_of(*function, *space)[first], 1, values.data());
          integrand(points, values, weighted);
          batched::multiply(basis.values_transposed, weighted.data(), 1, &result[first]);
        }
    });
    return result;
  }

  void
  TriangleSystem::add_boundary_data(Vector &cell_loads) const
  {
    const CellBasis    &basis = space->basis;
    MappedPoints        points;
    std::vector<double> values(basis.xi.points.size());
    std::vector<double> integrals(basis.degree + 1);
    for (std::size_t cell = 0; cell < space->mesh.n_owned; ++cell)
      for (unsigned int face = 0; face < 3; ++face)
        if (const unsigned int part = space->mesh.cells[cell].boundaries[face];
            data.is_natural(part))
          {
            space->map_face(cell, face, points);
            data.sample_boundary_value(points, part, time, values);
            std::ranges::transform(values, points.weights, values.begin(), std::multiplies());
            multiply(basis.traces, values, integrals, Transpose::yes);
            for (unsigned int k = 0; k <= basis.degree; ++k)
              cell_loads[space->offset(cell, basis.size) +
                         (basis.n_interior + basis.on_face(face, k)) * lanes] += integrals[k];
          }
  }

  void
  TriangleSystem::set_loads(Vector cell_loads)
  {
    loads = std::move(cell_loads);
    parallel::collectively(communicator(), [this] { add_boundary_data(loads); });
    rhs             = formulation->right_hand_side(loads);
    boundary_values = skeleton->dirichlet_values(data, time);
    boundary_values.insert(boundary_values.begin(), skeleton_start(), 0.);

    Vector lifted(rhs.size());
    formulation->system.apply(boundary_values, lifted);
    for (std::size_t i = 0; i < formulation->system.n_owned; ++i)
      rhs[i] -= lifted[i];
  }

  Result
  TriangleSystem::solve(const Settings &settings)
  {
    const CellBasis &basis = space->basis;
    Result           result{.degree = basis.degree,
                            .cells  = space->mesh.n_global,
                            .dofs =
                    skeleton->partition->n_global() + space->mesh.n_global * basis.n_interior};

    const bool   measuring = settings.measure_convergence;
    const Vector zero_rhs(measuring ? rhs.size() : 0, 0.);
    const Vector zero_loads(measuring ? loads.size() : 0, 0.);
    Vector       values = measuring ? random_values() : Vector(rhs.size(), 0.);
    refuse_if_indefinite(
      [&] { formulation->iterate(values, measuring ? zero_rhs : rhs, settings, result); });
    for (std::size_t i = 0; i < formulation->system.n_owned && !measuring; ++i)
      values[i] += boundary_values[i];

    const auto solution = std::make_shared<ModalSolution>(
      space, formulation->recover(measuring ? zero_loads : loads, values));
    if (const Floating &floating = formulation->floating; floating.n_pieces > 0)
      {
        const std::vector<double> means = floating.means(*solution);
        for (std::size_t cell = 0; cell < floating.pieces.size(); ++cell)
          if (floating.pieces[cell] != anchored)
            solution->add_constant(cell, -means[floating.pieces[cell]]);
      }
    finish_solve(*this, solution, settings, result);
    return result;
  }

  Convergence
  TriangleSystem::solve(Vector cell_loads, Vector &unknowns, const Settings &settings)
  {
    const Vector condensed = formulation->right_hand_side(cell_loads);
    Vector       values(condensed.size(), 0.);
    Result       result;
    refuse_if_indefinite([&] { formulation->iterate(values, condensed, settings, result); });
    unknowns = formulation->recover(cell_loads, values);
    return result.convergence;
  }

  DiscreteSystem::Vector
  TriangleSystem::residual(const Vector &unknowns)
  {
    Vector result = integrate_sources();
    LOBATTO_ASSERT(unknowns.size() == result.size());
    parallel::collectively(communicator(), [&] {
      add_boundary_data(result);
      for (std::size_t batch = 0; batch < space->n_owned_batches; ++batch)
        {
          const std::size_t first = batch * space->basis.size * lanes;
          cell_matrices->subtract_product(batch, &unknowns[first], &result[first]);
        }
    });
    return result;
  }

  void
  TriangleSystem::add_unknowns(const Solution &solution, const double weight, Vector &sum) const
  {
    add_scaled(weight, coefficients_of(solution, *space), sum);
  }

  std::shared_ptr<DiscreteSolution>
  TriangleSystem::make_solution(Vector unknowns) const
  {
    return std::make_shared<ModalSolution>(space, std::move(unknowns));
  }

  bool
  TriangleSystem::has_floating_pieces() const
  {
    return formulation->floating.n_pieces > 0;
  }

  BoundaryResiduals
  TriangleSystem::boundary_tests() const
  {
    const DistributedTriangles &mesh = space->mesh;
    std::vector<bool>           is_on_boundary(skeleton->vector_size());
    for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell)
      for (unsigned int face = 0; face < 3; ++face)
        if (mesh.cells[cell].boundaries[face] != interior_face)
          for (const unsigned int end : {0, 1})
            is_on_boundary[skeleton->node(cell, space->basis.on_face(face, end))] = true;

    BoundaryResiduals tests{.face_rule = [rule = space->basis.xi](unsigned int) { return rule; }};
    for (std::size_t cell = 0; cell < mesh.n_owned; ++cell)
      if (is_on_boundary[skeleton->node(cell, 0)] || is_on_boundary[skeleton->node(cell, 1)] ||
          is_on_boundary[skeleton->node(cell, 2)])
        {
          const std::array<unsigned int, 3> &ids = skeleton->vertex_numbers[cell];
          tests.cells.push_back({cell, {ids[0], ids[1], ids[2]}});
        }
    return tests;
  }

  void
  TriangleSystem::add_transport_terms(const Solution &solution, BoundaryResiduals &residuals)
  {
    integrate_transport(
      data,
      solution,
      [this](CellShape, unsigned int) { return space->basis.quadrature; },
      residuals);
  }

  std::size_t
  TriangleSystem::skeleton_start() const
  {
    return space->mesh.n_owned * formulation->n_interior;
  }

  DiscreteSystem::Vector
  TriangleSystem::random_values() const
  {
    const CellBasis &basis = space->basis;
    Vector           values(skeleton_start() + skeleton->vector_size(), 0.);
    // The owner of a node sees all its cells; the one with the highest id decides.
    std::vector<unsigned int> deciders(skeleton->vector_size());
    for (std::size_t cell = 0; cell < space->mesh.cells.size(); ++cell)
      {
        const std::uint64_t id = space->mesh.cells[cell].id;
        for (unsigned int k = 0; k < basis.n_boundary; ++k)
          if (const unsigned int node = skeleton->node(cell, k); id >= deciders[node])
            {
              deciders[node]                  = id;
              values[skeleton_start() + node] = seeded_random(id * basis.size + k);
            }
        for (unsigned int k = 0; cell < space->mesh.n_owned && k < formulation->n_interior; ++k)
          values[cell * basis.n_interior + k] =
            seeded_random(id * basis.size + basis.n_boundary + k);
      }
    skeleton->clear_fixed(std::span(values).subspan(skeleton_start()));
    return values;
  }

  const OperatorSummary &
  TriangleSystem::summary() const
  {
    return cell_matrices->summary;
  }
} // namespace lobatto::internal::fekete
