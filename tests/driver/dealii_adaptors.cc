// A user's triangulation goes into every method, and the solution comes back into a deal.II vector.
#include <lobatto/base/parallel.h>
#include <lobatto/fekete/fe_fekete.h>
#include <lobatto/grid/dealii.h>
#include <lobatto/mesh/make_mesh.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <numbers>

#include "cases.h"

using namespace lobatto;
using namespace lobatto::test;
namespace GridGenerator = dealii::GridGenerator;

namespace
{
  template <int dim>
  using Distributed = dealii::parallel::distributed::Triangulation<dim>;

  const std::string wave_formula = "sin(1 + x + 2*y)";
  const std::string wave_in_3d   = "sin(1 + x + 2*y - z)";

  double
  wave(const Point &x, unsigned int /*component*/)
  {
    return std::sin(1 + x[0] + 2 * x[1] - x[2]);
  }

  struct Solved
  {
    std::shared_ptr<const Solution> solution;
    Quantities                      quantities;
  };

  Solved
  solve(const std::shared_ptr<const CoarseMesh> &mesh,
        const std::string                       &method_name,
        const Assignments                       &assignments)
  {
    const Assignments linear = {"Degree=1", "Mesh/Refinements=4"};
    Case              job(read_case(
      "",
      Assignments{"Dimension=" + std::to_string(mesh->dimension), "Solver/Tolerance=1e-12"} +
        assignments + (method_name == "semistructured" ? linear : Assignments{})));
    job.problem.mesh    = mesh;
    const Result result = make_solver(method_name)->run(job.problem, job.settings);
    EXPECT_TRUE(result.convergence.converged);
    return {result.solution, compute_quantities(job.problem, *result.solution)};
  }

  Assignments
  exactly(const std::string &formula, const unsigned int degree)
  {
    return {"Degree=" + std::to_string(degree),
            "Equation/Exact solution=" + formula,
            "Equation/Source=manufactured",
            "Boundary default/Value=exact"};
  }

  /// Interpolates, and returns the largest error of deal.II's function at Gauss points.
  template <int dim>
  double
  interpolation_error(const Solution                                           &solution,
                      const dealii::Triangulation<dim>                         &triangulation,
                      const dealii::Mapping<dim>                               &mapping,
                      const dealii::FiniteElement<dim>                         &element,
                      const std::function<double(const Point &, unsigned int)> &exact)
  {
    dealii::DoFHandler<dim> handler(triangulation);
    handler.distribute_dofs(element);
    dealii::LinearAlgebra::distributed::Vector<double> vector(
      handler.locally_owned_dofs(),
      dealii::DoFTools::extract_locally_relevant_dofs(handler),
      triangulation.get_communicator());
    interpolate(solution, mapping, handler, vector);
    vector.update_ghost_values();

    dealii::FEValues<dim> values(
      mapping,
      element,
      element.reference_cell().template get_gauss_type_quadrature<dim>(2),
      dealii::update_values | dealii::update_quadrature_points);
    std::vector<dealii::types::global_dof_index> indices(element.n_dofs_per_cell());
    double                                       error = 0;
    for (const auto &cell : handler.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          values.reinit(cell);
          cell->get_dof_indices(indices);
          for (const unsigned int q : values.quadrature_point_indices())
            for (unsigned int c = 0; c < element.n_components(); ++c)
              {
                Point x;
                for (unsigned int d = 0; d < dim; ++d)
                  x[d] = values.quadrature_point(q)[d];
                double difference = -exact(x, c);
                for (const unsigned int i : values.dof_indices())
                  difference += vector(indices[i]) * values.shape_value_component(i, q, c);
                error = std::max(error, std::abs(difference));
              }
        }
    return parallel::max(error, MPI_COMM_WORLD);
  }

  /// Halves the cells whose centres are near the origin.
  template <int dim>
  void
  refine_near_origin(dealii::Triangulation<dim> &triangulation, const double distance)
  {
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_locally_owned() && cell->center().norm() < distance)
        cell->set_refine_flag();
    triangulation.execute_coarsening_and_refinement();
  }

  const std::vector<std::string> methods_in_2d = {"fekete", "hps", "ldg", "sem", "semistructured"};
} // namespace

// Between circles of radii 1/2 and 1 at the values 1 and 0, u = -log r / log 2.
TEST(ParallelAdaptors, CarryACurvedMappingAndBoundaryIds)
{
  Distributed<2> ring(MPI_COMM_WORLD);
  GridGenerator::hyper_shell(ring, {}, 0.5, 1., 8, true);
  ring.refine_global(1);
  const dealii::MappingQ<2> mapping(8);
  const auto                mesh = make_mesh(ring, mapping);
  for (const std::string &name : methods_in_2d)
    {
      SCOPED_TRACE(name);
      const double bound  = name == "semistructured" ? 5e-3 : 1e-6;
      const Solved solved = solve(mesh, name, {"Degree=8", "Boundary 0/Value=1"});
      EXPECT_NEAR(solved.quantities.measure, 0.75 * std::numbers::pi, bound);
      EXPECT_NEAR(
        solved.quantities.boundary_flux.at("0"), 2 * std::numbers::pi / std::numbers::ln2, bound);
      EXPECT_LT(
        interpolation_error<2>(*solved.solution,
                               ring,
                               mapping,
                               dealii::FE_Q<2>(8),
                               [](const Point &x, unsigned int) { return -std::log2(norm(x)); }),
        bound);
    }
}

// The ids are set on active cells, which their common parent knows nothing of.
TEST(ParallelAdaptors, KeepTheIdsOfActiveCells)
{
  Distributed<2> square(MPI_COMM_WORLD);
  GridGenerator::hyper_cube(square);
  square.refine_global(2);
  for (const auto &cell : square.active_cell_iterators())
    {
      cell->set_material_id(cell->center()[0] < 0.25 ? 7 : 3);
      for (const auto &face : cell->face_iterators())
        if (face->at_boundary())
          face->set_boundary_id(face->center()[0] == 0 ? 10 : face->center()[0] == 1 ? 20 : 0);
    }
  const auto mesh = make_mesh(square, dealii::MappingQ<2>(1));
  for (const std::string &name : methods_in_2d)
    EXPECT_NEAR(solve(mesh,
                      name,
                      {"Degree=2",
                       "Region 7/Diffusion=0.2",
                       "Boundary 0/Type=neumann",
                       "Boundary 10/Value=0",
                       "Boundary 20/Value=1"})
                  .quantities.boundary_flux.at("20"),
                1 / (0.25 / 0.2 + 0.75),
                1e-8)
      << name;
}

TEST(ParallelAdaptors, CloseHangingNodesIn2D)
{
  Distributed<2> square(MPI_COMM_WORLD);
  GridGenerator::subdivided_hyper_cube(square, 3, -0.4, 0.8);
  refine_near_origin(square, 0.3);
  refine_near_origin(square, 0.15);
  const dealii::MappingQ<2> mapping(1);
  const auto                mesh = make_mesh(square, mapping);
  for (const std::string &name : methods_in_2d)
    {
      SCOPED_TRACE(name);
      const double bound  = name == "semistructured" ? 2e-3 : 1e-8;
      const Solved solved = solve(mesh, name, exactly(wave_formula, 8));
      EXPECT_NEAR(solved.quantities.measure, 1.44, 1e-12);
      EXPECT_LT(
        interpolation_error<2>(*solved.solution, square, mapping, dealii::FE_DGQ<2>(8), wave),
        bound);
    }
}

TEST(ParallelAdaptors, CloseHangingNodesIn3D)
{
  Distributed<3> cube(MPI_COMM_WORLD);
  GridGenerator::subdivided_hyper_cube(cube, 2, -0.1, 0.5);
  refine_near_origin(cube, 0.2);
  const dealii::MappingQ<3> mapping(1);
  const auto                mesh = make_mesh(cube, mapping);
  for (const std::string name : {"ldg", "sem"})
    {
      SCOPED_TRACE(name);
      const Solved solved = solve(mesh, name, exactly(wave_in_3d, 4));
      EXPECT_NEAR(solved.quantities.measure, 0.216, 1e-12);
      EXPECT_LT(interpolation_error<3>(*solved.solution, cube, mapping, dealii::FE_Q<3>(4), wave),
                1e-5);
    }
}

TEST(ParallelAdaptors, TakeTetrahedra)
{
  dealii::Triangulation<3> cube;
  GridGenerator::subdivided_hyper_cube_with_simplices(cube, 2);
  for (const auto &face : cube.active_face_iterators())
    if (face->at_boundary() && face->center()[2] > 0.999)
      face->set_boundary_id(5);
  const dealii::MappingFE<3> mapping{dealii::FE_SimplexP<3>(1)};
  const Solved solved = solve(make_mesh(cube, mapping), "sem", exactly("x*y + 3*z^2", 5));
  EXPECT_NEAR(solved.quantities.boundary_flux.at("5"), 6, 1e-7);
  EXPECT_LT(interpolation_error<3>(
              *solved.solution,
              cube,
              mapping,
              dealii::FE_SimplexP<3>(2),
              [](const Point &x, unsigned int) { return x[0] * x[1] + 3 * x[2] * x[2]; }),
            1e-8);
}

TEST(ParallelAdaptors, TakeAnInterval)
{
  dealii::Triangulation<1> line;
  GridGenerator::subdivided_hyper_cube(line, 4, 0., 1., true);
  refine_near_origin(line, 0.3);
  const dealii::MappingQ<1> mapping(1);
  for (const std::string name : {"hps", "sem"})
    EXPECT_LT(interpolation_error<1>(
                *solve(make_mesh(line, mapping), name, exactly("sin(1 + x)", 8)).solution,
                line,
                mapping,
                dealii::FE_Q<1>(8),
                wave),
              1e-10)
      << name;
}

// From degree 3 the order of this element's functions depends on the direction of each line.
TEST(ParallelAdaptors, InterpolateIntoTheFeketeElementOnAnotherMesh)
{
  dealii::Triangulation<2> triangles;
  GridGenerator::subdivided_hyper_cube_with_simplices(triangles, 3);
  const dealii::MappingFE<2> mapping{dealii::FE_SimplexP<2>(1)};
  const Solved solved = solve(make_mesh(2, Domain()), "spectral", exactly(wave_formula, 20));
  EXPECT_LT(interpolation_error<2>(*solved.solution, triangles, mapping, FE_Fekete(9), wave), 1e-8);
}

TEST(ParallelAdaptors, InterpolateEachComponentOfASystem)
{
  Distributed<2> square(MPI_COMM_WORLD);
  GridGenerator::subdivided_hyper_cube(square, 3);
  const dealii::MappingQ<2> mapping(1);
  const Solved              solved = solve(make_mesh(square, mapping),
                              "semistructured",
                              Assignments{"Components=2"} + exactly("x; 1 - y", 1));
  const auto exact = [](const Point &x, const unsigned int c) { return c == 0 ? x[0] : 1 - x[1]; };
  EXPECT_LT(interpolation_error<2>(
              *solved.solution, square, mapping, dealii::FESystem<2>(dealii::FE_Q<2>(2), 2), exact),
            1e-9);
  EXPECT_THROW(interpolation_error<2>(*solved.solution, square, mapping, dealii::FE_Q<2>(1), exact),
               std::exception);
}

TEST(ParallelAdaptors, RefuseSupportPointsOutsideTheSolution)
{
  Distributed<2> larger(MPI_COMM_WORLD);
  GridGenerator::subdivided_hyper_cube(larger, 3, 0., 1.2);
  const Solved solved = solve(make_mesh(2, Domain()), "sem", exactly(wave_formula, 3));
  EXPECT_THROW(interpolation_error<2>(
                 *solved.solution, larger, dealii::MappingQ<2>(1), dealii::FE_Q<2>(1), wave),
               InputError);
}
