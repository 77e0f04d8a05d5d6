// Step 2: FE_Fekete in an ordinary deal.II program. README.md has the introduction and the results.

// The element, a mapping for curved triangles, and the few functions that replace deal.II's own.
#include <lobatto/fekete/fe_fekete.h>
#include <lobatto/fekete/fekete_tools.h>
#include <lobatto/fekete/mapping_fekete.h>
#include <lobatto/solvers/runtime.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/manifold_lib.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>

#include <cstdio>
#include <numbers>

namespace
{
  // u = sin(3x) exp(y), for which -Δu = 8u.
  double
  exact(const dealii::Point<2> &p)
  {
    return std::sin(3 * p[0]) * std::exp(p[1]);
  }

  class Poisson
  {
  public:
    // The geometry gets the degree of the solution, or it would limit the accuracy.
    explicit Poisson(const unsigned int degree)
      : fe(degree)
      , mapping(degree)
    {
    }

    double
    run()
    {
      make_grid();
      set_up_system();
      assemble_system();
      solve();
      return l2_error();
    }

    dealii::types::global_dof_index
    n_dofs() const
    {
      return dof_handler.n_dofs();
    }

  private:
    // Six triangles around the centre. MappingFekete needs a manifold on the boundary alone, and
    // blends its curve into the cells.
    void
    make_grid()
    {
      std::vector<dealii::Point<2>>    vertices = {{0., 0.}};
      std::vector<dealii::CellData<2>> cells(6);
      for (unsigned int k = 0; k < 6; ++k)
        {
          vertices.emplace_back(std::cos(k * std::numbers::pi / 3),
                                std::sin(k * std::numbers::pi / 3));
          cells[k].vertices = {0, 1 + k, 1 + (k + 1) % 6};
        }
      triangulation.create_triangulation(vertices, cells, {});
      for (const auto &face : triangulation.active_face_iterators())
        if (face->at_boundary())
          face->set_manifold_id(0);
      triangulation.set_manifold(0, dealii::SphericalManifold<2>());
    }

    // The two calls that differ from a program with FE_Q. deal.II's own versions do not know that
    // two triangles may run along their common line in opposite directions.
    void
    set_up_system()
    {
      dof_handler.reinit(triangulation);
      lobatto::fekete_tools::distribute_dofs(dof_handler, fe);
      lobatto::fekete_tools::interpolate_boundary_values(
        mapping, dof_handler, 0, dealii::ScalarFunctionFromFunctionObject<2>(exact), constraints);
      constraints.close();

      dealii::DynamicSparsityPattern couplings(dof_handler.n_dofs());
      dealii::DoFTools::make_sparsity_pattern(dof_handler, couplings, constraints, false);
      pattern.copy_from(couplings);
      matrix.reinit(pattern);
      solution.reinit(dof_handler.n_dofs());
    }

    // deal.II's rules for triangles stop at degree 14; triangle_quadrature() has any degree.
    dealii::FEValues<2>
    make_values() const
    {
      return {mapping,
              fe,
              lobatto::triangle_quadrature(2 * fe.degree + 2),
              dealii::update_values | dealii::update_gradients | dealii::update_quadrature_points |
                dealii::update_JxW_values};
    }

    // The loop of every deal.II tutorial. The right-hand side goes into `solution`, where the
    // direct solver expects it.
    void
    assemble_system()
    {
      dealii::FEValues<2>                          values = make_values();
      dealii::FullMatrix<double>                   cell_matrix(fe.n_dofs_per_cell());
      dealii::Vector<double>                       cell_rhs(fe.n_dofs_per_cell());
      std::vector<dealii::types::global_dof_index> indices(fe.n_dofs_per_cell());
      for (const auto &cell : dof_handler.active_cell_iterators())
        {
          values.reinit(cell);
          cell_matrix = 0;
          cell_rhs    = 0;
          for (const unsigned int q : values.quadrature_point_indices())
            for (const unsigned int i : values.dof_indices())
              {
                for (const unsigned int j : values.dof_indices())
                  cell_matrix(i, j) +=
                    values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
                cell_rhs(i) +=
                  8 * exact(values.quadrature_point(q)) * values.shape_value(i, q) * values.JxW(q);
              }
          cell->get_dof_indices(indices);
          constraints.distribute_local_to_global(cell_matrix, cell_rhs, indices, matrix, solution);
        }
    }

    void
    solve()
    {
      dealii::SparseDirectUMFPACK().solve(matrix, solution);
      constraints.distribute(solution);
    }

    double
    l2_error() const
    {
      dealii::FEValues<2> values = make_values();
      std::vector<double> computed(values.n_quadrature_points);
      double              square = 0;
      for (const auto &cell : dof_handler.active_cell_iterators())
        {
          values.reinit(cell);
          values.get_function_values(solution, computed);
          for (const unsigned int q : values.quadrature_point_indices())
            square += std::pow(computed[q] - exact(values.quadrature_point(q)), 2) * values.JxW(q);
        }
      return std::sqrt(square);
    }

    dealii::Triangulation<2>          triangulation;
    lobatto::FE_Fekete                fe;
    lobatto::MappingFekete            mapping;
    dealii::DoFHandler<2>             dof_handler;
    dealii::AffineConstraints<double> constraints;
    dealii::SparsityPattern           pattern;
    dealii::SparseMatrix<double>      matrix;
    dealii::Vector<double>            solution;
  };
} // namespace

int
main(int argc, char **argv)
{
  const lobatto::Runtime runtime(argc, argv);

  double error = 1;
  for (unsigned int degree = 3; degree <= 18; degree += 3)
    {
      Poisson problem(degree);
      error = problem.run();
      std::printf("degree %2u: %4lu unknowns, error %.1e\n",
                  degree,
                  static_cast<unsigned long>(problem.n_dofs()),
                  error);
    }
  return error < 1e-10 ? 0 : 1;
}
