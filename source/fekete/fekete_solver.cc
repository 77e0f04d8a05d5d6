#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/fekete/points.h>
#include <lobatto/problem/coefficients.h>

#include "cell_loads.h"
#include "modal_solution.h"
#include "p_multigrid.h"

namespace lobatto
{
  using namespace internal::fekete;

  namespace
  {
    using Kind = FeketeOptions::Solver;

    bool
    is_nodal(const Kind kind)
    {
      return kind == Kind::cg || kind == Kind::p_multigrid;
    }
  } // namespace

  struct FeketeSolver::State
  {
    std::size_t
    skeleton_start() const
    {
      return space->mesh.n_owned * formulation->n_interior;
    }

    /// A random value at each free node that depends on where it is, and not on the partition.
    batched::Array
    random_values() const;

    /// Runs work that may find the operator indefinite, and then says why it is.
    void
    refusing_indefinite(const std::function<void()> &work) const;

    std::shared_ptr<const Discretisation>     space;
    std::shared_ptr<DistributedTriangulation> triangulation;

    std::unique_ptr<Skeleton>     skeleton;
    std::unique_ptr<CellMatrices> cell_matrices;
    std::unique_ptr<Formulation>  formulation;

    /// Of the current right-hand side. The unknown is the solution less `boundary_values`.
    batched::Array loads;
    batched::Array boundary_values;
    batched::Array rhs;
  };

  batched::Array
  FeketeSolver::State::random_values() const
  {
    const CellBasis &basis = space->basis;
    batched::Array   values(skeleton_start() + skeleton->vector_size(), 0.);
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
  FeketeSolver::check(const Problem &problem, const Settings &settings) const
  {
    if (problem.dimension != 2)
      throw InputError("Dimension", "the fekete method is for two dimensions only");
    const unsigned int degree = settings.degree.value_or(default_degree);
    if (degree < 1 || degree > max_fekete_degree)
      throw InputError(
        "Degree", "the fekete method takes degrees from 1 to " + std::to_string(max_fekete_degree));
    refuse_advection(problem, "fekete");
    refuse_periodic_sides(problem, "fekete");
    if (!options.node_file.empty())
      read_node_file(options.node_file, degree);
    if (options.solver != Kind::p_multigrid)
      return;

    using Multigrid = FeketeOptions::Multigrid;
    level_degrees(options.multigrid, degree);
    if (options.multigrid.iteration != Multigrid::Iteration::cg)
      return;
    const std::string cause = "conjugate gradients need a symmetric cycle; set Iteration = v_cycle";
    if (options.multigrid.restriction != Multigrid::Restriction::transposition)
      throw InputError("Fekete/Restriction", cause);
    if (options.multigrid.keep_corrections)
      throw InputError("Fekete/Keep corrections", cause);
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
    if (options.solver == Kind::direct)
      bytes += factorisation_bytes(cells, degree) / cells;
    else if (is_nodal(options.solver))
      bytes += 6 * size * size + 80 * size;
    else
      bytes +=
        options.solver == Kind::balancing ? 36 * degree * degree + 5000 : 30 * degree * degree;
    return cells * bytes;
  }

  void
  FeketeSolver::make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator)
  {
    state = std::make_unique<State>();
    parallel::collectively(communicator, [&] {
      state->space = std::make_shared<Discretisation>(
        std::make_shared<DistributedTriangles>(*problem.mesh, problem.domain, communicator),
        settings.degree.value_or(default_degree));
    });
    state->triangulation = make_triangulation(state->space->mesh);
  }

  void
  FeketeSolver::set_up(const Problem &problem, const Settings &settings)
  {
    // What an earlier set-up holds is released first, so that the two never add up.
    *state                           = {state->space, state->triangulation};
    State              &s            = *state;
    MPI_Comm            communicator = s.space->mesh.communicator;
    const EntityNumbers numbers      = number_entities(*s.triangulation);
    s.skeleton = std::make_unique<Skeleton>(*s.space, numbers, problem.conditions());
    parallel::collectively(
      communicator, [&] { s.cell_matrices = std::make_unique<CellMatrices>(*s.space, problem); });

    s.refusing_indefinite([&] {
      const Ingredients ingredients{problem, options, numbers, *s.skeleton, *s.cell_matrices};
      s.formulation = is_nodal(options.solver) ? make_nodal_formulation(ingredients)
                                               : make_condensed_formulation(ingredients);
      if (!parallel::any(!s.cell_matrices->negative_key.empty(), communicator))
        return;

      // A negative term may or may not make the problem indefinite. If it does, CG cannot reduce a
      // random right-hand side without meeting negative curvature.
      LinearSystem system = s.formulation->system;
      if (is_nodal(options.solver) &&
          options.multigrid.iteration != FeketeOptions::Multigrid::Iteration::cg)
        system.precondition = {};
      const batched::Array random = s.random_values();
      batched::Array       x(random.size(), 0.);
      conjugate_gradients(
        system, x, random, {.tolerance = 1e-8, .max_iterations = settings.max_iterations});
    });
  }

  void
  FeketeSolver::set_right_hand_side(const Problem &problem, const Load &load)
  {
    State &s = *state;
    s.formulation->floating.require_compatible_data(problem, ModalSolution(s.space, {}), load.time);
    s.loads           = integrate_loads(*s.space, problem, load);
    s.rhs             = s.formulation->right_hand_side(s.loads);
    s.boundary_values = s.skeleton->dirichlet_values(problem.conditions(), load.time);
    s.boundary_values.insert(s.boundary_values.begin(), s.skeleton_start(), 0.);

    batched::Array lifted(s.rhs.size());
    s.formulation->system.apply(s.boundary_values, lifted);
    for (std::size_t i = 0; i < s.formulation->system.n_owned; ++i)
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
    const batched::Array zero_rhs(measuring ? s.rhs.size() : 0, 0.);
    const batched::Array zero_loads(measuring ? s.loads.size() : 0, 0.);
    batched::Array       values = measuring ? s.random_values() : batched::Array(s.rhs.size(), 0.);
    s.refusing_indefinite(
      [&] { s.formulation->iterate(values, measuring ? zero_rhs : s.rhs, settings, result); });
    for (std::size_t i = 0; i < s.formulation->system.n_owned && !measuring; ++i)
      values[i] += s.boundary_values[i];

    const auto solution = std::make_shared<ModalSolution>(
      s.space, s.formulation->recover(measuring ? zero_loads : s.loads, values));
    if (const Floating &floating = s.formulation->floating; floating.n_pieces > 0)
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
