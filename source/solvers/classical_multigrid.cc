// The one wrapper around hypre's BoomerAMG.
#include <lobatto/base/exchange.h>

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>

#include <stdexcept>

#include "compressed_rows.h"
#include "sparse_solvers.h"

namespace lobatto::internal
{
  namespace
  {
    /// Destroys an object of hypre.
    template <typename Handle>
    using Owner = std::unique_ptr<std::remove_pointer_t<Handle>, HYPRE_Int (*)(Handle)>;

    class ClassicalMultigrid : public SparseSolver
    {
    public:
      explicit ClassicalMultigrid(SymmetricMatrix given)
        : communicator(given.communicator)
        , size(static_cast<int>(given.n_owned))
        , first(static_cast<int>(parallel::offset(given.n_owned, communicator)))
      {
        [[maybe_unused]] static const int started = HYPRE_Init();
        assemble(CompressedRows(std::move(given)));
        in  = make_vector(parallel_in);
        out = make_vector(parallel_out);

        HYPRE_Solver solver = nullptr;
        HYPRE_BoomerAMGCreate(&solver);
        cycle.reset(solver);
        choose_options(solver);
        require_success(HYPRE_BoomerAMGSetup(solver, parallel_matrix, parallel_in, parallel_out));
      }

      void
      solve(const std::span<const double> rhs, const std::span<double> solution) const override
      {
        HYPRE_IJVectorSetValues(in.get(), size, nullptr, rhs.data());
        HYPRE_ParVectorSetConstantValues(parallel_out, 0);
        require_success(
          HYPRE_BoomerAMGSolve(cycle.get(), parallel_matrix, parallel_in, parallel_out));
        HYPRE_IJVectorGetValues(out.get(), size, nullptr, solution.data());
      }

    private:
      static void
      require_success(const int status)
      {
        HYPRE_ClearAllErrors();
        if ((status & HYPRE_ERROR_MEMORY) != 0)
          throw std::bad_alloc();
        if ((status & HYPRE_ERROR_GENERIC) != 0)
          throw std::runtime_error("algebraic multigrid failed");
      }

      static void
      choose_options(HYPRE_Solver solver)
      {
        constexpr int hmis_coarsening        = 10;
        constexpr int extended_interpolation = 6;
        constexpr int forward_gauss_seidel   = 13;
        constexpr int backward_gauss_seidel  = 14;
        constexpr int symmetric_gauss_seidel = 8;
        HYPRE_BoomerAMGSetMaxIter(solver, 1);
        HYPRE_BoomerAMGSetTol(solver, 0);
        HYPRE_BoomerAMGSetMaxLevels(solver, 40);
        // A symmetric sweep solves for one unknown, and also serves where coarsening stops early.
        HYPRE_BoomerAMGSetMaxCoarseSize(solver, 1);
        HYPRE_BoomerAMGSetCoarsenType(solver, hmis_coarsening);
        HYPRE_BoomerAMGSetStrongThreshold(solver, 0.25);
        HYPRE_BoomerAMGSetInterpType(solver, extended_interpolation);
        HYPRE_BoomerAMGSetPMaxElmts(solver, 4);
        HYPRE_BoomerAMGSetCycleRelaxType(solver, forward_gauss_seidel, 1);
        HYPRE_BoomerAMGSetCycleRelaxType(solver, backward_gauss_seidel, 2);
        HYPRE_BoomerAMGSetCycleRelaxType(solver, symmetric_gauss_seidel, 3);
      }

      void
      assemble(CompressedRows rows)
      {
        HYPRE_IJMatrix handle = nullptr;
        HYPRE_IJMatrixCreate(
          communicator, first, first + size - 1, first, first + size - 1, &handle);
        matrix.reset(handle);
        HYPRE_IJMatrixSetObjectType(handle, HYPRE_PARCSR);

        // With these counts, hypre writes straight into its final arrays.
        std::vector<int> own(size + 1);
        std::vector<int> others(size + 1);
        std::size_t      entry = 0;
        for (int row = 0; row < size; ++row)
          for (int k = 0; k < rows.lengths[row]; ++k, ++entry)
            ++(rows.columns[entry] >= first && rows.columns[entry] < first + size ? own
                                                                                  : others)[row];
        HYPRE_IJMatrixSetDiagOffdSizes(handle, own.data(), others.data());
        HYPRE_IJMatrixInitialize(handle);
        std::vector<int> indices(size);
        std::iota(indices.begin(), indices.end(), first);
        HYPRE_IJMatrixSetValues(handle,
                                size,
                                rows.lengths.data(),
                                indices.data(),
                                rows.columns.data(),
                                rows.values.data());
        require_success(HYPRE_IJMatrixAssemble(handle));
        HYPRE_IJMatrixGetObject(handle, reinterpret_cast<void **>(&parallel_matrix));
      }

      Owner<HYPRE_IJVector>
      make_vector(HYPRE_ParVector &view) const
      {
        HYPRE_IJVector handle = nullptr;
        HYPRE_IJVectorCreate(communicator, first, first + size - 1, &handle);
        HYPRE_IJVectorSetObjectType(handle, HYPRE_PARCSR);
        HYPRE_IJVectorInitialize(handle);
        HYPRE_IJVectorAssemble(handle);
        HYPRE_IJVectorGetObject(handle, reinterpret_cast<void **>(&view));
        return {handle, HYPRE_IJVectorDestroy};
      }

      MPI_Comm communicator;
      int      size;
      int      first;

      Owner<HYPRE_IJMatrix> matrix = {nullptr, HYPRE_IJMatrixDestroy};
      Owner<HYPRE_IJVector> in     = {nullptr, HYPRE_IJVectorDestroy};
      Owner<HYPRE_IJVector> out    = {nullptr, HYPRE_IJVectorDestroy};
      Owner<HYPRE_Solver>   cycle  = {nullptr, HYPRE_BoomerAMGDestroy};

      /// Views of the three above.
      HYPRE_ParCSRMatrix parallel_matrix = nullptr;
      HYPRE_ParVector    parallel_in     = nullptr;
      HYPRE_ParVector    parallel_out    = nullptr;
    };
  } // namespace

  std::unique_ptr<SparseSolver>
  make_classical_multigrid(SymmetricMatrix matrix)
  {
    return std::make_unique<ClassicalMultigrid>(std::move(matrix));
  }
} // namespace lobatto::internal
