#include <lobatto/numerics/simd.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <cholmod.h>

#include "sparse_cholesky.h"

extern "C"
{
  int
  omp_get_max_active_levels();
  void
  omp_set_max_active_levels(int);
}

namespace lobatto::internal
{
  namespace
  {
    using Index = SuiteSparse_long;

    /// Consecutive columns of the factor with one pattern, stored as a dense block.
    struct Supernode
    {
      Index         first_column;
      Index         n_columns;
      Index         n_rows;
      const Index  *rows;
      const double *values;
    };

    std::size_t
    n_supernodes(const cholmod_factor &factor)
    {
      return factor.is_super != 0 ? factor.nsuper : factor.n;
    }

    /// In a simplicial factor each column is a supernode.
    Supernode
    supernode(const cholmod_factor &factor, const std::size_t index)
    {
      if (factor.is_super == 0)
        {
          const Index start = static_cast<const Index *>(factor.p)[index];
          return {static_cast<Index>(index),
                  1,
                  static_cast<const Index *>(factor.nz)[index],
                  static_cast<const Index *>(factor.i) + start,
                  static_cast<const double *>(factor.x) + start};
        }
      const auto *columns = static_cast<const Index *>(factor.super) + index;
      const auto *pattern = static_cast<const Index *>(factor.pi) + index;
      return {columns[0],
              columns[1] - columns[0],
              pattern[1] - pattern[0],
              static_cast<const Index *>(factor.s) + pattern[0],
              static_cast<const double *>(factor.x) + static_cast<const Index *>(factor.px)[index]};
    }
  } // namespace

  struct SparseCholesky::Cholmod
  {
    Cholmod()
    {
      cholmod_l_start(&common);
      common.print = 0;
      // A very sparse factor is made column by column, which spares thousands of calls to BLAS. It
      // must be L Lᵀ too, so that an indefinite matrix shows.
      common.supernodal = CHOLMOD_AUTO;
      common.final_asis = 0;
      common.final_ll   = 1;
      // The default merges supernodes until four fifths of their entries are zeros, which every
      // substitution would then have to read.
      common.zrelax[0] = 0.2;
      common.nrelax[0] = 2;
    }

    Cholmod(const Cholmod &) = delete;
    Cholmod &
    operator=(const Cholmod &) = delete;

    ~Cholmod()
    {
      cholmod_l_free_sparse(&matrix, &common);
      cholmod_l_free_factor(&factor, &common);
      cholmod_l_finish(&common);
    }

    void
    check() const
    {
      if (common.status == CHOLMOD_OUT_OF_MEMORY || common.status == CHOLMOD_TOO_LARGE)
        throw std::bad_alloc();
      if (common.status == CHOLMOD_NOT_POSDEF)
        throw IndefiniteOperator();
      if (common.status < 0)
        throw std::runtime_error("CHOLMOD failed with status " + std::to_string(common.status));
    }

    /// Keeps the upper triangle.
    void
    assemble(const std::size_t size, std::vector<SymmetricMatrix::Entry> entries)
    {
      cholmod_triplet *triplets =
        cholmod_l_allocate_triplet(size, size, entries.size(), 1, CHOLMOD_REAL, &common);
      check();
      for (const SymmetricMatrix::Entry &entry : entries)
        {
          static_cast<Index *>(triplets->i)[triplets->nnz]    = entry.row;
          static_cast<Index *>(triplets->j)[triplets->nnz]    = entry.column;
          static_cast<double *>(triplets->x)[triplets->nnz++] = entry.value;
        }
      entries = std::vector<SymmetricMatrix::Entry>();
      matrix  = cholmod_l_triplet_to_sparse(triplets, 0, &common);
      cholmod_l_free_triplet(&triplets, &common);
      if (matrix == nullptr)
        throw std::bad_alloc();
    }

    void
    factorise()
    {
      factor = cholmod_l_analyze(matrix, &common);
      check();
      // CHOLMOD asks for four OpenMP threads, however many cores this rank has.
      const int levels = omp_get_max_active_levels();
      omp_set_max_active_levels(0);
      cholmod_l_factorize(matrix, factor, &common);
      omp_set_max_active_levels(levels);
      check();
      cholmod_l_free_sparse(&matrix, &common);
      cholmod_l_free_work(&common);
    }

    cholmod_common  common{};
    cholmod_sparse *matrix = nullptr;
    cholmod_factor *factor = nullptr;
  };

  SparseCholesky::SparseCholesky(const std::size_t                   size,
                                 std::vector<SymmetricMatrix::Entry> entries)
    : cholmod(std::make_unique<Cholmod>())
    , permuted(size)
    , gathered(size)
  {
    cholmod->assemble(size, std::move(entries));
    cholmod->factorise();
  }

  SparseCholesky::~SparseCholesky() = default;

  void
  SparseCholesky::solve(const std::span<const double> rhs, const std::span<double> solution) const
  {
    const std::span order(static_cast<const Index *>(cholmod->factor->Perm), permuted.size());
    for (std::size_t i = 0; i < order.size(); ++i)
      permuted[i] = rhs[order[i]];
    substitute_forward();
    substitute_backward();
    for (std::size_t i = 0; i < order.size(); ++i)
      solution[order[i]] = permuted[i];
  }

  // CHOLMOD's own substitutions spend most of their time calling BLAS on tiny blocks.
  void
  SparseCholesky::substitute_forward() const
  {
    const cholmod_factor &factor = *cholmod->factor;
    simd::run([&, x = permuted.data(), local = gathered.data()] {
      for (std::size_t s = 0; s < n_supernodes(factor); ++s)
        {
          const Supernode node = supernode(factor, s);
          for (Index i = 0; i < node.n_rows; ++i)
            local[i] = x[node.rows[i]];
          for (Index j = 0; j < node.n_columns; ++j)
            {
              const double *column = node.values + j * node.n_rows;
              const double  pivot  = local[j] /= column[j];
#pragma omp simd
              for (Index i = j + 1; i < node.n_rows; ++i)
                local[i] -= pivot * column[i];
            }
          for (Index i = 0; i < node.n_rows; ++i)
            x[node.rows[i]] = local[i];
        }
    });
  }

  void
  SparseCholesky::substitute_backward() const
  {
    const cholmod_factor &factor = *cholmod->factor;
    simd::run([&, x = permuted.data(), local = gathered.data()] {
      for (std::size_t s = n_supernodes(factor); s-- > 0;)
        {
          const Supernode node = supernode(factor, s);
          for (Index i = 0; i < node.n_rows; ++i)
            local[i] = x[node.rows[i]];
          for (Index j = node.n_columns - 1; j >= 0; --j)
            {
              const double *column = node.values + j * node.n_rows;
              double        sum    = 0;
#pragma omp simd reduction(+ : sum)
              for (Index i = j + 1; i < node.n_rows; ++i)
                sum += column[i] * local[i];
              x[node.first_column + j] = local[j] = (local[j] - sum) / column[j];
            }
        }
    });
  }
} // namespace lobatto::internal
