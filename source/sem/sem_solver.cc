#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/mesh/connectivity.h>
#include <lobatto/mesh/grading.h>
#include <lobatto/problem/coefficients.h>
#include <lobatto/problem/parameter_list.h>
#include <lobatto/sem/sem_solver.h>
#include <lobatto/solvers/conjugate_gradients.h>
#include <lobatto/solvers/null_space.h>

#include "loads.h"
#include "nodal_solution.h"
#include "tensor_multigrid.h"

namespace lobatto
{
  using namespace internal::sem;

  namespace
  {
    using Preconditioner = SemOptions::Preconditioner;
    using InnerSolver    = SemOptions::InnerSolver;

    /// The pieces of the domain on which an operator has the constants in its null space.
    struct Floating
    {
      explicit Floating(const Operator &matrix, const std::vector<BoundaryCondition> &conditions)
      {
        const Space                    &space  = matrix.space;
        const std::vector<unsigned int> pieces = connected_pieces(*space.coarse);
        std::vector<double>             is_anchored(std::ranges::max(pieces) + 1);
        for (std::size_t tree = 0; tree < pieces.size(); ++tree)
          {
            const auto is_fixed = [&](const unsigned int part) {
              return part != interior_face && conditions[part].type == BoundaryType::dirichlet;
            };
            if (matrix.anchors[tree] ||
                std::ranges::any_of(space.coarse->cells[tree].boundaries, is_fixed))
              is_anchored[pieces[tree]] = 1;
          }
        parallel::max(is_anchored, space.communicator);
        std::vector<unsigned int> numbers(is_anchored.size());
        std::ranges::transform(is_anchored, numbers.begin(), [&](const double flag) {
          return flag > 0 ? anchored : cells.n_pieces++;
        });
        null_space = {space.communicator, cells.n_pieces, {}};
        if (cells.n_pieces == 0)
          return;

        null_space.pieces.resize(space.partition->n_local());
        for (std::size_t cell = 0; cell < space.cells.size(); ++cell)
          {
            cells.pieces.push_back(numbers[pieces[space.cells[cell].octant.tree]]);
            for (std::size_t q = 0; q < space.batch_of(cell).basis->size; ++q)
              null_space.pieces[space.node(cell, q)] = cells.pieces.back();
          }
        null_space.pieces.resize(space.partition->n_owned());
      }

      FloatingCells cells;
      NullSpace     null_space;
    };

    LowOrder
    low_order_kind(const SemOptions &options)
    {
      if (options.preconditioner == Preconditioner::finite_element)
        return LowOrder::multilinear;
      const bool by_gaps = options.weights == SemOptions::Weights::automatic
                             ? options.inner_solver == InnerSolver::direct
                             : options.weights == SemOptions::Weights::gaps;
      return by_gaps ? LowOrder::gap_differences : LowOrder::lobatto_differences;
    }

    bool
    asks_for_tensor_multigrid(const SemOptions &options)
    {
      return options.preconditioner == Preconditioner::finite_difference &&
             options.inner_solver == InnerSolver::multigrid;
    }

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

    unsigned int
    highest_degree(const SemOptions &options, const Settings &settings)
    {
      return options.cell_degrees.empty() ? settings.degree.value_or(SemSolver::default_degree)
                                          : std::ranges::max(options.cell_degrees);
    }
  } // namespace

  struct SemSolver::State
  {
    void
    build_preconditioner(const SemOptions &options, const Problem &problem);

    /// At the free nodes, from a seed.
    Array
    random_values() const;

    /// Runs a collective step, and says why if it finds the operator indefinite.
    template <typename Step>
    auto
    explaining_breakdown(const Step &step) const;

    Convergence
    iterate(Array &x, const Array &b, const Settings &settings) const;

    Mesh                          mesh;
    std::shared_ptr<const Space>  space;
    std::unique_ptr<Operator>     matrix;
    std::unique_ptr<Floating>     floating;
    std::unique_ptr<SparseSolver> inner_solver;
    std::string                   inner_name;

    /// Of the current right-hand side. The unknown is the solution less `boundary_values`.
    Array boundary_values;
    Array rhs;
  };

  void
  SemSolver::State::build_preconditioner(const SemOptions &options, const Problem &problem)
  {
    std::optional<Operator> own;
    if (options.diffusion || options.reaction)
      {
        std::vector<Equation> equations = problem.equations();
        for (Equation &equation : equations)
          {
            equation.diffusion =
              options.diffusion ? std::vector{Field(*options.diffusion)} : equation.diffusion;
            equation.reaction = options.reaction ? Field(*options.reaction) : equation.reaction;
          }
        own.emplace(*space, equations, problem.conditions()).fixed = matrix->fixed;
      }
    const Operator &source = own ? *own : *matrix;
    const LowOrder  kind   = low_order_kind(options);

    if (auto grid =
          asks_for_tensor_multigrid(options) ? GridOperator::create(source, kind) : std::nullopt)
      {
        inner_solver = make_tensor_multigrid(std::move(*grid));
        inner_name   = "multigrid on the tensor grid";
        return;
      }
    SymmetricMatrix low_order = assemble_low_order(source, kind);
    Floating(source, problem.conditions()).null_space.pin(low_order);
    // In 1D the matrix is tridiagonal, and nothing is faster than its factors.
    const bool is_direct =
      options.inner_solver == InnerSolver::direct ||
      (options.inner_solver == InnerSolver::multigrid && space->dimension == 1);
    inner_solver = SparseSolver::create(std::move(low_order),
                                        is_direct ? SparseSolver::Kind::cholesky
                                                  : SparseSolver::Kind::classical_multigrid);
    inner_name   = is_direct ? "a Cholesky factorisation" : "algebraic multigrid";
  }

  Array
  SemSolver::State::random_values() const
  {
    Array values(space->partition->n_local(), 0.);
    for (std::size_t i = 0; i < space->partition->n_owned(); ++i)
      values[i] = seeded_random(space->partition->global_index(i));
    matrix->clear_fixed(values);
    return values;
  }

  template <typename Step>
  auto
  SemSolver::State::explaining_breakdown(const Step &step) const
  {
    try
      {
        return step();
      }
    catch (const IndefiniteOperator &)
      {
        parallel::collectively(space->communicator, [this] {
          if (!matrix->negative_key.empty())
            throw InputError(matrix->negative_key,
                             "it is so negative that the problem is indefinite, and the sem method "
                             "needs a positive definite one");
        });
        throw InputError("Equation",
                         "the operator is singular to working precision, as when only a tiny "
                         "reaction or Robin coefficient holds the solution; set that to zero");
      }
  }

  Convergence
  SemSolver::State::iterate(Array &x, const Array &b, const Settings &settings) const
  {
    LinearSystem system{space->communicator,
                        space->partition->n_owned(),
                        [this](const auto in, const auto out) { matrix->apply(in, out); }};
    if (inner_solver)
      system.precondition = [this](const auto in, const auto out) { inner_solver->solve(in, out); };
    if (floating->cells.n_pieces > 0)
      system.project = [this](const auto vector) { floating->null_space.project(vector); };
    return explaining_breakdown([&] { return conjugate_gradients(system, x, b, settings); });
  }

  SemSolver::SemSolver(SemOptions given)
    : options(std::move(given))
  {
  }

  SemSolver::~SemSolver() = default;

  void
  SemSolver::declare_parameters(ParameterList &parameters)
  {
    parameters.add_parameter(
      "SEM/Preconditioner",
      options.preconditioner,
      "The low-order operator on the grid of the nodes: finite differences, or "
      "multilinear elements with a consistent mass.",
      {"finite_difference", "finite_element", "none"});
    parameters.add_parameter(
      "SEM/Inner solver",
      options.inner_solver,
      "How that operator is inverted. multigrid is geometric on tensor grids "
      "and algebraic elsewhere.",
      {"multigrid", "direct", "algebraic_multigrid"});
    parameters.add_parameter(
      "SEM/Difference weights",
      options.weights,
      "What a difference along one direction is multiplied by in the others: "
      "the mean gap between nodes as in the paper, or the Lobatto weight, which "
      "needs fewer iterations. auto is gaps with the direct inner solver only.",
      {"auto", "gaps", "lobatto"});
    parameters.add_parameter("SEM/Preconditioner diffusion",
                             options.diffusion,
                             "A constant in place of A in the preconditioner; auto follows A.",
                             1e-100,
                             1e100);
    parameters.add_parameter("SEM/Preconditioner reaction",
                             options.reaction,
                             "A constant in place of c in the preconditioner; auto follows c.",
                             0.,
                             1e100);
    parameters.add_parameter(
      "SEM/Cell degrees",
      options.cell_degrees,
      "In 1D, the degree of each coarse cell from left to right. It wins over Degree.",
      1,
      max_degree);
  }

  void
  SemSolver::check(const Problem &problem, const Settings &settings) const
  {
    const std::vector<unsigned int> &degrees = options.cell_degrees;
    if (const unsigned int degree = highest_degree(options, settings);
        degree < 1 || degree > max_degree || std::ranges::count(degrees, 0) > 0)
      throw InputError(degrees.empty() ? "Degree" : "SEM/Cell degrees",
                       "the sem method takes degrees from 1 to " + std::to_string(max_degree));
    if (!degrees.empty() && problem.dimension != 1)
      throw InputError("SEM/Cell degrees", "the degree can vary in one dimension only");
    if (!degrees.empty() && degrees.size() != problem.mesh->cells.size())
      throw InputError("SEM/Cell degrees",
                       "expected one for each of the " +
                         std::to_string(problem.mesh->cells.size()) + " coarse cells, but found " +
                         std::to_string(degrees.size()));
    refuse_advection(problem, "sem");
    if (problem.dimension > 1)
      return;
    refuse_periodic_sides(problem, "one-dimensional sem");
    if (!TensorGrid::find(*problem.mesh))
      throw InputError("Mesh/File", "in one dimension the sem method needs a single interval");
  }

  double
  SemSolver::memory_needed(const Problem &problem, const Settings &settings) const
  {
    const double dimension = problem.dimension;
    const double degree    = highest_degree(options, settings);
    const double cells     = count_graded_cells(problem);
    const double unknowns  = cells * std::pow(degree, dimension);
    const double sites     = (cells + lanes) * std::pow(degree + 1, dimension);
    const bool   is_grid = problem.domain.point_refinements == 0 && !has_periodic_sides(problem) &&
                         TensorGrid::find(*problem.mesh);
    // Whether a tensor suits geometric multigrid is known only once it has been evaluated.
    const bool is_scalar =
      options.diffusion || std::ranges::all_of(problem.equations(), [](const Equation &equation) {
        return equation.diffusion.size() == 1;
      });

    // Bytes an unknown of the inner solver, fitted to measured peaks.
    double inner = 0;
    if (options.preconditioner == Preconditioner::none)
      inner = 0;
    else if (dimension == 1)
      inner = 400;
    else if (options.inner_solver == InnerSolver::direct)
      inner = 400 + (dimension == 2 ? 35 * std::log2(unknowns) : 90 * std::cbrt(unknowns));
    else if (is_grid && is_scalar && asks_for_tensor_multigrid(options))
      inner = 25 * dimension + degree;
    else
      inner = dimension == 2 ? 800 : 1800;
    return unknowns * (56 + inner) +
           sites * (12 + (is_grid && is_scalar ? 8 : 8 * n_components(problem.dimension))) +
           cells * 250;
  }

  void
  SemSolver::make_mesh(const Problem &problem, const Settings & /*settings*/, MPI_Comm communicator)
  {
    state.reset();
    state = std::make_unique<State>(State{Mesh(problem, communicator)});
  }

  void
  SemSolver::set_up(const Problem &problem, const Settings &settings)
  {
    State &s = *state;
    // The space outlives a new operator, so that earlier solutions can serve as history.
    if (!s.space)
      s.space = std::make_shared<Space>(s.mesh, degrees_of(options, problem, settings));
    s.inner_solver.reset();
    s.matrix.reset();
    const std::vector<BoundaryCondition> conditions = problem.conditions();
    parallel::collectively(s.space->communicator, [&] {
      s.matrix = std::make_unique<Operator>(*s.space, problem.equations(), conditions);
    });
    s.matrix->fixed = find_fixed_nodes(*s.space, conditions);
    s.floating      = std::make_unique<Floating>(*s.matrix, conditions);
    if (options.preconditioner != Preconditioner::none)
      s.explaining_breakdown([&] { s.build_preconditioner(options, problem); });

    // Data with a symmetry may miss the directions of negative curvature; random data does not.
    if (parallel::any(!s.matrix->negative_key.empty(), s.space->communicator))
      {
        Array x(s.space->partition->n_local(), 0.);
        s.iterate(
          x, s.random_values(), {.tolerance = 1e-8, .max_iterations = settings.max_iterations});
      }
  }

  void
  SemSolver::set_right_hand_side(const Problem &problem, const Load &load)
  {
    State &s = *state;
    s.floating->cells.require_compatible_data(problem, NodalSolution(s.space, {}), load.time);
    s.boundary_values = dirichlet_values(*s.space, problem.conditions(), load.time);
    s.rhs             = integrate_loads(*s.space, problem, load);
    Array lifted(s.rhs.size());
    s.matrix->apply(s.boundary_values, lifted);
    std::ranges::transform(s.rhs, lifted, s.rhs.begin(), std::minus());
    s.matrix->clear_fixed(s.rhs);
  }

  Result
  SemSolver::solve(const Settings &settings)
  {
    const State     &s         = *state;
    const Partition &partition = *s.space->partition;
    Result           result{.degree = s.space->highest_degree,
                            .cells  = s.space->n_global_cells,
                            .dofs   = partition.n_global(),
                            .notes  = s.mesh.notes};
    if (parallel::any(std::ranges::count(s.matrix->has_jump, true) > 0, s.space->communicator))
      result.notes.emplace_back(
        "The diffusion jumps inside cells, which costs accuracy and iterations; let the mesh "
        "follow the jump, or give it to Method = ldg as a level set.");
    if (s.inner_solver)
      result.notes.push_back("The low-order system is solved by " + s.inner_name + ".");

    Array values = settings.measure_convergence ? s.random_values() : Array(s.rhs.size(), 0.);
    if (settings.measure_convergence)
      result.convergence = s.iterate(values, Array(values.size(), 0.), settings);
    else
      {
        result.convergence = s.iterate(values, s.rhs, settings);
        for (const std::uint32_t node : s.matrix->fixed)
          values[node] = s.boundary_values[node];
      }
    partition.update_ghosts(values);

    const auto solution = std::make_shared<NodalSolution>(s.space, std::move(values));
    if (s.floating->cells.n_pieces > 0)
      {
        const std::vector<double>        means  = s.floating->cells.means(*solution);
        const std::vector<unsigned int> &pieces = s.floating->null_space.pieces;
        for (std::size_t i = 0; i < pieces.size(); ++i)
          solution->values[i] -= pieces[i] != anchored ? means[pieces[i]] : 0;
        partition.update_ghosts(solution->values);
        result.notes.emplace_back("The problem is singular; this is its solution of zero mean.");
      }
    result.solution = solution;
    return result;
  }
} // namespace lobatto
