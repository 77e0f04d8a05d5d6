#include <lobatto/base/exchange.h>
#include <lobatto/solvers/conjugate_gradients.h>
#include <lobatto/solvers/null_space.h>
#include <lobatto/solvers/partition.h>
#include <lobatto/solvers/sparse_solver.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>

#include "solvers/sparse_solvers.h"

namespace lobatto
{
  namespace
  {
    /// The graph Laplacian of a square grid, plus a multiple of the identity. Its eigenvalues are
    /// shift + 4 sin²(πi/2n) + 4 sin²(πj/2n). With three ranks or more, the second is empty.
    struct Grid
    {
      Grid(const unsigned int side, const double diagonal_shift)
        : n(side)
        , shift(diagonal_shift)
      {
        const unsigned int rank  = parallel::rank(MPI_COMM_WORLD);
        const unsigned int ranks = parallel::size(MPI_COMM_WORLD);
        const auto         start = [&](const unsigned int r) {
          return (r == 2 && ranks > 2 ? 1 : r) * n * n / ranks;
        };
        first   = start(rank);
        n_owned = start(rank + 1) - first;
      }

      /// Edge by edge, so that ranks give entries for each other's rows.
      SymmetricMatrix
      matrix() const
      {
        SymmetricMatrix result{MPI_COMM_WORLD, n_owned, {}};
        for (unsigned int i = first; i < first + n_owned; ++i)
          {
            result.entries.push_back({i, i, shift});
            for (const unsigned int j : {i + 1, i + n})
              if (j < n * n && (j == i + n || j % n != 0))
                result.entries.insert(result.entries.end(), {{i, i, 1}, {j, j, 1}, {i, j, -1}});
          }
        return result;
      }

      LinearSystem
      system() const
      {
        return {
          MPI_COMM_WORLD, n_owned, [this](const std::span<double> in, const std::span<double> out) {
            const auto all =
              parallel::all_gather(std::vector(in.begin(), in.end()), MPI_COMM_WORLD);
            std::vector<double> product(all.size());
            for (const auto &[i, j, value] : matrix().entries)
              {
                product[i] += value * all[j];
                product[j] += i != j ? value * all[i] : 0;
              }
            parallel::sum(product, MPI_COMM_WORLD);
            std::copy_n(product.begin() + first, n_owned, out.begin());
          }};
      }

      std::vector<double>
      random() const
      {
        std::vector<double> values(n_owned);
        for (unsigned int i = 0; i < n_owned; ++i)
          values[i] = seeded_random(first + i);
        return values;
      }

      /// Iterates toward a known solution, checks it, and returns the history.
      Convergence
      solve(const LinearSystem            &preconditioned,
            decltype(conjugate_gradients) *iterate = conjugate_gradients) const
      {
        std::vector<double> exact = random();
        std::vector<double> rhs(n_owned);
        std::vector<double> x(n_owned);
        preconditioned.apply(exact, rhs);
        Convergence convergence = iterate(preconditioned, x, rhs, {.tolerance = 1e-12});
        EXPECT_TRUE(convergence.converged);
        for (unsigned int i = 0; i < n_owned; ++i)
          x[i] -= exact[i];
        if (preconditioned.project)
          preconditioned.project(x);
        for (const double error : x)
          EXPECT_NEAR(error, 0, 1e-8);
        return convergence;
      }

      unsigned int n;
      double       shift;
      unsigned int first   = 0;
      unsigned int n_owned = 0;
    };

    LinearSystem
    preconditioned(const Grid &grid, SymmetricMatrix matrix, const SparseSolver::Kind kind)
    {
      const std::shared_ptr<SparseSolver> solver = SparseSolver::create(std::move(matrix), kind);
      LinearSystem                        system = grid.system();
      system.precondition = [solver](const std::span<double> in, const std::span<double> out) {
        solver->solve(in, out);
      };
      return system;
    }
  } // namespace

  TEST(ParallelConjugateGradients, EstimatesTheSpectrum)
  {
    const Grid        grid(8, 0.5);
    const Convergence convergence = grid.solve(grid.system());
    EXPECT_NEAR(convergence.lambda_min.value_or(0), 0.5, 1e-8);
    EXPECT_NEAR(convergence.lambda_max.value_or(0),
                0.5 + 8 * std::pow(std::sin(std::numbers::pi * 7 / 16), 2),
                1e-8);
    EXPECT_EQ(convergence.residuals.size(), convergence.iterations + 1);
  }

  TEST(ParallelConjugateGradients, ReportsWhatGoesWrong)
  {
    const Grid          grid(8, 0.5);
    std::vector<double> x(grid.n_owned);
    const Convergence   stopped =
      conjugate_gradients(grid.system(), x, grid.random(), {.max_iterations = 3});
    EXPECT_FALSE(stopped.converged);
    EXPECT_EQ(stopped.iterations, 3U);
    EXPECT_THROW(conjugate_gradients(Grid(8, -1).system(), x, grid.random(), {}),
                 IndefiniteOperator);
  }

  TEST(ParallelConjugateGradients, MindsNotTheSizeOfTheData)
  {
    // The constants are an eigenvector, with the eigenvalue 1/2.
    const Grid grid(4, 0.5);
    for (const double size : {1e-200, 1e200})
      {
        std::vector<double> x(grid.n_owned);
        EXPECT_TRUE(
          conjugate_gradients(grid.system(), x, std::vector(x.size(), size), {}).converged);
        for (const double entry : x)
          EXPECT_NEAR(entry / size, 2, 1e-12);
      }
  }

  TEST(ParallelStationaryIteration, MeasuresTheFactorOfRichardsonsMethod)
  {
    // The slowest error is the constant, which shrinks by 1 - shift / 10 a step.
    const Grid   grid(6, 4);
    LinearSystem system = grid.system();
    system.precondition = [](const std::span<double> in, const std::span<double> out) {
      std::ranges::transform(in, out.begin(), [](const double r) { return r / 10; });
    };
    std::vector<double> x = grid.random();
    const Convergence   result =
      stationary_iteration(system,
                           x,
                           std::vector<double>(grid.n_owned),
                           {.tolerance = 1e-100, .measure_convergence = true});
    ASSERT_TRUE(result.converged);
    EXPECT_NEAR(result.residuals.back() / result.residuals[result.iterations - 1], 0.6, 1e-6);
  }

  TEST(ParallelSparseSolver, CholeskyIsExact)
  {
    for (const unsigned int n : {2, 3, 40})
      {
        const Grid grid(n, 0.01);
        EXPECT_EQ(grid
                    .solve(preconditioned(grid, grid.matrix(), SparseSolver::Kind::cholesky),
                           stationary_iteration)
                    .iterations,
                  1U);
      }
    EXPECT_THROW(SparseSolver::create(Grid(10, -0.01).matrix()), IndefiniteOperator);
  }

  // On several ranks the first matrix is factorised by each of them, and the second by MUMPS.
  TEST(ParallelSparseSolver, SolvesInPlaceAndAgain)
  {
    for (const unsigned int n : {20, 150})
      {
        const Grid grid(n, 0.01);
        const auto solver = SparseSolver::create(grid.matrix(), SparseSolver::Kind::cholesky);
        std::vector<double> exact = grid.random();
        std::vector<double> x(grid.n_owned);
        for (unsigned int repeat = 0; repeat < 2; ++repeat)
          {
            grid.system().apply(exact, x);
            solver->solve(x, x);
            for (unsigned int i = 0; i < grid.n_owned; ++i)
              EXPECT_NEAR(x[i], exact[i], 1e-11);
            std::ranges::reverse(exact);
          }
      }
  }

  TEST(ParallelSparseSolver, MumpsTakesTinyMatricesAndEmptyRanks)
  {
    for (const unsigned int n : {1, 2, 3})
      {
        const Grid grid(n, 0.5);
        // The constants are an eigenvector, with the eigenvalue 1/2.
        std::vector<double> x(grid.n_owned, 1.);
        internal::make_mumps(grid.matrix())->solve(x, x);
        for (const double entry : x)
          EXPECT_NEAR(entry, 2, 1e-13);
      }
  }

  TEST(ParallelSparseSolver, MumpsReportsABreakdownOnEveryRank)
  {
    // The first two have negative pivots, and the last a pivot that is exactly zero.
    for (const Grid &grid : {Grid(10, -0.01), Grid(150, -1e-4), Grid(1, 0)})
      EXPECT_THROW(internal::make_mumps(grid.matrix()), IndefiniteOperator);
  }

  // Couplings at random fill the factors so much that MUMPS orders the matrix a second time, and
  // its last block is large enough to be shared among the ranks.
  TEST(ParallelSparseSolver, MumpsTakesHeavyFill)
  {
    const auto coupled = [](const Grid &grid) {
      SymmetricMatrix    matrix = grid.matrix();
      const unsigned int size   = grid.n * grid.n;
      for (unsigned int i = grid.first; i < grid.first + grid.n_owned; ++i)
        if (const auto j = static_cast<unsigned int>(std::abs(seeded_random(i)) * size) % size;
            j != i)
          matrix.entries.insert(matrix.entries.end(), {{i, i, 1}, {j, j, 1}, {i, j, -1}});
      return matrix;
    };
    const Grid          grid(90, 0.5);
    std::vector<double> x(grid.n_owned, 1.);
    internal::make_mumps(coupled(grid))->solve(x, x);
    for (const double entry : x)
      EXPECT_NEAR(entry, 2, 1e-11);
    EXPECT_THROW(internal::make_mumps(coupled(Grid(90, -1e-3))), IndefiniteOperator);
  }

  TEST(ParallelSparseSolver, ChoosesAGoodPreconditionerAtAnySize)
  {
    const bool is_serial = parallel::size(MPI_COMM_WORLD) == 1;
    for (const auto &[n, most_iterations] : {std::pair(40U, 1U), {150U, is_serial ? 1U : 15U}})
      {
        const Grid grid(n, 0.01);
        EXPECT_LE(
          grid.solve(preconditioned(grid, grid.matrix(), SparseSolver::Kind::automatic)).iterations,
          most_iterations);
      }
  }

  TEST(ParallelSparseSolver, SolvesSingularSystemsWhenPinned)
  {
    const Grid      grid(150, 0);
    const NullSpace constants{MPI_COMM_WORLD, 1, std::vector<unsigned int>(grid.n_owned, 0)};
    for (const auto &[kind, most_iterations] : {std::pair(SparseSolver::Kind::cholesky, 2U),
                                                std::pair(SparseSolver::Kind::multigrid, 25U),
                                                std::pair(SparseSolver::Kind::automatic, 25U)})
      {
        SymmetricMatrix matrix = grid.matrix();
        constants.pin(matrix);
        LinearSystem system = preconditioned(grid, matrix, kind);
        system.project      = [&](const std::span<double> vector) { constants.project(vector); };
        EXPECT_LE(grid.solve(system).iterations, most_iterations);
      }
  }

  TEST(ParallelPartition, ExchangesGhosts)
  {
    // Each rank owns two entries, and sees the last one of the rank before it.
    const unsigned int  rank = parallel::rank(MPI_COMM_WORLD);
    const Partition     partition(2,
                              rank > 0 ? std::vector<std::uint64_t>{2 * rank - 1}
                                           : std::vector<std::uint64_t>(),
                              MPI_COMM_WORLD);
    std::vector<double> values = {2. * rank, 2. * rank + 1, 0};
    partition.update_ghosts(values);
    for (std::size_t i = 0; i < partition.n_local(); ++i)
      EXPECT_EQ(values[i], partition.global_index(i));
    partition.add_ghosts_to_owners(values);
    EXPECT_EQ(values[1], (rank + 1 < parallel::size(MPI_COMM_WORLD) ? 2 : 1) * (2. * rank + 1));
    EXPECT_EQ(values[2], 0);
  }
} // namespace lobatto
