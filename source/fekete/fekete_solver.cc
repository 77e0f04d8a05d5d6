#include <lobatto/base/errors.h>
#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/fekete/points.h>
#include <lobatto/problem/coefficients.h>

#include "p_multigrid.h"
#include "simplices/simplex_system.h"
#include "triangle_system.h"

namespace lobatto
{
  using namespace internal::fekete;
  using internal::SimplexMesh;
  using internal::simplices::SimplexSystem;

  namespace
  {
    /// The matrices of one batch of tetrahedra take 60 MB at this degree, and grow as its sixth
    /// power.
    constexpr unsigned int max_degree_in_3d = 16;

    /// By default the cell matrices of tetrahedra have at most this many entries, which take about
    /// a second, as long as that allows the degree of the curved cells of CAD files.
    constexpr double       quick_entries   = 1.5e7;
    constexpr unsigned int geometry_degree = 4;

    /// Larger meshes keep that degree up to this many entries, and then go down to degree 2.
    constexpr double most_entries = 1e8;

    /// A default degree leaves this share of the memory free.
    constexpr double free_memory = 0.4;

    /// TriangleSystem has the solvers of the papers, and SimplexSystem takes all else.
    bool
    needs_simplex_system(const Problem &problem)
    {
      return problem.dimension == 3 || std::ranges::count(problem.conditions(),
                                                          BoundaryType::periodic,
                                                          &BoundaryCondition::type) > 0;
    }

    unsigned int
    choose_degree(const Problem &problem, const Settings &settings, const FeketeOptions &options)
    {
      if (settings.degree || problem.dimension != 3)
        return settings.degree.value_or(FeketeSolver::default_degree);
      const double cells     = SimplexMesh::expected_cells(*problem.mesh, problem.domain);
      const double available = (1 - free_memory) * available_memory();
      unsigned int degree    = FeketeSolver::default_degree;
      for (; degree > 1; --degree)
        {
          const double size    = (degree + 1.) * (degree + 2.) * (degree + 3.) / 6;
          const double entries = cells * size * (size + 1) / 2;
          if ((degree == 2 ||
               entries <= (degree > geometry_degree ? quick_entries : most_entries)) &&
              SimplexSystem::memory_needed(3, cells, degree, options) <= available)
            break;
        }
      return degree;
    }
  } // namespace

  FeketeSolver::FeketeSolver(FeketeOptions given)
    : options(std::move(given))
  {
  }

  FeketeSolver::~FeketeSolver() = default;

  void
  FeketeSolver::check(const Problem &problem, const Settings &settings) const
  {
    if (problem.dimension < 2)
      throw InputError("Dimension", "the fekete method is for two and three dimensions");
    const unsigned int degree  = settings.degree.value_or(default_degree);
    const unsigned int highest = problem.dimension == 2 ? max_fekete_degree : max_degree_in_3d;
    if (degree < 1 || degree > highest)
      throw InputError("Degree",
                       "the fekete method takes degrees from 1 to " + std::to_string(highest) +
                         (problem.dimension == 2 ? "" : " in 3D"));
    refuse_advection(problem, "fekete");
    using Kind = FeketeOptions::Solver;
    if (needs_simplex_system(problem) && options.solver != Kind::vertex_star &&
        options.solver != Kind::direct && options.solver != Kind::schur)
      throw InputError("Fekete/Solver",
                       "in 3D, and with periodic sides, it must be vertex_star, direct or schur");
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
    const double degree = choose_degree(problem, settings, options);
    if (needs_simplex_system(problem))
      return SimplexSystem::memory_needed(
        problem.dimension,
        SimplexMesh::expected_cells(*problem.mesh, problem.domain),
        degree,
        options);
    const double cells = DistributedTriangles::expected_cells(*problem.mesh, problem.domain);
    const double size  = (degree + 1) * (degree + 2) / 2;
    const double nodes = 1.5 * degree - 1;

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

    // Machines may differ in their memory, and so in the default degree.
    const auto degree = static_cast<unsigned int>(
      parallel::min(choose_degree(problem, settings, options), communicator));
    if (needs_simplex_system(problem))
      system = std::make_unique<SimplexSystem>(
        problem, [degree](const internal::Simplex &) { return degree; }, options, communicator);
    else
      system = std::make_unique<TriangleSystem>(problem, degree, options, communicator);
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
