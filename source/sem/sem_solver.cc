#include <lobatto/base/errors.h>
#include <lobatto/mesh/grading.h>
#include <lobatto/problem/coefficients.h>
#include <lobatto/problem/parameter_list.h>
#include <lobatto/sem/sem_solver.h>

#include "nodal_system.h"

namespace lobatto
{
  using namespace internal::sem;

  namespace
  {
    using Preconditioner = SemOptions::Preconditioner;
    using InnerSolver    = SemOptions::InnerSolver;

    unsigned int
    highest_degree(const SemOptions &options, const Settings &settings)
    {
      return options.cell_degrees.empty() ? settings.degree.value_or(SemSolver::default_degree)
                                          : std::ranges::max(options.cell_degrees);
    }
  } // namespace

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
    const double nodes     = (cells + lanes) * std::pow(degree + 1, dimension);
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
           nodes *
             (12 +
              (is_grid && is_scalar ? 8 : 8 * internal::n_symmetric_entries(problem.dimension))) +
           cells * 250;
  }

  void
  SemSolver::make_mesh(const Problem &problem, const Settings & /*settings*/, MPI_Comm communicator)
  {
    system.reset();
    system = std::make_unique<NodalSystem>(problem, options, communicator);
  }

  void
  SemSolver::set_up(const Problem &problem, const Settings &settings)
  {
    system->update_operator(problem, settings);
  }

  void
  SemSolver::set_right_hand_side(const Problem &problem, const Load &load)
  {
    system->set_data(problem, load.time, combine_history(*system, load));
  }

  Result
  SemSolver::solve(const Settings &settings)
  {
    return system->solve(settings);
  }

  internal::DiscreteSystem *
  SemSolver::discrete_system()
  {
    return system.get();
  }
} // namespace lobatto
