// Collective operations, without deal.II's headers.
#pragma once

#include <mpi.h>

#include <functional>
#include <span>
#include <string>

namespace lobatto::parallel
{
  unsigned int
  rank(MPI_Comm communicator);

  unsigned int
  size(MPI_Comm communicator);

  /// The fraction of the ranks that share this rank's machine.
  double
  share_of_this_machine(MPI_Comm communicator);

  double
  sum(double value, MPI_Comm communicator);

  /// Sums each entry over the ranks, in place.
  void
  sum(std::span<double> values, MPI_Comm communicator);

  double
  max(double value, MPI_Comm communicator);

  /// Takes the largest of each entry over the ranks, in place.
  void
  max(std::span<double> values, MPI_Comm communicator);

  double
  min(double value, MPI_Comm communicator);

  bool
  any(bool value, MPI_Comm communicator);

  void
  broadcast(std::string &bytes, unsigned int root, MPI_Comm communicator);

  /// Runs work that does not communicate. If it throws on some rank, every rank throws the error
  /// of the lowest such rank, so that none is left waiting. An InputError stays an InputError.
  void
  collectively(MPI_Comm communicator, const std::function<void()> &work);
} // namespace lobatto::parallel
