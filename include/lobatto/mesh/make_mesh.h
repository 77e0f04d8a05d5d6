#pragma once

#include <lobatto/problem/coarse_mesh.h>
#include <lobatto/problem/domain.h>

#include <mpi.h>

namespace lobatto
{
  /// The coarse mesh of a shape or file, after the vertex map and before refinement. Collective:
  /// one rank reads, and all return the same mesh or throw the same InputError.
  std::shared_ptr<const CoarseMesh>
  make_mesh(unsigned int dimension, const Domain &domain, MPI_Comm communicator = MPI_COMM_WORLD);
} // namespace lobatto
