// Step 3: LDG and its multigrid inside your own deal.II program. README.md has the introduction and
// the results.
#include <lobatto/ldg/discretisation.h>
#include <lobatto/mesh/triangulation_forest.h>
#include <lobatto/solvers/runtime.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/solver_cg.h>

#include <cstdio>

namespace
{
  using Vector = dealii::LinearAlgebra::distributed::Vector<double>;

  constexpr unsigned int degree = 3;

  // -Δu = 8u.
  double
  exact(const lobatto::Point &p)
  {
    return std::sin(3 * p[0]) * std::exp(p[1]);
  }

  // The mesh is deal.II's, made in any way: here an L-shape with hanging nodes near its corner.
  void
  make_grid(dealii::parallel::distributed::Triangulation<2> &triangulation)
  {
    dealii::GridGenerator::hyper_L(triangulation);
    triangulation.refine_global(2);
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_locally_owned() && cell->center().norm() < 0.5)
        cell->set_refine_flag();
    triangulation.execute_coarsening_and_refinement();
  }

  // Lobatto orders cells along p4est's curve, and DoFHandler level by level. This tells Lobatto
  // where each cell's unknowns start, so that both work on the same vectors.
  void
  adopt_numbering(const dealii::parallel::distributed::Triangulation<2> &triangulation,
                  const dealii::DoFHandler<2>                           &dof_handler,
                  lobatto::ldg::Discretisation                          &discretisation)
  {
    std::vector<std::size_t>                     first_unknowns;
    std::vector<dealii::types::global_dof_index> indices(dof_handler.get_fe().n_dofs_per_cell());
    for (const lobatto::Octant &octant : discretisation.forest().cells())
      {
        const auto cell = lobatto::find_cell(triangulation, octant);
        dealii::DoFHandler<2>::active_cell_iterator(
          &triangulation, cell->level(), cell->index(), &dof_handler)
          ->get_dof_indices(indices);
        first_unknowns.push_back(dof_handler.locally_owned_dofs().index_within_set(indices[0]));
      }
    discretisation.set_first_unknowns(first_unknowns);
  }

  // The result is an ordinary deal.II vector, for FEValues, DataOut and the rest.
  double
  l2_error(const dealii::DoFHandler<2> &dof_handler, const Vector &solution)
  {
    dealii::FEValues<2> values(dof_handler.get_fe(),
                               dealii::QGauss<2>(degree + 2),
                               dealii::update_values | dealii::update_quadrature_points |
                                 dealii::update_JxW_values);
    std::vector<double> computed(values.n_quadrature_points);
    double              square = 0;
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          values.reinit(cell);
          values.get_function_values(solution, computed);
          for (const unsigned int q : values.quadrature_point_indices())
            {
              const dealii::Point<2> &point = values.quadrature_point(q);
              square += std::pow(computed[q] - exact({point[0], point[1]}), 2) * values.JxW(q);
            }
        }
    return std::sqrt(dealii::Utilities::MPI::sum(square, MPI_COMM_WORLD));
  }
} // namespace

int
main(int argc, char **argv)
{
  const lobatto::Runtime runtime(argc, argv);

  dealii::parallel::distributed::Triangulation<2> triangulation(MPI_COMM_WORLD);
  make_grid(triangulation);

  // The unknowns of LDG are the values at the Gauss points, which is this element.
  const dealii::FE_DGQArbitraryNodes<2> element(dealii::QGauss<1>(degree + 1));

  // Boundaries and regions go by deal.II's boundary and material ids.
  lobatto::Problem problem;
  problem.equation.source       = [](const lobatto::Point &p) { return 8 * exact(p); };
  problem.boundaries["0"].value = exact;

  double error = 1;
  for (unsigned int cycle = 0; cycle < 4; ++cycle)
    {
      if (cycle > 0)
        triangulation.refine_global();
      dealii::DoFHandler<2> dof_handler(triangulation);
      dof_handler.distribute_dofs(element);

      // This builds the operator, and from it alone all the coarser levels.
      lobatto::ldg::Discretisation discretisation(
        lobatto::make_forest(triangulation), problem, degree);
      adopt_numbering(triangulation, dof_handler, discretisation);

      Vector rhs(dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
      Vector solution = rhs;
      discretisation.right_hand_side({rhs.begin(), rhs.end()});

      // Both the matrix and the V-cycle have the vmult() that deal.II's solvers call. CG throws if
      // it needs more than 15 iterations.
      dealii::ReductionControl control(15, 0, 1e-13);
      dealii::SolverCG<Vector>(control).solve(
        discretisation.matrix(), solution, rhs, discretisation.preconditioner());

      error = l2_error(dof_handler, solution);
      if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
        std::printf("%6lu unknowns: %2u iterations, error %.2e\n",
                    static_cast<unsigned long>(dof_handler.n_dofs()),
                    control.last_step(),
                    error);
    }
  return error < 1e-7 ? 0 : 1;
}
