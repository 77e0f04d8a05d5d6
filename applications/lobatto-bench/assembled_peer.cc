#include <lobatto/base/memory.h>
#include <lobatto/base/stopwatch.h>
#include <lobatto/numerics/dense.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q1.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <malloc.h>

#include <fstream>

#include "assembled_peer.h"
#include "mumps.h"

namespace lobatto::bench
{
  namespace
  {
    template <int dim>
    std::vector<double>
    values_at(const Field &field, const std::vector<dealii::Point<dim>> &points)
    {
      std::array<std::vector<double>, dim> coordinates;
      Locations                            locations;
      for (unsigned int d = 0; d < dim; ++d)
        {
          for (const dealii::Point<dim> &point : points)
            coordinates[d].push_back(point[d]);
          locations.position[d] = coordinates[d].data();
        }
      std::vector<double> values(points.size());
      field.evaluate(locations, values);
      return values;
    }

    template <int dim, typename SparseMatrix = dealii::TrilinosWrappers::SparseMatrix>
    class AssembledPeer
    {
    public:
      explicit AssembledPeer(const AssembledProblem &given)
        : problem(given)
        , element(given.degree)
      {
        dealii::GridGenerator::subdivided_hyper_cube(triangulation, problem.subdivisions);
      }

      Measurement
      run()
      {
        Measurement result{"FE_Q(" + std::to_string(problem.degree) + "), "};
        Stopwatch   watch;
        number_unknowns();
        assemble();
        if constexpr (!is_direct)
          iterate(watch, result);
        else if (problem.solver == AssembledProblem::Solver::umfpack)
          solve_by_umfpack(watch, result);
        else
          solve_by_mumps(watch, result);
        constraints.distribute(solution);
        result.unknowns = handler.n_dofs();
        result.memory   = peak_memory();
        result.error    = l2_error();
        return result;
      }

    private:
      static constexpr bool is_direct = std::same_as<SparseMatrix, dealii::SparseMatrix<double>>;

      void
      iterate(Stopwatch &watch, Measurement &result)
      {
        // The fastest of the smoothers, sweeps and thresholds that were tried, at degree 8 in 2D
        // and 6 in 3D.
        dealii::TrilinosWrappers::PreconditionAMG                 multigrid;
        dealii::TrilinosWrappers::PreconditionAMG::AdditionalData options;
        options.higher_order_elements = true;
        options.smoother_type         = "Chebyshev";
        options.smoother_sweeps       = 1;
        options.aggregation_threshold = dim == 2 ? 0.04 : 0.1;
        multigrid.initialize(matrix, options);
        result.setup = watch.lap();

        dealii::SolverControl control(10000, problem.tolerance * rhs.l2_norm());
        dealii::SolverCG<dealii::Vector<double>>(control).solve(matrix, solution, rhs, multigrid);
        result.solve      = watch.lap();
        result.iterations = control.last_step();
        result.label += "CG and ML";
      }

      void
      solve_by_umfpack(Stopwatch &watch, Measurement &result)
      {
        dealii::SparseDirectUMFPACK factors;
        factors.initialize(matrix);
        result.setup = watch.lap();
        factors.vmult(solution, rhs);
        result.solve = watch.lap();
        result.label += "UMFPACK";
      }

      void
      solve_by_mumps(Stopwatch &watch, Measurement &result)
      {
        Mumps mumps(matrix.m(), (matrix.n_nonzero_elements() + matrix.m()) / 2);
        for (unsigned int row = 0; row < matrix.m(); ++row)
          for (auto entry = matrix.begin(row), end = matrix.end(row); entry != end; ++entry)
            if (entry->column() <= row)
              mumps.add(row, entry->column(), entry->value());
        matrix.clear();
        sparsity.reinit(0, 0, 0);
        mumps.factor();
        result.setup = watch.lap();
        solution     = rhs;
        mumps.solve(solution.data());
        result.solve = watch.lap();
        result.label += "MUMPS";
      }

      void
      number_unknowns()
      {
        handler.reinit(triangulation);
        handler.distribute_dofs(element);
        std::vector<dealii::Point<dim>> nodes(handler.n_dofs());
        dealii::DoFTools::map_dofs_to_support_points(dealii::MappingQ1<dim>(), handler, nodes);
        for (const auto index : dealii::DoFTools::extract_boundary_dofs(handler))
          {
            constraints.add_line(index);
            constraints.set_inhomogeneity(
              index, values_at<dim>(*problem.equation.exact_solution, {nodes[index]})[0]);
          }
        constraints.close();

        dealii::DynamicSparsityPattern pattern(handler.n_dofs());
        dealii::DoFTools::make_sparsity_pattern(handler, pattern, constraints, false);
        if constexpr (is_direct)
          {
            sparsity.copy_from(pattern);
            matrix.reinit(sparsity);
          }
        else
          matrix.reinit(pattern);
        rhs.reinit(handler.n_dofs());
        solution.reinit(handler.n_dofs());
      }

      /// The cell matrix is one BLAS product, many times faster than the loops of the tutorials.
      void
      assemble()
      {
        const dealii::QGauss<dim> rule(problem.degree + 1);
        dealii::FEValues<dim>     values(element,
                                     rule,
                                     dealii::update_values | dealii::update_gradients |
                                       dealii::update_quadrature_points |
                                       dealii::update_JxW_values);
        const unsigned int        n       = element.n_dofs_per_cell();
        const unsigned int        n_terms = problem.equation.reaction.is_zero() ? dim : dim + 1;

        Matrix                                       test(std::size_t(n_terms) * rule.size(), n);
        Matrix                                       trial = test;
        dealii::FullMatrix<double>                   cell_matrix(n, n);
        dealii::Vector<double>                       cell_rhs(n);
        std::vector<dealii::types::global_dof_index> indices(n);
        for (const auto &cell : handler.active_cell_iterators())
          {
            values.reinit(cell);
            const auto diffusion =
              values_at(problem.equation.diffusion[0], values.get_quadrature_points());
            const auto reaction =
              values_at(problem.equation.reaction, values.get_quadrature_points());
            const auto source = values_at(problem.equation.source, values.get_quadrature_points());
            cell_rhs          = 0;
            for (unsigned int i = 0; i < n; ++i)
              for (unsigned int q = 0; q < rule.size(); ++q)
                {
                  for (unsigned int d = 0; d < n_terms; ++d)
                    {
                      const unsigned int row = q * n_terms + d;
                      test(row, i) =
                        d < dim ? values.shape_grad(i, q)[d] : values.shape_value(i, q);
                      trial(row, i) =
                        (d < dim ? diffusion[q] : reaction[q]) * values.JxW(q) * test(row, i);
                    }
                  cell_rhs[i] += source[q] * values.shape_value(i, q) * values.JxW(q);
                }
            cell_matrix.fill(multiply(test, trial, Transpose::yes).data());
            cell->get_dof_indices(indices);
            constraints.distribute_local_to_global(cell_matrix, cell_rhs, indices, matrix, rhs);
          }
        matrix.compress(dealii::VectorOperation::add);
      }

      double
      l2_error() const
      {
        const dealii::QGauss<dim> rule(problem.degree + 2);
        dealii::FEValues<dim>     values(element,
                                     rule,
                                     dealii::update_values | dealii::update_quadrature_points |
                                       dealii::update_JxW_values);
        std::vector<double>       computed(rule.size());
        double                    square = 0;
        for (const auto &cell : handler.active_cell_iterators())
          {
            values.reinit(cell);
            values.get_function_values(solution, computed);
            const auto exact =
              values_at(*problem.equation.exact_solution, values.get_quadrature_points());
            for (unsigned int q = 0; q < rule.size(); ++q)
              square += std::pow(computed[q] - exact[q], 2) * values.JxW(q);
          }
        return std::sqrt(square);
      }

      const AssembledProblem           &problem;
      dealii::Triangulation<dim>        triangulation;
      dealii::FE_Q<dim>                 element;
      dealii::DoFHandler<dim>           handler;
      dealii::AffineConstraints<double> constraints;
      dealii::SparsityPattern           sparsity;
      SparseMatrix                      matrix;
      dealii::Vector<double>            rhs;
      dealii::Vector<double>            solution;
    };
  } // namespace

  Measurement
  solve_assembled(const AssembledProblem &problem)
  {
    malloc_trim(0);
    std::ofstream("/proc/self/clear_refs") << "5";
    if (problem.solver != AssembledProblem::Solver::cg_and_ml)
      return AssembledPeer<2, dealii::SparseMatrix<double>>(problem).run();
    return problem.dimension == 2 ? AssembledPeer<2>(problem).run()
                                  : AssembledPeer<3>(problem).run();
  }
} // namespace lobatto::bench
