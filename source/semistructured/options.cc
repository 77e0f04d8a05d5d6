// What the method takes: its keys, its refusals and its memory.
#include <lobatto/base/errors.h>
#include <lobatto/problem/coefficients.h>
#include <lobatto/problem/parameter_list.h>

#include <algorithm>

#include "stencils.h"

namespace lobatto
{
  using namespace internal::semistructured;

  namespace
  {
    /// Assembly checks the entries that vary.
    void
    require_symmetric_constants(const Terms &terms)
    {
      for (unsigned int region = 0; region < terms.forms[0].equations.size(); ++region)
        for (unsigned int row = 1; row < terms.m; ++row)
          for (unsigned int column = 0; column < row; ++column)
            {
              const Field &entry  = terms.reaction(region, row, column);
              const Field &mirror = terms.reaction(region, column, row);
              if (entry.constant() && mirror.constant())
                require_symmetric(entry, row, column, *entry.constant(), *mirror.constant());
            }
    }
  } // namespace

  void
  SemistructuredSolver::declare_parameters(ParameterList &parameters)
  {
    std::vector<std::string> smoothers = lfa::smoother_names();
    smoothers.insert(smoothers.begin(), "auto");
    parameters.add_parameter(
      "Semistructured/Smoother",
      options.smoother,
      "auto takes zebra or three_colour for each coarse triangle, by Fourier analysis.",
      smoothers);
    parameters.add_parameter(
      "Semistructured/Direction",
      options.direction,
      "The side of each coarse triangle that lines run along; auto takes the best.",
      {"auto", "shortest", "middle", "longest"});
    parameters.add_parameter(
      "Semistructured/Relaxation",
      options.relaxation,
      "The weight of the smoother's update; auto is 0.8 for jacobi, and otherwise 1.",
      0.01,
      1.99);
    parameters.add_parameter(
      "Semistructured/Iteration",
      options.iteration,
      "Plain cycles, or conjugate gradients with one cycle each. auto takes plain cycles where "
      "they suit the mesh, and for as long as they are fast.",
      {"auto", "cycles", "cg"});
    parameters.add_parameter(
      "Semistructured/Cycle", options.cycle, "The shape of a cycle.", {"v", "w", "f"});
    parameters.add_parameter(
      "Semistructured/Pre-smoothing steps",
      options.pre_smoothing,
      "Sweeps before the coarse correction; auto is 0, and in cg as many as after it.",
      0,
      100);
    parameters.add_parameter(
      "Semistructured/Post-smoothing steps",
      options.post_smoothing,
      "Sweeps after the coarse correction; auto is 2, and in cg as many as before it.",
      0,
      100);
    parameters.add_parameter(
      "Semistructured/Full multigrid",
      options.full_multigrid,
      "Start from the solution of the coarser levels. That counts as one iteration.");
    parameters.add_parameter("Semistructured/Grids",
                             options.grids,
                             "The levels of a cycle, the last solved to convergence; auto is all. "
                             "For comparing with two-grid and three-grid factors.",
                             2,
                             100);
    parameters.add_parameter("Semistructured/Output cells",
                             options.output_cells,
                             "Files show the finest level with at most this many cells. Errors and "
                             "fluxes are estimates on a mesh of over 16 times as many.",
                             1,
                             4'000'000'000);
  }

  void
  SemistructuredSolver::check(const Problem &problem, const Settings &settings) const
  {
    if (problem.dimension != 2)
      throw InputError("Dimension", "the semistructured method is for two dimensions only");
    if (settings.degree.value_or(1) != 1)
      throw InputError("Degree", "the semistructured method has degree 1 only");
    if (problem.n_components() > max_components)
      throw InputError("Components",
                       "the semistructured method takes at most " + std::to_string(max_components) +
                         " components");
    for (unsigned int k = 0; k < problem.n_components(); ++k)
      {
        const Problem scalar = problem.component(k);
        refuse_advection(scalar, "semistructured");
        refuse_periodic_sides(scalar, "semistructured");
      }
    require_symmetric_constants(Terms(problem));

    const unsigned int post = options.post_smoothing.value_or(2);
    if (options.pre_smoothing.value_or(0) + post == 0)
      throw InputError("Semistructured/Post-smoothing steps", "a cycle needs at least one sweep");
    if (options.iteration != SemistructuredOptions::Iteration::cg)
      return;
    if (options.cycle == lfa::CycleShape::f)
      throw InputError("Semistructured/Cycle", "cg needs a symmetric cycle, v or w");
    if (options.pre_smoothing &&
        (*options.pre_smoothing == 0 || (options.post_smoothing && *options.pre_smoothing != post)))
      throw InputError(
        "Semistructured/Pre-smoothing steps",
        "cg needs a symmetric cycle, with as many sweeps before the coarse correction as after it");
  }

  double
  SemistructuredSolver::memory_needed(const Problem &problem, const Settings &settings) const
  {
    const Terms                          terms(problem);
    const std::vector<CoarseMesh::Cell> &cells = problem.mesh->cells;
    const double                         varying =
      static_cast<double>(std::ranges::count_if(
        cells,
        [&](const CoarseMesh::Cell &cell) {
          return has_varying_stencils(terms, cell.region, cell.boundaries, cell.map != nullptr);
        })) /
      static_cast<double>(cells.size());
    Domain coarse      = problem.domain;
    coarse.refinements = 0;
    const double n     = std::pow(2., problem.domain.refinements);
    const double m     = terms.m;
    const bool   may_float =
      std::ranges::count(problem.conditions(), BoundaryType::dirichlet, &BoundaryCondition::type) ==
      0;
    // The iteration and the coarser levels; then the copy for relaxing lines, the earlier time
    // steps, the zero load, and the weights of the mean.
    double vectors =
      (options.iteration == SemistructuredOptions::Iteration::cycles ? 2 : 5) + 2. / 3;
    vectors += (options.relaxation.value_or(1) != 1 ? 4. / 3 : 0) +
               (problem.reaction_shift != 0 ? 2 : 0) + (settings.measure_convergence ? 1 : 0) +
               (may_float ? 1 : 0);

    // For each patch: its nodes on all levels, its edges, and its records.
    const double numbers = (n + 1) * (n + 2) / 2 * (vectors * m + varying * 7 * m * m * 4 / 3) +
                           n * (24 * m * m + 6 * m) +
                           (problem.domain.refinements + 1.) * (100 + 60 * m * m);
    return 8 * numbers * DistributedTriangles::expected_cells(*problem.mesh, coarse);
  }
} // namespace lobatto
