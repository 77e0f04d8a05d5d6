#include <lobatto/base/text.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/fekete/points.h>
#include <lobatto/problem/parameter_list.h>

namespace lobatto
{
  void
  FeketeSolver::declare_parameters(ParameterList &parameters)
  {
    parameters.add_parameter(
      "Fekete/Solver",
      options.solver,
      "How the linear system is solved. `vertex_star` is the fastest, and `direct` the most "
      "robust; the others are those of the papers. In 3D and with periodic sides only those two "
      "and "
      "`schur` serve.",
      {"vertex_star", "direct", "cg", "schur", "neumann_neumann", "balancing", "p_multigrid"});
    parameters.add_parameter(
      "Fekete/Node file",
      options.node_file,
      "A CSV file of rows `degree,l1,l2,l3` with barycentric nodes to use in place of the built-in "
      "ones. Only `cg` and `p_multigrid` depend on them.");

    parameters.add_parameter(
      "Fekete/Fallback iterations",
      options.fallback_iterations,
      "After so many iterations `vertex_star` goes on as `direct`, if that fits in memory and half "
      "the digits are not gained yet; 0 for never. It converges slowly on stretched cells and "
      "under strong anisotropy.",
      0,
      1'000'000);

    FeketeOptions::Multigrid &multigrid = options.multigrid;
    parameters.add({"Fekete/Coarse degrees",
                    "auto",
                    "a list of degrees, auto or none",
                    "The levels of `p_multigrid` below `Degree`. `auto` halves down to 1, and "
                    "`none` leaves Gauss-Seidel alone.",
                    [&multigrid](const ParameterValue &value) {
                      multigrid.coarse_degrees.reset();
                      if (fold(value.text) == "auto")
                        return;
                      multigrid.coarse_degrees.emplace();
                      if (fold(value.text) != "none")
                        for (const ParameterValue &item : value.items(",;"))
                          multigrid.coarse_degrees->push_back(
                            item.integer(1, max_fekete_degree - 1));
                    }});
    parameters.add_parameter("Fekete/Restriction",
                             multigrid.restriction,
                             "How `p_multigrid` takes a residual to a lower degree. All but "
                             "`transposition` need `Iteration = v_cycle` or `sweeps`.",
                             {"transposition", "interpolation", "projection", "filter"});
    parameters.add_parameter("Fekete/Coarse matrices",
                             multigrid.coarse_matrices,
                             "Whether the coarse matrices of `p_multigrid` are the fine ones on "
                             "the coarse space, or are assembled anew.",
                             {"aggregated", "direct"});
    parameters.add_parameter(
      "Fekete/Iteration",
      multigrid.iteration,
      "Whether the cycles of `p_multigrid` precondition conjugate gradients or run alone. `sweeps` "
      "runs them alone and counts as the paper does: an iteration is a sweep on the finest level, "
      "and `Tolerance` bounds the absolute maximum norm of the residual.",
      {"cg", "v_cycle", "sweeps"});
    parameters.add_parameter(
      "Fekete/Smoothing steps",
      multigrid.smoothing_steps,
      "The Gauss-Seidel sweeps of `p_multigrid` before and after each coarse correction.",
      1,
      100);
    parameters.add_parameter("Fekete/Keep corrections",
                             multigrid.keep_corrections,
                             "Start each middle level of `p_multigrid` from its last correction, "
                             "as the paper does. Needs `Iteration = v_cycle` or `sweeps`.");
  }
} // namespace lobatto
