// This file is frozen; see README.md.
//
// The system is -x[i - 1] + 2 x[i] - x[i + 1] = 2 for i from 0 to n - 1, with zeros beyond both
// ends. Its solution is x[i] = (i + 1) (n - i).
#include <lobatto/solvers/conjugate_gradients.h>
#include <lobatto/solvers/partition.h>
#include <lobatto/solvers/sparse_solver.h>

#include <algorithm>

#include "release.h"

namespace user
{
  namespace
  {
    class Algebra : public testing::Test
    {
    protected:
      static constexpr std::uint32_t n_owned = 40;

      SymmetricMatrix
      matrix(const double diagonal = 2) const
      {
        SymmetricMatrix result{MPI_COMM_WORLD, n_owned, {}};
        for (std::uint32_t i = first; i < first + n_owned; ++i)
          {
            result.entries.push_back({i, i, diagonal});
            if (i > 0)
              result.entries.push_back({i, i - 1, -1});
          }
        return result;
      }

      std::vector<std::uint64_t>
      ghosts() const
      {
        std::vector<std::uint64_t> indices;
        if (first > 0)
          indices.push_back(first - 1);
        if (first + n_owned < n)
          indices.push_back(first + n_owned);
        return indices;
      }

      LinearSystem
      system(const SparseSolver &preconditioner) const
      {
        const auto apply = [this](const std::span<double> in, const std::span<double> out) {
          partition.update_ghosts(in);
          const double before = first > 0 ? in[n_owned] : 0;
          const double after  = first + n_owned < n ? in.back() : 0;
          for (std::size_t i = 0; i < n_owned; ++i)
            out[i] =
              2 * in[i] - (i > 0 ? in[i - 1] : before) - (i + 1 < n_owned ? in[i + 1] : after);
        };
        const auto precondition = [&](const std::span<double> in, const std::span<double> out) {
          preconditioner.solve(in, out);
        };
        return {MPI_COMM_WORLD, n_owned, apply, precondition, {}};
      }

      void
      expect_the_parabola(const std::vector<double> &x) const
      {
        for (std::uint32_t i = 0; i < n_owned; ++i)
          EXPECT_NEAR(x[i], (first + i + 1.) * (n - first - i), 1e-6);
      }

      const std::uint32_t       n     = n_owned * parallel::size(MPI_COMM_WORLD);
      const std::uint32_t       first = n_owned * parallel::rank(MPI_COMM_WORLD);
      const Partition           partition{n_owned, ghosts(), MPI_COMM_WORLD};
      const std::vector<double> rhs = std::vector<double>(partition.n_local(), 2);
    };

    using Kind = SparseSolver::Kind;
  } // namespace

  TEST_F(Algebra, CholeskySolvesOrReportsAnIndefiniteMatrix)
  {
    std::vector<double> x(partition.n_local());
    SparseSolver::create(matrix(), Kind::cholesky)->solve(rhs, x);
    expect_the_parabola(x);
    EXPECT_THROW(SparseSolver::create(matrix(1), Kind::cholesky), IndefiniteOperator);
  }

  TEST_F(Algebra, EverySparseSolverPreconditionsConjugateGradients)
  {
    for (const Kind kind :
         {Kind::automatic, Kind::cholesky, Kind::multigrid, Kind::classical_multigrid})
      {
        const std::unique_ptr<SparseSolver> solver = SparseSolver::create(matrix(), kind);
        std::vector<double>                 x(partition.n_local());
        EXPECT_TRUE(conjugate_gradients(system(*solver), x, rhs, {{}, 1e-12}).converged);
        expect_the_parabola(x);
      }
  }

  TEST_F(Algebra, AStationaryIterationCorrectsANearbyInverse)
  {
    const std::unique_ptr<SparseSolver> solver =
      SparseSolver::create(matrix(2.0001), Kind::cholesky);
    std::vector<double> x(partition.n_local());
    EXPECT_TRUE(stationary_iteration(system(*solver), x, rhs, {{}, 1e-11}).converged);
    expect_the_parabola(x);
  }

  TEST_F(Algebra, APartitionAddsGhostsToTheirOwners)
  {
    EXPECT_EQ(partition.n_global(), n);
    EXPECT_EQ(partition.global_index(3), first + 3);
    std::vector<double> ones(partition.n_local(), 1);
    partition.add_ghosts_to_owners(ones);
    EXPECT_EQ(ones[0], first > 0 ? 2 : 1);
    EXPECT_EQ(ones[n_owned - 1], first + n_owned < n ? 2 : 1);
  }
} // namespace user
