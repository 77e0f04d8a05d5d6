// One level of multigrid on a tensor grid, stored for red-black Gauss-Seidel with full vectors.
//
// Rows and planes are padded to odd lengths, so the parity of a node's index is its colour. Each
// colour has an array of its own, in which all neighbours lie at fixed distances in the other.
// There is a plane of ghosts below and above those that this rank owns.
#pragma once

#include "grid_operator.h"

namespace lobatto::internal::sem
{
  template <typename Number>
  class GridLevel
  {
  public:
    /// Takes the operator times `scale`. Collective, like all members but load() and store().
    GridLevel(const GridOperator &grid, double scale);

    /// The right-hand side from the owned entries of a vector, times a factor.
    void
    load(const double *vector, double factor);

    /// The solution, likewise.
    void
    store(double *vector, double factor) const;

    /// From zero: red, black, and so on.
    void
    smooth_forward(unsigned int sweeps);

    /// The adjoint: black, red, and so on.
    void
    smooth_backward(unsigned int sweeps);

    /// Sets the right-hand side of the coarser level. After a black sweep, only red has a residual.
    void
    restrict_residual(const Transfers &transfers, GridLevel &coarse);

    /// Adds the solution of the coarser level at red nodes; a black sweep overwrites the others.
    void
    add_correction(const Transfers &transfers, const GridLevel &coarse);

    /// In place of smoothing. The solver is that of GridOperator::matrix().
    void
    solve_with(const SparseSolver &solver, double scale);

  private:
    using Values  = simd::Vector<Number>;
    using Colours = std::array<Values, 2>;

    /// The index of the first node of a row; the planes of ghosts are -1 and `n_planes`.
    std::size_t
    row_start(const std::size_t j, const std::ptrdiff_t k) const
    {
      return parity + (k + 1) * strides[2] + j * strides[1];
    }

    /// Where a plane starts in the array of a colour.
    std::size_t
    plane_start(const std::ptrdiff_t k, const unsigned int colour) const
    {
      return (row_start(0, k) + 1 - colour) / 2;
    }

    Colours
    zeros() const;

    void
    invert_diagonal(const GridOperator &grid, double scale);

    /// Copies `factor` times whole planes from or to arrays in which x runs fastest.
    void
    split(const double *from, std::size_t n, double factor, Colours &to) const;

    void
    merge(const Colours &from, double factor, double *to) const;

    void
    update_ghosts(Values &values, unsigned int colour) const;

    /// Adds the upper plane of ghosts to its owner.
    void
    add_ghosts_to_owners(Colours &values) const;

    /// Sets `out` to `finish(b + Σ weight x, x, 1/diagonal)` at each node of a colour.
    template <typename Finish>
    void
    visit_colour(unsigned int colour, Number *out, const Finish &finish) const;

    void
    sweep(unsigned int colour);

    MPI_Comm                   communicator;
    int                        below = MPI_PROC_NULL;
    int                        above = MPI_PROC_NULL;
    std::size_t                nx;
    std::size_t                ny;
    std::ptrdiff_t             n_planes;
    std::array<std::size_t, 3> strides;
    std::size_t                parity;

    std::array<Colours, 3> edges;

    /// Zero at fixed nodes, which keeps the solution zero there.
    Colours inverse_diagonal;
    Colours rhs;
    Colours solution;
    Values  residual;
  };
} // namespace lobatto::internal::sem
