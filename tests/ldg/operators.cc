#include <lobatto/base/exchange.h>
#include <lobatto/ldg/discretisation.h>
#include <lobatto/mesh/triangulation_forest.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/solver_cg.h>

#include <algorithm>
#include <numeric>

#include "problems.h"

namespace lobatto::test
{
  namespace
  {
    using ldg::Coarsening;
    using ldg::Discretisation;
    using ldg::LevelOperators;

    /// Whole, on every rank.
    using Vector = std::vector<double>;

    Vector
    random_vector(const std::size_t size, const std::uint64_t seed = 0)
    {
      Vector result(size);
      for (std::size_t i = 0; i < size; ++i)
        result[i] = seeded_random(i + (seed << 32U));
      return result;
    }

    Vector
    times(const ldg::SparseMatrix &matrix, const Vector &x, const bool transposed = false)
    {
      Vector result(transposed ? matrix.n_columns : matrix.n_rows);
      for (const auto &[row, column, value] : matrix.entries)
        result.at(transposed ? column : row) += value * x.at(transposed ? row : column);
      parallel::sum(result, MPI_COMM_WORLD);
      return result;
    }

    Vector
    times(const LevelOperators &level, const Vector &x)
    {
      Vector       sum = times(level.gradient, times(level.mass, times(level.gradient, x)), true);
      const Vector penalty  = times(level.penalty, x);
      const Vector reaction = times(level.reaction, x);
      for (std::size_t i = 0; i < sum.size(); ++i)
        sum[i] += penalty[i] + reaction[i];
      return sum;
    }

    Vector
    times(const Discretisation           &discretisation,
          const Discretisation::Operator &matrix,
          const Vector                   &x)
    {
      const std::size_t size = discretisation.n_owned_unknowns();
      const auto        first =
        x.begin() + static_cast<std::ptrdiff_t>(parallel::offset(size, MPI_COMM_WORLD));
      Vector own(size);
      matrix.vmult(own, Vector(first, first + static_cast<std::ptrdiff_t>(size)));
      return parallel::all_gather(own, MPI_COMM_WORLD);
    }

    double
    inner(const Vector &a, const Vector &b)
    {
      return std::inner_product(a.begin(), a.end(), b.begin(), 0.);
    }

    double
    difference(const Vector &a, Vector b)
    {
      EXPECT_EQ(a.size(), b.size());
      std::ranges::transform(a, b, b.begin(), std::minus());
      return std::sqrt(inner(b, b) / inner(a, a));
    }

    Discretisation
    discretise(const Problem &problem, const unsigned int degree, const ldg::Options &options = {})
    {
      return {make_forest(problem, MPI_COMM_WORLD), problem, degree, options};
    }

    /// Between them they take every path through the kernels.
    std::vector<Problem>
    varied_problems()
    {
      const Domain graded{.subdivisions      = {3, 1, 1},
                          .refinements       = 1,
                          .refine_at_points  = {{0.3, 0, 0}},
                          .point_refinements = 2};
      Domain       disk = graded;
      disk.shape        = Shape::disk;
      Domain ball = {.shape = Shape::ball, .refine_at_points = {{1, 0, 0}}, .point_refinements = 1};

      std::vector problems               = {make_problem(2, graded),
                                            make_problem(3, graded, "x", "1 + x*y"),
                                            make_problem(2, disk, "x", "2; x/2; x/2; 1 + y^2"),
                                            make_problem(3, ball),
                                            make_problem(2, {.refinements = 2}, "x", "if(x + y < 0.7, 100, 1)"),
                                            cut_problem(2, 3, "x^2 + y^2 - 1.3", "y - 0.3*sin(2*x)")};
      problems[0].boundaries["top"].type = problems[0].boundaries["bottom"].type =
        BoundaryType::periodic;
      problems[1].boundaries["left"] = exact(BoundaryType::robin, "1 + y");
      problems[1].boundaries["top"]  = exact(BoundaryType::neumann);
      problems[2].equation.reaction  = field("1 + x");
      problems[5].equation.reaction  = 1;
      return problems;
    }
  } // namespace

  TEST(ParallelOperators, KernelsApplyTheAssembledMatrices)
  {
    for (const Problem &problem : varied_problems())
      for (const unsigned int degree :
           {1U, 2U, problem.dimension == 2 && !problem.geometry.has_level_set() ? 9U : 3U})
        {
          const Discretisation discretisation = discretise(problem, degree);
          const LevelOperators finest         = discretisation.operators()[0];
          const Vector         x              = random_vector(finest.gradient.n_columns);
          EXPECT_LT(difference(times(finest, x), times(discretisation, discretisation.matrix(), x)),
                    1e-13);
        }
  }

  TEST(ParallelOperators, CycleIsSymmetricAndPositive)
  {
    for (const Problem &problem : varied_problems())
      for (const ldg::Smoother smoother : {ldg::Smoother::coloured, ldg::Smoother::sequential})
        {
          const Discretisation discretisation =
            discretise(problem,
                       2,
                       {.smoother        = smoother,
                        .precision       = ldg::Precision::double_precision,
                        .smoothing_steps = 2});
          const auto size = static_cast<std::size_t>(
            parallel::sum(static_cast<double>(discretisation.n_owned_unknowns()), MPI_COMM_WORLD));
          const Vector x     = random_vector(size, 1);
          const Vector y     = random_vector(size, 2);
          const Vector image = times(discretisation, discretisation.preconditioner(), x);
          EXPECT_GT(inner(x, image), 0);
          EXPECT_NEAR(inner(y, image),
                      inner(x, times(discretisation, discretisation.preconditioner(), y)),
                      1e-9 * inner(x, image));
        }
  }

  TEST(ParallelOperators, FluxLevelsEqualRediscretisedOnes)
  {
    for (const unsigned int dimension : {2, 3})
      for (const ldg::Hierarchy hierarchy : {ldg::Hierarchy::hp, ldg::Hierarchy::p})
        {
          const Domain domain{.upper_corner      = {2, 1, 1},
                              .refinements       = 1,
                              .refine_at_points  = {{0.3, 0, 0}},
                              .point_refinements = 2};
          Problem      problem = make_problem(
            dimension, domain, "x", dimension == 2 ? "2 + x; y/2; y/2; 1 + x*y" : "1 + x*y*z");
          problem.equation.reaction  = field("1 + x");
          problem.boundaries["left"] = exact(BoundaryType::robin, "1 + y");
          const auto flux            = discretise(problem, 3, {.hierarchy = hierarchy}).operators();
          const auto geometric =
            discretise(problem, 3, {.coarsening = Coarsening::geometric, .hierarchy = hierarchy})
              .operators();
          ASSERT_EQ(flux.size(), 5);
          ASSERT_EQ(geometric.size(), 5);
          for (std::size_t level = 1; level < flux.size(); ++level)
            for (const auto part : {&LevelOperators::gradient,
                                    &LevelOperators::mass,
                                    &LevelOperators::penalty,
                                    &LevelOperators::reaction})
              {
                const Vector x = random_vector((flux[level].*part).n_columns);
                EXPECT_LT(difference(times(flux[level].*part, x), times(geometric[level].*part, x)),
                          1e-13);
              }
        }
  }

  TEST(ParallelOperators, CoarseLevelIsTheProblemOnTheCoarseMesh)
  {
    const Problem fine   = make_problem(2, {.subdivisions = {3, 1}, .refinements = 2});
    const Problem coarse = make_problem(2, {.subdivisions = {3, 1}, .refinements = 1});
    const auto    level  = discretise(fine, 3).operators()[1];
    const auto    direct =
      discretise(coarse, 3, {.interior_penalty = 0.02, .dirichlet_penalty = 200}).operators()[0];
    const Vector x = random_vector(level.gradient.n_columns);
    EXPECT_LT(difference(times(level, x), times(direct, x)), 1e-13);
  }

  TEST(ParallelOperators, FluxCoarseningIsGalerkinPieceByPiece)
  {
    Problem problem           = cut_problem(2, 3, "x^2 + y^2 - 0.9");
    problem.equation.reaction = 1;
    const auto levels         = discretise(problem, 2, {.dirichlet_penalty = 1}).operators();
    ASSERT_EQ(levels.back().gradient.n_columns, 4);
    for (std::size_t l = 1; l < levels.size(); ++l)
      {
        const LevelOperators &fine   = levels[l - 1];
        const LevelOperators &coarse = levels[l];
        const Vector          x      = random_vector(coarse.gradient.n_columns);
        const Vector          lifted = times(coarse.interpolation, x);
        for (const auto part : {&LevelOperators::penalty, &LevelOperators::reaction})
          EXPECT_LT(difference(times(coarse.*part, x),
                               times(coarse.interpolation, times(fine.*part, lifted), true)),
                    1e-9);

        // The coarse gradient is a projection of the fine one, so it has less energy.
        EXPECT_LT(inner(x, times(coarse, x)), inner(lifted, times(fine, lifted)));
      }
  }

  TEST(ParallelOperators, PrimalLevelsAreGalerkinProducts)
  {
    Problem problem                    = make_problem(2, {.refinements = 2});
    problem.boundaries["default"].type = BoundaryType::neumann;
    problem.boundaries["left"].type    = BoundaryType::dirichlet;
    for (const Coarsening coarsening : {Coarsening::primal, Coarsening::flux})
      {
        const auto levels =
          discretise(problem, 4, {.coarsening = coarsening, .dirichlet_penalty = 1}).operators();
        for (std::size_t l = 1; l < levels.size(); ++l)
          {
            const auto  &interpolation = levels[l].interpolation;
            const Vector x             = random_vector(interpolation.n_columns);
            const double gap =
              difference(times(levels[l], x),
                         times(interpolation, times(levels[l - 1], times(interpolation, x)), true));
            EXPECT_TRUE(coarsening == Coarsening::primal ? gap < 1e-13 : gap > 1e-2) << gap;
          }
      }
  }

  TEST(ParallelOperators, PreconditionDealIISolverOnItsTriangulation)
  {
    dealii::parallel::distributed::Triangulation<2> triangulation(MPI_COMM_WORLD);
    dealii::GridGenerator::hyper_ball(triangulation);
    triangulation.refine_global(2);
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_locally_owned() && cell->center()[0] > 0.4)
        cell->set_refine_flag();
    triangulation.execute_coarsening_and_refinement();
    const dealii::QGauss<1>               line(3);
    const dealii::FE_DGQArbitraryNodes<2> element(line);
    dealii::DoFHandler<2>                 dofs(triangulation);
    dofs.distribute_dofs(element);

    const Field    solution = field("x^2 - 3*x*y + y");
    const Problem  problem{.equation = {.source = -2}, .boundaries = {{"0", {.value = solution}}}};
    Discretisation discretisation(make_forest(triangulation), problem, 2);
    std::vector<std::size_t>                     first;
    std::vector<dealii::types::global_dof_index> indices(element.n_dofs_per_cell());
    for (const Octant &octant : discretisation.forest().cells())
      {
        const auto cell = find_cell(triangulation, octant);
        dealii::DoFHandler<2>::active_cell_iterator(
          &triangulation, cell->level(), cell->index(), &dofs)
          ->get_dof_indices(indices);
        first.push_back(dofs.locally_owned_dofs().index_within_set(indices[0]));
      }
    discretisation.set_first_unknowns(first);

    using Distributed = dealii::LinearAlgebra::distributed::Vector<double>;
    Distributed rhs(dofs.locally_owned_dofs(), MPI_COMM_WORLD);
    Distributed u = rhs;
    discretisation.right_hand_side({rhs.begin(), rhs.end()});
    dealii::ReductionControl control(30, 0, 1e-13);
    dealii::SolverCG<Distributed>(control).solve(
      discretisation.matrix(), u, rhs, discretisation.preconditioner());

    dealii::FEValues<2> values(
      element, dealii::Quadrature<2>(line), dealii::update_quadrature_points);
    for (const auto &cell : dofs.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          values.reinit(cell);
          cell->get_dof_indices(indices);
          for (const unsigned int q : values.quadrature_point_indices())
            ASSERT_NEAR(u[indices[q]],
                        solution({values.quadrature_point(q)[0], values.quadrature_point(q)[1]}),
                        1e-9);
        }
  }
} // namespace lobatto::test
