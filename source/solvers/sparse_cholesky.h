// The one wrapper around CHOLMOD.
#pragma once

#include <lobatto/solvers/sparse_solver.h>

namespace lobatto::internal
{
  /// The factorisation A = L Lᵀ of a matrix that one rank holds whole. It does not communicate.
  class SparseCholesky : public SparseSolver
  {
  public:
    /// Throws IndefiniteOperator or std::bad_alloc.
    SparseCholesky(std::size_t size, std::vector<SymmetricMatrix::Entry> entries);
    SparseCholesky(const SparseCholesky &) = delete;
    SparseCholesky &
    operator=(const SparseCholesky &) = delete;
    ~SparseCholesky() override;

    void
    solve(std::span<const double> rhs, std::span<double> solution) const override;

  private:
    /// Multiplies `permuted` by the inverse of L.
    void
    substitute_forward() const;

    /// Multiplies `permuted` by the inverse of Lᵀ.
    void
    substitute_backward() const;

    struct Cholmod;
    std::unique_ptr<Cholmod> cholmod;

    /// The vector in the order of elimination, and its entries in the rows of one supernode.
    mutable std::vector<double> permuted;
    mutable std::vector<double> gathered;
  };
} // namespace lobatto::internal
