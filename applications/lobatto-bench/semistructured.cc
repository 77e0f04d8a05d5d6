// The stretched mesh and the first solution of Table 2 in Gaspar, Gracia, Lisbona and Rodrigo.
#include <lobatto/base/memory.h>
#include <lobatto/base/stopwatch.h>
#include <lobatto/numerics/simd.h>

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "benchmark.h"

namespace lobatto::bench
{
  namespace
  {
    using std::numbers::pi;

    Run
    strips(const std::string &label,
           const unsigned int refinements,
           const bool         full_multigrid = true,
           const unsigned int ranks          = 1)
    {
      return {label,
              "set Method = semistructured\n",
              {"Mesh/Subdivisions=1, 5",
               "Mesh/Refinements=" + std::to_string(refinements),
               "Equation/Exact solution=x^2 + 50*y^2 + 0.01*cos(pi*(x + y))",
               "Equation/Source=manufactured",
               "Boundary default/Value=exact",
               "Semistructured/Output cells=5000",
               std::string("Semistructured/Full multigrid=") + (full_multigrid ? "true" : "false")},
              ranks};
    }

    /// The same linear elements in hypre. Their matrix has five points, since the triangles are
    /// right angled; the peer gets it without the zeros and without the Dirichlet nodes.
    class Peer
    {
    public:
      explicit Peer(const unsigned int refinements)
        : nx(1 << refinements)
        , ny(5 * nx)
        , rows(std::size_t(nx - 1) * (ny - 1))
      {
        HYPRE_Init();
        std::iota(rows.begin(), rows.end(), 0);
        HYPRE_IJMatrixCreate(MPI_COMM_SELF, 0, rows.back(), 0, rows.back(), &matrix);
        HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
        const std::vector<HYPRE_Int> sizes(rows.size(), 5);
        HYPRE_IJMatrixSetDiagOffdSizes(
          matrix, sizes.data(), std::vector<HYPRE_Int>(rows.size()).data());
        HYPRE_IJMatrixInitialize(matrix);
        std::vector<double> loads(rows.size());
        for (HYPRE_BigInt row : rows)
          loads[row] = set_row(row);
        HYPRE_IJMatrixAssemble(matrix);
        rhs      = make_vector(loads);
        solution = make_vector(loads);
      }

      Peer(const Peer &) = delete;
      Peer &
      operator=(const Peer &) = delete;

      ~Peer()
      {
        HYPRE_IJMatrixDestroy(matrix);
        HYPRE_IJVectorDestroy(rhs);
        HYPRE_IJVectorDestroy(solution);
      }

      Measurement
      solve() const
      {
        HYPRE_ParCSRMatrix a = nullptr;
        HYPRE_ParVector    b = nullptr;
        HYPRE_ParVector    x = nullptr;
        HYPRE_IJMatrixGetObject(matrix, reinterpret_cast<void **>(&a));
        HYPRE_IJVectorGetObject(rhs, reinterpret_cast<void **>(&b));
        HYPRE_IJVectorGetObject(solution, reinterpret_cast<void **>(&x));
        HYPRE_ParVectorSetConstantValues(x, 0);

        Stopwatch    watch;
        HYPRE_Solver cg  = nullptr;
        HYPRE_Solver amg = make_multigrid();
        HYPRE_ParCSRPCGCreate(MPI_COMM_SELF, &cg);
        HYPRE_ParCSRPCGSetTol(cg, 1e-10);
        HYPRE_ParCSRPCGSetTwoNorm(cg, 1);
        HYPRE_ParCSRPCGSetPrecond(cg, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, amg);
        HYPRE_ParCSRPCGSetup(cg, a, b, x);
        const double setup = watch.lap();
        HYPRE_ParCSRPCGSolve(cg, a, b, x);
        const double seconds    = watch.lap();
        HYPRE_Int    iterations = 0;
        HYPRE_ParCSRPCGGetNumIterations(cg, &iterations);
        HYPRE_ParCSRPCGDestroy(cg);
        HYPRE_BoomerAMGDestroy(amg);
        return {"CG and BoomerAMG",
                (nx + 1.) * (ny + 1),
                static_cast<double>(iterations),
                setup,
                seconds,
                nodal_error(),
                peak_memory()};
      }

    private:
      /// The fastest of ten settings: one pass of Ruge-Stüben coarsening, direct interpolation, and
      /// Gauss-Seidel forward on the way down and backward on the way up.
      static HYPRE_Solver
      make_multigrid()
      {
        HYPRE_Solver amg = nullptr;
        HYPRE_BoomerAMGCreate(&amg);
        HYPRE_BoomerAMGSetTol(amg, 0);
        HYPRE_BoomerAMGSetMaxIter(amg, 1);
        HYPRE_BoomerAMGSetCoarsenType(amg, 11);
        HYPRE_BoomerAMGSetInterpType(amg, 3);
        HYPRE_BoomerAMGSetCycleRelaxType(amg, 3, 1);
        HYPRE_BoomerAMGSetCycleRelaxType(amg, 4, 2);
        return amg;
      }

      double
      exact(const int i, const int j) const
      {
        const double x = static_cast<double>(i) / nx;
        const double y = static_cast<double>(j) / ny;
        return x * x + 50 * y * y + 0.01 * std::cos(pi * (x + y));
      }

      /// Returns its right-hand side.
      double
      set_row(HYPRE_BigInt row)
      {
        const int i    = 1 + row % (nx - 1);
        const int j    = 1 + row / (nx - 1);
        double    load = (0.02 * pi * pi * std::cos(pi * i / nx + pi * j / ny) - 102) / nx / ny;
        std::vector<HYPRE_BigInt> columns = {row};
        std::vector<double>       values  = {2 * (0.2 + 5)};
        for (const auto &[di, dj] : {std::pair(0, -1), {-1, 0}, {1, 0}, {0, 1}})
          if (const double weight = di != 0 ? 0.2 : 5; (i + di) % nx == 0 || (j + dj) % ny == 0)
            load += weight * exact(i + di, j + dj);
          else
            {
              columns.push_back(row + di + dj * (nx - 1));
              values.push_back(-weight);
            }
        auto count = static_cast<HYPRE_Int>(columns.size());
        HYPRE_IJMatrixSetValues(matrix, 1, &count, &row, columns.data(), values.data());
        return load;
      }

      HYPRE_IJVector
      make_vector(const std::vector<double> &values) const
      {
        HYPRE_IJVector vector = nullptr;
        HYPRE_IJVectorCreate(MPI_COMM_SELF, 0, rows.back(), &vector);
        HYPRE_IJVectorSetObjectType(vector, HYPRE_PARCSR);
        HYPRE_IJVectorInitialize(vector);
        HYPRE_IJVectorSetValues(vector, rows.back() + 1, rows.data(), values.data());
        HYPRE_IJVectorAssemble(vector);
        return vector;
      }

      /// The L2 norm by the trapezoidal rule, which leaves out the error of interpolation.
      double
      nodal_error() const
      {
        std::vector<double> values(rows.size());
        HYPRE_IJVectorGetValues(solution, rows.back() + 1, rows.data(), values.data());
        double sum = 0;
        for (const HYPRE_BigInt row : rows)
          sum += std::pow(values[row] - exact(1 + row % (nx - 1), 1 + row / (nx - 1)), 2);
        return std::sqrt(sum / nx / ny);
      }

      int                       nx;
      int                       ny;
      std::vector<HYPRE_BigInt> rows;
      HYPRE_IJMatrix            matrix   = nullptr;
      HYPRE_IJVector            rhs      = nullptr;
      HYPRE_IJVector            solution = nullptr;
    };

    /// Bytes a second of the STREAM triad, on arrays far larger than the cache.
    double
    memory_bandwidth()
    {
      static constexpr std::size_t n = 1U << 24U;
      simd::Vector<double>         numbers(3 * n, 1.);
      double                       best = HUGE_VAL;
      for (int repetition = 0; repetition < 5; ++repetition)
        {
          const Stopwatch watch;
          simd::run([a = numbers.data()] {
#pragma omp simd
            for (std::size_t i = 0; i < n; ++i)
              a[i] = a[n + i] + 3 * a[2 * n + i];
          });
          best = std::min(best, watch.seconds());
        }
      return 24 * n / best;
    }

    /// Bytes an unknown that V(0,2) reads and writes, counted as the triad's are. A sweep moves 40,
    /// the residual 18 and the correction 18; the coarser levels have no solution to read for
    /// these.
    constexpr double cycle_traffic = 116 + 100. / 3;

    double
    run(Report &report)
    {
      const auto peer = [] {
        const Peer        hypre(9);
        const Measurement first  = hypre.solve();
        const Measurement second = hypre.solve();
        return first.seconds() < second.seconds() ? first : second;
      }();
      report.add(peer, 1e-5);
      const std::vector<Measurement> ours = measure({strips("semistructured", 9),
                                                     strips("without full multigrid", 9, false),
                                                     strips("semistructured", 11),
                                                     strips("two ranks", 11, true, 2),
                                                     strips("without full multigrid", 11, false)});
      for (const Measurement &measurement : ours)
        report.add(measurement, 1e-5);

      const double speedup   = peer.seconds() / ours[0].seconds();
      const double bandwidth = memory_bandwidth();
      report.at_least("Speed-up over the peer", speedup, 15);
      report.at_least("The same without full multigrid", peer.seconds() / ours[1].seconds(), 15);
      report.at_least("Two ranks over one", ours[2].seconds() / ours[3].seconds(), 1.5);
      report.at_most("Bytes an unknown", ours[2].memory / ours[2].unknowns, 60);
      report.note("Memory bandwidth (triad), GB/s", bandwidth / 1e9);
      report.note("Share of it in the cycles",
                  cycle_traffic * ours[4].unknowns * ours[4].iterations / ours[4].solve /
                    bandwidth);
      return speedup;
    }

    const bool registered = add_benchmark(
      "semistructured",
      "Linear elements on a stretched mesh against CG with BoomerAMG; tolerance 1e-10",
      run);
  } // namespace
} // namespace lobatto::bench
