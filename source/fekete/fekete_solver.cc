#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/fekete/points.h>
#include <lobatto/problem/coefficients.h>
#include <lobatto/problem/parameter_list.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include "cell_loads.h"
#include "floating.h"
#include "modal_solution.h"
#include "vertex_star.h"

namespace lobatto
{
  using namespace internal::fekete;

  namespace
  {
    /// A random value at each free node that depends on where it is, and not on the partition.
    batched::Array
    random_values(const Skeleton &skeleton)
    {
      const Discretisation &space = skeleton.space;
      batched::Array        values(skeleton.vector_size(), 0.);
      // The owner of a node sees all its cells; the one with the highest id decides.
      std::vector<unsigned int> deciders(values.size());
      for (std::size_t cell = 0; cell < space.mesh.cells.size(); ++cell)
        for (unsigned int k = 0; k < space.basis.n_boundary; ++k)
          if (const unsigned int node = skeleton.node(cell, k), id = space.mesh.cells[cell].id;
              id >= deciders[node])
            {
              deciders[node] = id;
              values[node]   = seeded_random(std::uint64_t(id) * space.basis.n_boundary + k);
            }
      skeleton.clear_fixed(values);
      return values;
    }
  } // namespace

  struct FeketeSolver::State
  {
    void
    build_preconditioner(FeketeOptions::Solver kind);

    /// Runs work that may find the operator indefinite, and then says why it is.
    void
    refusing_indefinite(const std::function<void()> &work) const;

    std::shared_ptr<const Discretisation>     space;
    std::shared_ptr<DistributedTriangulation> triangulation;

    std::unique_ptr<Skeleton>        skeleton;
    std::unique_ptr<CellMatrices>    cell_matrices;
    std::unique_ptr<CondensedSystem> condensed;
    std::unique_ptr<Floating>        floating;
    LinearSystem                     system;

    /// Of the current right-hand side. The unknown is the solution less `boundary_values`.
    batched::Array loads;
    batched::Array boundary_values;
    batched::Array rhs;
  };

  void
  FeketeSolver::State::build_preconditioner(const FeketeOptions::Solver kind)
  {
    if (kind == FeketeOptions::Solver::direct)
      {
        SymmetricMatrix matrix = condensed->matrix();
        floating->null_space.pin(matrix);
        system.precondition =
          [factor = std::shared_ptr(
             SparseSolver::create(std::move(matrix), SparseSolver::Kind::cholesky))](
            const std::span<double> in, const std::span<double> out) { factor->solve(in, out); };
      }
    else
      system.precondition =
        [stars = std::make_shared<VertexStarPreconditioner>(*condensed, floating->null_space)](
          const std::span<double> in, const std::span<double> out) { stars->apply(in, out); };
  }

  void
  FeketeSolver::State::refusing_indefinite(const std::function<void()> &work) const
  {
    try
      {
        work();
      }
    catch (const IndefiniteOperator &)
      {
        parallel::collectively(space->mesh.communicator, [this] {
          if (!cell_matrices->negative_key.empty())
            throw InputError(cell_matrices->negative_key,
                             "it is so negative that the problem is indefinite, and the fekete "
                             "method needs a positive definite one");
        });
        throw std::runtime_error("the matrix is singular to double precision; the coefficients or "
                                 "the cell sizes vary too much");
      }
  }

  FeketeSolver::FeketeSolver(FeketeOptions given)
    : options(std::move(given))
  {
  }

  FeketeSolver::~FeketeSolver() = default;

  void
  FeketeSolver::declare_parameters(ParameterList &parameters)
  {
    parameters.add_parameter(
      "Fekete/Solver",
      options.solver,
      "How the system on the vertices and edges is solved: by conjugate gradients with the "
      "vertex-star preconditioner, or by a sparse Cholesky factorisation.",
      {"vertex_star", "direct"});
  }

  void
  FeketeSolver::check(const Problem &problem, const Settings &settings) const
  {
    if (problem.dimension != 2)
      throw InputError("Dimension", "the fekete method is for two dimensions only");
    if (const unsigned int degree = settings.degree.value_or(default_degree);
        degree < 1 || degree > max_fekete_degree)
      throw InputError(
        "Degree", "the fekete method takes degrees from 1 to " + std::to_string(max_fekete_degree));
    refuse_advection(problem, "fekete");
    refuse_periodic_sides(problem, "fekete");
  }

  double
  FeketeSolver::memory_needed(const Problem &problem, const Settings &settings) const
  {
    const double degree = settings.degree.value_or(default_degree);
    const double cells  = DistributedTriangles::expected_cells(*problem.mesh, problem.domain);
    const double size   = (degree + 1) * (degree + 2) / 2;
    const double nodes  = 1.5 * degree - 1;

    // For each cell: its matrix, loads and solution, the vectors, and the mesh and coarse problem.
    double bytes = 8 * (size * (size + 1) / 2 + 2 * size + 8 * nodes) + 1100;
    if (options.solver == FeketeOptions::Solver::direct)
      bytes += 8 * nodes * nodes * (12 + 1.2 * std::log2(cells));
    else
      bytes += 26 * degree * degree;
    return cells * bytes;
  }

  void
  FeketeSolver::make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator)
  {
    state = std::make_unique<State>();
    parallel::collectively(communicator, [&] {
      state->space = std::make_shared<Discretisation>(
        DistributedTriangles(*problem.mesh, problem.domain, communicator),
        settings.degree.value_or(default_degree));
    });
    state->triangulation = make_triangulation(state->space->mesh);
  }

  void
  FeketeSolver::set_up(const Problem &problem, const Settings &settings)
  {
    // What an earlier set-up holds is released first, so that the two never add up.
    *state                = {state->space, state->triangulation};
    State   &s            = *state;
    MPI_Comm communicator = s.space->mesh.communicator;
    s.skeleton =
      std::make_unique<Skeleton>(*s.space, number_entities(*s.triangulation), problem.conditions());
    parallel::collectively(
      communicator, [&] { s.cell_matrices = std::make_unique<CellMatrices>(*s.space, problem); });

    s.refusing_indefinite([&] {
      s.condensed = std::make_unique<CondensedSystem>(*s.skeleton, *s.cell_matrices);
      s.floating  = std::make_unique<Floating>(*s.skeleton, s.cell_matrices->anchors);
      s.system    = {communicator,
                     s.skeleton->partition->n_owned(),
                     [&s](const std::span<double> in, const std::span<double> out) {
                    s.condensed->apply(in, out);
                  }};
      if (s.floating->null_space.n_pieces > 0)
        s.system.project = [&s](const std::span<double> vector) {
          s.floating->null_space.project(vector);
        };
      s.build_preconditioner(options.solver);

      // A negative term may or may not make the problem indefinite. If it does, CG cannot reduce a
      // random right-hand side without meeting negative curvature.
      if (parallel::any(!s.cell_matrices->negative_key.empty(), communicator))
        {
          batched::Array x(s.skeleton->vector_size(), 0.);
          conjugate_gradients(s.system,
                              x,
                              random_values(*s.skeleton),
                              {.tolerance = 1e-8, .max_iterations = settings.max_iterations});
        }
    });
  }

  void
  FeketeSolver::set_right_hand_side(const Problem &problem, const Load &load)
  {
    State &s = *state;
    s.floating->cells.require_compatible_data(problem, ModalSolution(s.space, {}), load.time);
    s.loads           = integrate_loads(*s.space, problem, load);
    s.rhs             = s.condensed->condense(s.loads);
    s.boundary_values = s.skeleton->dirichlet_values(problem.conditions(), load.time);

    batched::Array lifted(s.rhs.size());
    s.condensed->apply(s.boundary_values, lifted);
    for (std::size_t i = 0; i < s.system.n_owned; ++i)
      s.rhs[i] -= lifted[i];
  }

  Result
  FeketeSolver::solve(const Settings &settings)
  {
    const State     &s     = *state;
    const CellBasis &basis = s.space->basis;
    Result           result{.degree = basis.degree,
                            .cells  = s.space->mesh.n_global,
                            .dofs =
                    s.skeleton->partition->n_global() + s.space->mesh.n_global * basis.n_interior};

    const bool           measuring = settings.measure_convergence;
    const batched::Array zeros(measuring ? std::max(s.rhs.size(), s.loads.size()) : 0, 0.);
    batched::Array       values =
      measuring ? random_values(*s.skeleton) : batched::Array(s.rhs.size(), 0.);
    s.refusing_indefinite([&] {
      result.convergence =
        conjugate_gradients(s.system, values, measuring ? zeros : s.rhs, settings);
    });
    if (options.solver == FeketeOptions::Solver::direct)
      result.convergence.lambda_min = result.convergence.lambda_max = std::nullopt;
    for (std::size_t i = 0; i < s.system.n_owned && !measuring; ++i)
      values[i] += s.boundary_values[i];

    const auto solution = std::make_shared<ModalSolution>(
      s.space, s.condensed->recover(measuring ? zeros : s.loads, values));
    if (const FloatingCells &floating = s.floating->cells; floating.n_pieces > 0)
      {
        const std::vector<double> means = floating.means(*solution);
        for (std::size_t cell = 0; cell < floating.pieces.size(); ++cell)
          if (floating.pieces[cell] != anchored)
            solution->add_constant(cell, -means[floating.pieces[cell]]);
        result.notes.emplace_back("The problem is singular; this is its solution of zero mean.");
      }
    result.solution = solution;
    return result;
  }
} // namespace lobatto
