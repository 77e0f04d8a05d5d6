// This file is frozen; see README.md.
//
// Each struct is initialised by position and read back by name, so a member that is inserted, moved
// or renamed is noticed. Members may be added at the end, except to Load::Term.
#include <lobatto/driver/case.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/hps/hps_solver.h>
#include <lobatto/ldg/ldg_solver.h>
#include <lobatto/output/results.h>
#include <lobatto/problem/formula.h>
#include <lobatto/sem/sem_solver.h>
#include <lobatto/semistructured/semistructured_solver.h>
#include <lobatto/spectral/spectral_solver.h>

#include "release.h"

// GoogleTest's comparisons are slow to compile in such numbers, so one assertion takes many.
#define EXPECT_ALL(...) expect_all({__VA_ARGS__}, __LINE__)

namespace user
{
  namespace
  {
    void
    expect_all(const std::initializer_list<bool> conditions, const int line)
    {
      for (std::size_t i = 0; i < conditions.size(); ++i)
        EXPECT_TRUE(conditions.begin()[i]) << "condition " << i + 1 << " on line " << line;
    }

    using Fields = std::vector<Field>;
  } // namespace

  TEST(Structs, StateAProblem)
  {
    const Equation e{{1.}, {2., 3.}, 4., {0., 5.}, 6., Field(7.), true};
    EXPECT_ALL(e.diffusion.at(0).constant() == 1.,
               e.advection.at(1).constant() == 3.,
               e.reaction.constant() == 4.,
               e.coupling.at(1).constant() == 5.,
               e.source.constant() == 6.,
               e.exact_solution->constant() == 7.,
               e.manufactured,
               e.has_advection());

    const Region r{Fields{1.}, Fields{2., 3.}, 4., Fields{0., 5.}, 6., 7., true};
    EXPECT_ALL(r.diffusion->at(0).constant() == 1.,
               r.advection->at(1).constant() == 3.,
               r.reaction->constant() == 4.,
               r.coupling->at(1).constant() == 5.,
               r.source->constant() == 6.,
               r.exact_solution->constant() == 7.,
               r.manufactured);

    const BoundaryCondition b{BoundaryType::robin, 1., 2., true};
    EXPECT_ALL(b.type == BoundaryType::robin,
               b.value.constant() == 1.,
               b.coefficient.constant() == 2.,
               b.exact);

    const Geometry g{1., 2., 3., 4., true, false};
    EXPECT_ALL(g.domain_level_set->constant() == 1.,
               g.interface_level_set->constant() == 2.,
               g.value_jump.constant() == 3.,
               g.flux_jump.constant() == 4.,
               g.exact_value_jump,
               !g.exact_flux_jump,
               g.has_level_set(),
               g.n_phases() == 2);

    const Domain d{
      "a.msh", Shape::ball, {1, 2}, {3, 4}, {5, 6, 7}, {{8, 9}}, 10, 11, {12.}, 13, {{14, 15}}, 16};
    EXPECT_ALL(d.file == "a.msh",
               d.shape == Shape::ball,
               d.lower_corner[1] == 2,
               d.upper_corner[1] == 4,
               d.subdivisions[2] == 7,
               d.vertices.at(0)[1] == 9,
               d.radius == 10,
               d.height == 11,
               d.vertex_map.at(0).constant() == 12.,
               d.refinements == 13,
               d.refine_at_points.at(0)[1] == 15,
               d.point_refinements == 16);

    const Component c{e, {{"core", r}}, {{"skin", b}}};
    EXPECT_ALL(c.equation.manufactured, c.regions.contains("core"), c.boundaries.contains("skin"));

    const Problem p{3, d, make_mesh(1, Domain()), g, e, {{"steel", r}}, {{"top", b}}, {c}, 2.5};
    EXPECT_ALL(p.dimension == 3,
               p.domain.radius == 10,
               p.mesh->dimension == 1,
               p.geometry.exact_value_jump,
               p.equation.manufactured,
               p.regions.contains("steel"),
               p.boundaries.contains("top"),
               p.further_components.size() == 1,
               p.reaction_shift == 2.5,
               p.n_components() == 2,
               p.component(1).regions.contains("core"));
  }

  TEST(Structs, DriveASolver)
  {
    const Settings s{4, 1e-6, 50, true};
    EXPECT_ALL(s.degree == 4U, s.tolerance == 1e-6, s.max_iterations == 50, s.measure_convergence);

    const Load load{0.5, {{2, nullptr}}};
    const auto &[weight, solution] = load.history.at(0);
    static_assert(std::is_same_v<decltype(weight), const double>);
    static_assert(std::is_same_v<decltype(solution), const std::shared_ptr<const Solution>>);
    EXPECT_ALL(load.time == 0.5, weight == 2, solution == nullptr);

    const Convergence c{true, 2, {1, 0.5, 0.25}, 3., 4., 5., 6.};
    EXPECT_ALL(c.converged,
               c.iterations == 2,
               c.residuals.size() == 3,
               c.lambda_min == 3.,
               c.lambda_max == 4.,
               c.predicted_factor == 5.,
               c.cycle_factor == 6.);
    EXPECT_DOUBLE_EQ(c.factor(), 0.5);

    const TransientResult r{{nullptr, c, 1, 2, 3, {"A note."}, {4, 5, 6}}, 7};
    EXPECT_ALL(r.solution == nullptr,
               r.convergence.converged,
               r.degree == 1,
               r.cells == 2,
               r.dofs == 3,
               r.notes.size() == 1,
               r.seconds.mesh == 4,
               r.seconds.setup == 5,
               r.seconds.solve == 6,
               r.time == 7);

    const TimeOptions t{1., 20, TimeOptions::Scheme::backward_euler, 3., {4.}, 5};
    EXPECT_ALL(t.end_time == 1.,
               t.steps == 20,
               t.scheme == TimeOptions::Scheme::backward_euler,
               t.initial_value.constant() == 3.,
               t.further_initial_values.at(0).constant() == 4.,
               t.output_interval == 5U,
               t.is_written(15),
               !t.is_written(16));
  }

  TEST(Structs, DescribeASolution)
  {
    const CutRule rule{{{{1, 2}}, {3}, {{4}}}, {{0, 1}}, 5, 6};
    EXPECT_ALL(rule.points.points.at(0)[1] == 2,
               rule.points.weights.at(0) == 3,
               rule.points.axes.at(0).at(0) == 4,
               rule.normals.at(0)[1] == 1,
               rule.boundary == 5,
               rule.face == 6);

    const CutCell cut{rule, {rule, rule}, {}, [](const Point &x) { return x[0]; }};
    EXPECT_ALL(cut.volume.face == 6,
               cut.boundaries.size() == 2,
               cut.interface.face == interior_face,
               cut.distance({7, 8}) == 7);

    const SolutionCell c{CellShape::hexahedron, 2, true, 3, {4, 5, 6, 7, 8, 9}, &cut, false};
    EXPECT_ALL(c.shape == CellShape::hexahedron,
               c.degree == 2,
               c.curved,
               c.region == 3,
               c.boundaries[5] == 9,
               c.cut == &cut,
               !c.outlined);

    const Samples s{{{1, 2}}, {Jacobian()}, {3}, {{4, 5}}};
    EXPECT_ALL(s.positions.at(0)[1] == 2,
               s.jacobians.at(0).determinant() == 1,
               s.values.at(0) == 3,
               s.gradients.at(0)[1] == 5);
  }

  TEST(Structs, HoldResults)
  {
    const Quantities q{1, 2, Errors{3, 4, 5}, {{"top", 6}}};
    EXPECT_ALL(q.measure == 1,
               q.integral == 2,
               q.error->l2 == 3,
               q.error->h1 == 4,
               q.error->max == 5,
               q.boundary_flux.at("top") == 6);

    const Probe     at{{7, 8}, 9};
    const RunRecord r{"mine",
                      1,
                      2,
                      3,
                      4,
                      5,
                      6.,
                      {true},
                      q,
                      {at},
                      {{q, {at, at}}},
                      {10, 11, 12, 13},
                      14,
                      {"A note."},
                      "A failure.",
                      {{"Degree", "1"}},
                      {{"other", 15}}};
    EXPECT_ALL(r.method == "mine",
               r.degree == 1,
               r.dimension == 2,
               r.ranks == 3,
               r.cells == 4,
               r.dofs == 5,
               r.time == 6.,
               r.convergence.converged,
               r.quantities->integral == 2,
               r.probes.at(0).point[1] == 8,
               r.probes.at(0).value == 9,
               r.further_components.at(0).quantities.measure == 1,
               r.further_components.at(0).probes.size() == 2,
               r.seconds.mesh == 10,
               r.seconds.setup == 11,
               r.seconds.solve == 12,
               r.seconds.output == 13,
               r.peak_memory_mb == 14,
               r.notes.size() == 1,
               r.failure == "A failure.",
               r.study.at(0).first == "Degree",
               r.differences.at("other") == 15);
    const std::map<std::string, double> fields = numeric_fields(r);
    EXPECT_ALL(fields.at("error.l2") == 3, fields.at("probes.0.value") == 9);

    const OutputOptions o{"results", false, true, {{1, 2}}};
    EXPECT_ALL(o.directory == "results", !o.vtu, o.png, o.probe_points.at(0)[1] == 2);
  }

  TEST(Structs, EvaluateFormulas)
  {
    const FormulaScope scope{{{"k", 2}}, 2, true, false};
    EXPECT_ALL(scope.constants.at("k") == 2, scope.dimension == 2, scope.time, !scope.normal);

    const double    x = 3;
    const double    y = 5;
    const double    n = 1;
    const Locations at{{&x, &y}, {&n}, 7};
    EXPECT_ALL(at.position[1] == &y, at.normal[0] == &n, at.time == 7);

    const Field field(Formula("k*x^2*y + t", scope));
    double      value = 0;
    field.evaluate(at, {&value, 1});
    EXPECT_DOUBLE_EQ(value, 97);
    EXPECT_DOUBLE_EQ(field.derivative(0)({x, y}), 60);
    EXPECT_TRUE(field.depends_on_time());
    EXPECT_THROW(Formula("x + unknown", scope), InputError);
  }

  TEST(Structs, ConfigureTheMethods)
  {
    using Multigrid = FeketeOptions::Multigrid;
    const FeketeOptions f{FeketeOptions::Solver::p_multigrid,
                          "nodes.csv",
                          {std::vector{3U, 1U},
                           Multigrid::Restriction::filter,
                           Multigrid::CoarseMatrices::direct,
                           Multigrid::Iteration::sweeps,
                           5,
                           true},
                          6};
    EXPECT_ALL(f.solver == FeketeOptions::Solver::p_multigrid,
               f.node_file == "nodes.csv",
               f.multigrid.coarse_degrees->at(0) == 3,
               f.multigrid.restriction == Multigrid::Restriction::filter,
               f.multigrid.coarse_matrices == Multigrid::CoarseMatrices::direct,
               f.multigrid.iteration == Multigrid::Iteration::sweeps,
               f.multigrid.smoothing_steps == 5,
               f.multigrid.keep_corrections,
               f.fallback_iterations == 6);

    const HpsOptions h{Field(1.), 2, 3., 4, true, 5};
    EXPECT_ALL(h.cell_degree->constant() == 1.,
               h.least_degree == 2U,
               h.adaptive_tolerance == 3.,
               h.max_adaptive_degree == 4,
               h.low_memory,
               h.threads == 5U);

    const ldg::Options l{ldg::Coarsening::primal,
                         ldg::Hierarchy::p,
                         ldg::Iteration::v_cycle,
                         ldg::Smoother::sequential,
                         ldg::Precision::double_precision,
                         1,
                         2,
                         3,
                         4.,
                         5,
                         6};
    EXPECT_ALL(l.coarsening == ldg::Coarsening::primal,
               l.hierarchy == ldg::Hierarchy::p,
               l.iteration == ldg::Iteration::v_cycle,
               l.smoother == ldg::Smoother::sequential,
               l.precision == ldg::Precision::double_precision,
               l.smoothing_steps == 1,
               l.interior_penalty == 2,
               l.dirichlet_penalty == 3,
               l.cell_size.constant() == 4.,
               l.error_tolerance == 5,
               l.adaptive_steps == 6);

    const SemOptions s{SemOptions::Preconditioner::finite_element,
                       SemOptions::InnerSolver::direct,
                       SemOptions::Weights::gaps,
                       1.,
                       2.,
                       {3, 4}};
    EXPECT_ALL(s.preconditioner == SemOptions::Preconditioner::finite_element,
               s.inner_solver == SemOptions::InnerSolver::direct,
               s.weights == SemOptions::Weights::gaps,
               s.diffusion == 1.,
               s.reaction == 2.,
               s.cell_degrees.at(1) == 4);

    const SemistructuredOptions m{SemistructuredOptions::Smoother::zebra,
                                  SemistructuredOptions::Direction::longest,
                                  0.5,
                                  SemistructuredOptions::Iteration::cycles,
                                  lfa::CycleShape::w,
                                  1,
                                  2,
                                  false,
                                  3,
                                  4};
    EXPECT_ALL(m.smoother == SemistructuredOptions::Smoother::zebra,
               m.direction == SemistructuredOptions::Direction::longest,
               m.relaxation == 0.5,
               m.iteration == SemistructuredOptions::Iteration::cycles,
               m.cycle == lfa::CycleShape::w,
               m.pre_smoothing == 1U,
               m.post_smoothing == 2U,
               !m.full_multigrid,
               m.grids == 3U,
               m.output_cells == 4);

    const SpectralOptions p{spectral::Algorithm::adi, {1, 2}, 3, 4};
    EXPECT_ALL(p.solver == spectral::Algorithm::adi,
               p.degrees.at(1) == 2,
               p.max_degree == 3U,
               p.threads == 4U);
  }
} // namespace user
