// Every rank factorises the whole of a small matrix, so that a solve needs one exchange only.
#include <lobatto/base/exchange.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <algorithm>
#include <optional>

#include "sparse_cholesky.h"
#include "sparse_solvers.h"

namespace lobatto::internal
{
  namespace
  {
    class RedundantCholesky : public SparseSolver
    {
    public:
      explicit RedundantCholesky(SymmetricMatrix matrix)
        : communicator(matrix.communicator)
        , counts(parallel::all_gather(std::vector{static_cast<int>(matrix.n_owned)}, communicator))
        , starts(parallel::internal::Records<double>::starts(counts))
        , whole_vector(starts.back())
      {
        if (counts.size() > 1)
          matrix.entries = parallel::all_gather(matrix.entries, communicator);

        // Only one rank may run out of memory, and its error must reach the others. That would turn
        // a breakdown into a plain error too, so a breakdown is passed on separately.
        bool is_indefinite = false;
        parallel::collectively(communicator, [&] {
          try
            {
              if (!whole_vector.empty())
                factor.emplace(whole_vector.size(), std::move(matrix.entries));
            }
          catch (const IndefiniteOperator &)
            {
              is_indefinite = true;
            }
        });
        if (parallel::any(is_indefinite, communicator))
          throw IndefiniteOperator();
      }

      void
      solve(const std::span<const double> rhs, const std::span<double> solution) const override
      {
        if (!factor)
          return;
        const unsigned int rank = parallel::rank(communicator);
        MPI_Allgatherv(rhs.data(),
                       counts[rank],
                       MPI_DOUBLE,
                       whole_vector.data(),
                       counts.data(),
                       starts.data(),
                       MPI_DOUBLE,
                       communicator);
        factor->solve(whole_vector, whole_vector);
        std::copy_n(whole_vector.begin() + starts[rank], counts[rank], solution.begin());
      }

    private:
      MPI_Comm communicator;

      /// The number of rows of each rank, and the first of them.
      std::vector<int> counts;
      std::vector<int> starts;

      mutable std::vector<double> whole_vector;

      /// There is none if the matrix has no rows.
      std::optional<SparseCholesky> factor;
    };
  } // namespace

  std::unique_ptr<SparseSolver>
  make_redundant_cholesky(SymmetricMatrix matrix)
  {
    return std::make_unique<RedundantCholesky>(std::move(matrix));
  }
} // namespace lobatto::internal
