// The one wrapper around Trilinos's ML.
#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

#include <algorithm>
#include <stdexcept>

#include "compressed_rows.h"
#include "sparse_solvers.h"

namespace lobatto::internal
{
  namespace
  {
    std::unique_ptr<Epetra_CrsMatrix>
    assemble(SymmetricMatrix matrix, const Epetra_Map &map)
    {
      const auto [lengths, columns, values] = CompressedRows(std::move(matrix));
      auto        result = std::make_unique<Epetra_CrsMatrix>(Copy, map, lengths.data(), true);
      std::size_t start  = 0;
      for (int row = 0; row < map.NumMyElements(); start += lengths[row++])
        result->InsertGlobalValues(
          map.GID(row), lengths[row], values.data() + start, columns.data() + start);
      result->FillComplete();
      return result;
    }

    class AlgebraicMultigrid : public SparseSolver
    {
    public:
      explicit AlgebraicMultigrid(SymmetricMatrix given)
        : map(-1, static_cast<int>(given.n_owned), 0, Epetra_MpiComm(given.communicator))
        , matrix(assemble(std::move(given), map))
        , in(map)
        , out(map)
      {
        // Chebyshev smoothing keeps the cycle symmetric, and as good on many ranks as on one.
        Teuchos::ParameterList options;
        ML_Epetra::SetDefaults("SA", options);
        options.set("ML output", 0);
        options.set("max levels", 20);
        options.set("aggregation: type", "Uncoupled");
        options.set("aggregation: threshold", 0.02);
        options.set("smoother: type", "Chebyshev");
        options.set("smoother: sweeps", 2);
        options.set("smoother: Chebyshev alpha", 10.);
        options.set("coarse: max size", 2000);
        options.set("coarse: type", "Amesos-KLU");
        cycle = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(*matrix, options);
      }

      void
      solve(const std::span<const double> rhs, const std::span<double> solution) const override
      {
        std::copy_n(rhs.begin(), in.MyLength(), in.Values());
        if (cycle->ApplyInverse(in, out) != 0)
          throw std::runtime_error("algebraic multigrid failed");
        std::copy_n(out.Values(), out.MyLength(), solution.begin());
      }

    private:
      Epetra_Map                                           map;
      std::unique_ptr<Epetra_CrsMatrix>                    matrix;
      std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
      mutable Epetra_Vector                                in;
      mutable Epetra_Vector                                out;
    };
  } // namespace

  std::unique_ptr<SparseSolver>
  make_algebraic_multigrid(SymmetricMatrix matrix)
  {
    return std::make_unique<AlgebraicMultigrid>(std::move(matrix));
  }
} // namespace lobatto::internal
