// This file is frozen; see README.md.
#include <lobatto/fekete/fe_fekete.h>
#include <lobatto/fekete/fekete_tools.h>
#include <lobatto/fekete/mapping_fekete.h>
#include <lobatto/ldg/discretisation.h>
#include <lobatto/mesh/triangulation.h>
#include <lobatto/mesh/triangulation_forest.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/vector.h>

#include "release.h"

namespace user
{
  TEST(DealII, TheFeketeElementInterpolatesAPolynomial)
  {
    dealii::Triangulation<2> triangulation;
    dealii::GridGenerator::subdivided_hyper_cube_with_simplices(triangulation, 2);
    const FE_Fekete       element(5);
    const MappingFekete   mapping(5);
    dealii::DoFHandler<2> dof_handler(triangulation);
    fekete_tools::distribute_dofs(dof_handler, element);
    EXPECT_EQ(dof_handler.n_dofs(), 11U * 11U);

    const dealii::ScalarFunctionFromFunctionObject<2> polynomial(
      [](const dealii::Point<2> &x) { return std::pow(x[0], 3) * std::pow(x[1], 2); });
    dealii::Vector<double> u(dof_handler.n_dofs());
    fekete_tools::interpolate(mapping, dof_handler, polynomial, u);

    dealii::FEValues<2> values(
      mapping, element, triangle_quadrature(10), dealii::update_values | dealii::update_JxW_values);
    std::vector<double> at_points(values.n_quadrature_points);
    double              square = 0;
    for (const auto &cell : dof_handler.active_cell_iterators())
      {
        values.reinit(cell);
        values.get_function_values(u, at_points);
        for (const unsigned int q : values.quadrature_point_indices())
          square += at_points[q] * at_points[q] * values.JxW(q);
      }
    EXPECT_NEAR(square, 1. / 35, 1e-13);
  }

  TEST(DealII, DistributedTrianglesBecomeATriangulation)
  {
    const Domain               domain{.upper_corner = {2, 1}, .refinements = 2};
    const DistributedTriangles mesh(*make_mesh(2, domain), domain, MPI_COMM_WORLD);
    const std::shared_ptr<DistributedTriangulation> triangulation = make_triangulation(mesh);
    EXPECT_EQ(triangulation->n_global_active_cells(), 32U);
    double area = 0;
    for (const auto &cell : triangulation->active_cell_iterators())
      area += cell->is_locally_owned() ? cell->measure() : 0;
    EXPECT_NEAR(sum_over_ranks(area), 2, 1e-13);
  }

  TEST(DealII, LdgSolvesOnATriangulationWithHangingNodes)
  {
    dealii::parallel::distributed::Triangulation<2> triangulation(MPI_COMM_WORLD);
    dealii::GridGenerator::hyper_cube(triangulation);
    triangulation.refine_global(2);
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_locally_owned() && cell->center().norm() < 0.25)
        cell->set_refine_flag();
    triangulation.execute_coarsening_and_refinement();

    const Forest forest = make_forest(triangulation);
    EXPECT_EQ(forest.n_global_cells(), 19U);
    for (const Octant &octant : forest.cells())
      EXPECT_NEAR(find_cell(triangulation, octant)->measure(), std::pow(octant.size(), 2), 1e-14);

    Problem problem;
    problem.equation.source       = -6.;
    problem.boundaries["0"].value = [](const Point &x) { return x[0] * x[0] + 2 * x[1] * x[1]; };
    const ldg::Discretisation discretisation(forest, problem, 3);
    std::vector<double>       rhs(discretisation.n_owned_unknowns());
    std::vector<double>       u(rhs.size());
    discretisation.right_hand_side(rhs);
    const LinearSystem system{MPI_COMM_WORLD,
                              rhs.size(),
                              [&](const std::span<double> in, const std::span<double> out) {
                                discretisation.apply(in, out);
                              },
                              [&](const std::span<double> in, const std::span<double> out) {
                                discretisation.precondition(in, out);
                              }};
    EXPECT_TRUE(conjugate_gradients(system, u, rhs, {{}, 1e-13}).converged);
    EXPECT_NEAR(probe(*discretisation.solution(u), {{0.2, 0.3}}).at(0), 0.22, 1e-9);
  }
} // namespace user
