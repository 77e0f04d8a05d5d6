// Singular operators. A connected piece of the domain *floats* if it has no Dirichlet side, Robin
// term or reaction; its constants are then in the null space. <lobatto/solvers/null_space.h> solves
// such problems.
#pragma once

#include <lobatto/problem/problem.h>

#include <mpi.h>

namespace lobatto
{
  /// In place of a piece's number, for what does not float.
  constexpr unsigned int anchored = std::numeric_limits<unsigned int>::max();
} // namespace lobatto

namespace lobatto::internal
{
  constexpr const char *zero_mean_note =
    "The problem is singular; this is its solution of zero mean.";

  /// What this rank has seen of an operator while it sampled the coefficients.
  struct OperatorSummary
  {
    struct Cell
    {
      /// About the integral of the magnitudes of the reaction and the Robin coefficient.
      double absorption = 0;

      /// About the largest entry that diffusion puts in the matrix.
      double stiffness = 0;

      /// The most negative value of the reaction, or zero.
      double least_reaction = 0;
    };

    explicit OperatorSummary(const std::size_t n_coarse_cells = 0)
      : cells(n_coarse_cells)
    {
    }

    /// Records a term that may make the operator indefinite. It is safe from several threads.
    void
    record_negative_term(const Field &field);

    /// One for each coarse cell. Different threads may fill different ones.
    std::vector<Cell> cells;

    /// The key of such a term; empty if none was met.
    std::string negative_key;
  };

  struct FloatingPieces
  {
    /// Floating pieces are numbered from zero.
    unsigned int n_pieces = 0;

    /// For each coarse cell, its piece or `anchored`.
    std::vector<unsigned int> of_cells;

    /// Whether some piece has no Dirichlet side, and only a reaction or Robin term holds it.
    bool held_by_terms = false;
  };

  /// Periodic faces connect, and so do shared vertices. Refuses a piece that is held by a term too
  /// small for double precision. Collective.
  FloatingPieces
  find_floating_pieces(const CoarseMesh                     &mesh,
                       const std::vector<BoundaryCondition> &conditions,
                       const OperatorSummary                &summary,
                       MPI_Comm                              communicator);

  /// Throws the InputError for a singular operator.
  /// @param evidence How that showed, such as "an eigenvalue of size 1e-17".
  [[noreturn]] void
  refuse_singular(const std::string &evidence);

  /// Says why a method for positive definite operators broke down. Collective.
  /// @param other_cause What else may be at fault in this method, if anything.
  [[noreturn]] void
  refuse_breakdown(const OperatorSummary &summary,
                   const std::string     &method,
                   MPI_Comm               communicator,
                   const std::string     &other_cause = "");
} // namespace lobatto::internal
