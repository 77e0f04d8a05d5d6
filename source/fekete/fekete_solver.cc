#include <lobatto/base/errors.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/fekete/points.h>
#include <lobatto/problem/coefficients.h>

#include "p_multigrid.h"
#include "triangle_system.h"

namespace lobatto
{
  using namespace internal::fekete;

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
    if (options.solver != FeketeOptions::Solver::p_multigrid)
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
    if (options.solver == FeketeOptions::Solver::direct)
      bytes += factorisation_bytes(cells, degree) / cells;
    else if (is_nodal(options.solver))
      bytes += 6 * size * size + 80 * size;
    else
      bytes += options.solver == FeketeOptions::Solver::balancing ? 36 * degree * degree + 5000
                                                                  : 30 * degree * degree;
    return cells * bytes;
  }

  void
  FeketeSolver::make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator)
  {
    system.reset();
    system = std::make_unique<TriangleSystem>(
      problem, settings.degree.value_or(default_degree), options, communicator);
  }

  void
  FeketeSolver::set_up(const Problem &problem, const Settings &settings)
  {
    system->update_operator(problem, settings);
  }

  void
  FeketeSolver::set_right_hand_side(const Problem &problem, const Load &load)
  {
    system->set_data(problem, load.time, combine_history(*system, load));
  }

  Result
  FeketeSolver::solve(const Settings &settings)
  {
    return system->solve(settings);
  }

  internal::DiscreteSystem *
  FeketeSolver::discrete_system()
  {
    return system.get();
  }
} // namespace lobatto
