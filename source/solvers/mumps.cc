// The one wrapper around MUMPS, the multifrontal solver of Amestoy, Duff, L'Excellent and Koster.
// The matrix and its factors are distributed. The ordering and the vectors pass through rank 0.
#include <lobatto/base/exchange.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <dmumps_c.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "compressed_rows.h"
#include "sparse_solvers.h"

namespace lobatto::internal
{
  namespace
  {
    enum class Job
    {
      finish    = -2,
      start     = -1,
      analyse   = 1,
      factorise = 2,
      solve     = 3
    };

    /// Indices into the array ICNTL, counted from 1 as in the manual of MUMPS.
    enum class Control
    {
      error_stream       = 1,
      diagnostic_stream  = 2,
      information_stream = 3,
      ordering           = 7,
      scaling            = 8,
      workspace_margin   = 14,
      matrix_input       = 18
    };

    /// The values of Control::ordering. For a large matrix, the automatic choice is whichever
    /// nested dissection MUMPS was built with.
    constexpr MUMPS_INT approximate_minimum_fill = 2;
    constexpr MUMPS_INT automatic_ordering       = 7;

    /// Nested dissection runs on one rank, and takes as long as some thousands of operations of the
    /// factorisation for each entry of the matrix. It pays only above this many, as on 3D meshes.
    constexpr double operations_worth_dissection = 1e4;

    /// The workspace is enlarged until its margin passes this percentage.
    constexpr MUMPS_INT largest_workspace_margin = 1000;

    /// An instance of MUMPS for a symmetric positive definite matrix. All members are collective.
    class Instance
    {
    public:
      explicit Instance(MPI_Comm communicator)
      {
        data.comm_fortran = MPI_Comm_c2f(communicator);
        data.sym          = 1; // The matrix is positive definite, so there is no pivoting.
        data.par          = 1; // Rank 0 takes its share of the work.
        run(Job::start);
        require_success();
        for (const Control stream :
             {Control::error_stream, Control::diagnostic_stream, Control::information_stream})
          control(stream) = 0;
        // Scaling does not change the accuracy of a factorisation without pivoting.
        control(Control::scaling) = 0;
      }

      Instance(const Instance &) = delete;
      Instance &
      operator=(const Instance &) = delete;

      ~Instance()
      {
        run(Job::finish);
      }

      MUMPS_INT &
      control(const Control index)
      {
        return data.icntl[static_cast<int>(index) - 1];
      }

      void
      run(const Job job)
      {
        data.job = static_cast<MUMPS_INT>(job);
        dmumps_c(&data);
      }

      /// Whether the last job outgrew an array or a message buffer that the analysis had sized.
      bool
      lacked_workspace() const
      {
        constexpr std::array codes = {-8, -9, -11, -12, -14, -15, -17, -20};
        return std::ranges::count(codes, status()) > 0;
      }

      /// After the analysis, this is the cost of the factorisation over all ranks, RINFOG(1).
      double
      estimated_operations() const
      {
        return data.rinfog[0];
      }

      /// After the factorisation, this is INFOG(12).
      MUMPS_INT
      n_negative_pivots() const
      {
        return data.infog[11];
      }

      /// Throws if the last job failed.
      void
      require_success() const
      {
        constexpr std::array breakdowns         = {-6, -10, -40};
        constexpr std::array failed_allocations = {-5, -7, -13};
        if (std::ranges::count(breakdowns, status()) > 0)
          throw IndefiniteOperator();
        if (std::ranges::count(failed_allocations, status()) > 0)
          throw std::bad_alloc();
        if (status() < 0)
          throw std::runtime_error("MUMPS failed with INFOG(1) = " + std::to_string(status()) +
                                   " and INFOG(2) = " + std::to_string(data.infog[1]));
      }

      DMUMPS_STRUC_C data = {};

    private:
      /// INFOG(1), which is the same on every rank.
      MUMPS_INT
      status() const
      {
        return data.infog[0];
      }
    };

    /// The lower triangle of this rank's rows, with indices from 1.
    struct Triplets
    {
      Triplets(const CompressedRows &matrix, const int first_row)
      {
        std::size_t entry = 0;
        int         row   = first_row;
        for (const int length : matrix.lengths)
          {
            for (int k = 0; k < length; ++k, ++entry)
              if (matrix.columns[entry] <= row)
                {
                  rows.push_back(row + 1);
                  columns.push_back(matrix.columns[entry] + 1);
                  values.push_back(matrix.values[entry]);
                }
            ++row;
          }
      }

      std::vector<MUMPS_INT> rows;
      std::vector<MUMPS_INT> columns;
      std::vector<double>    values;
    };

    class Mumps : public SparseSolver
    {
    public:
      explicit Mumps(SymmetricMatrix matrix)
        : communicator(matrix.communicator)
        , counts(parallel::all_gather(std::vector{static_cast<int>(matrix.n_owned)}, communicator))
        , starts(parallel::internal::Records<double>::starts(counts))
        , mumps(communicator)
      {
        const unsigned int rank = parallel::rank(communicator);
        Triplets           triplets(CompressedRows(std::move(matrix)), starts[rank]);

        constexpr MUMPS_INT distributed      = 3;
        mumps.control(Control::matrix_input) = distributed;
        mumps.data.n                         = starts.back();
        mumps.data.nnz_loc                   = std::ssize(triplets.values);
        mumps.data.irn_loc                   = triplets.rows.data();
        mumps.data.jcn_loc                   = triplets.columns.data();
        mumps.data.a_loc                     = triplets.values.data();
        analyse();
        factorise();

        whole_vector.resize(rank == 0 ? starts.back() : 0);
        mumps.data.rhs = whole_vector.data();
      }

      void
      solve(const std::span<const double> rhs, const std::span<double> solution) const override
      {
        const int n_owned = counts[parallel::rank(communicator)];
        MPI_Gatherv(rhs.data(),
                    n_owned,
                    MPI_DOUBLE,
                    whole_vector.data(),
                    counts.data(),
                    starts.data(),
                    MPI_DOUBLE,
                    0,
                    communicator);
        mumps.run(Job::solve);
        mumps.require_success();
        MPI_Scatterv(whole_vector.data(),
                     counts.data(),
                     starts.data(),
                     MPI_DOUBLE,
                     solution.data(),
                     n_owned,
                     MPI_DOUBLE,
                     0,
                     communicator);
      }

    private:
      void
      analyse()
      {
        const double n_entries =
          parallel::sum(static_cast<double>(mumps.data.nnz_loc), communicator);
        for (const MUMPS_INT ordering : {approximate_minimum_fill, automatic_ordering})
          {
            mumps.control(Control::ordering) = ordering;
            mumps.run(Job::analyse);
            mumps.require_success();
            if (mumps.estimated_operations() < operations_worth_dissection * n_entries)
              break;
          }
      }

      /// MUMPS shares out the work as it goes, so a rank may need more room than was estimated.
      void
      factorise()
      {
        mumps.run(Job::factorise);
        for (MUMPS_INT &margin = mumps.control(Control::workspace_margin);
             mumps.lacked_workspace() && margin < largest_workspace_margin;)
          {
            margin *= 2;
            mumps.run(Job::factorise);
          }
        mumps.require_success();
        if (mumps.n_negative_pivots() > 0)
          throw IndefiniteOperator();
      }

      MPI_Comm communicator;

      /// The number of rows of each rank, and the first of them.
      std::vector<int> counts;
      std::vector<int> starts;

      mutable Instance            mumps;
      mutable std::vector<double> whole_vector;
    };
  } // namespace

  std::unique_ptr<SparseSolver>
  make_mumps(SymmetricMatrix matrix)
  {
    return std::make_unique<Mumps>(std::move(matrix));
  }
} // namespace lobatto::internal
