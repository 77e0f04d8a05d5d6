#pragma once

#include <lobatto/problem/coarse_mesh.h>
#include <lobatto/problem/domain.h>

#include <mpi.h>

namespace lobatto::internal
{
  /// The mesh in the bytes of a file, whose format is told by its content.
  CoarseMesh
  parse_mesh(std::string bytes, unsigned int dimension, double scale = 1);

  /// The scaled mesh of the domain's file. Collective: rank 0 reads the file or meshes it, and all
  /// parse the result.
  CoarseMesh
  read_mesh(const Domain &domain, unsigned int dimension, MPI_Comm communicator);

  /// That of the cells or the geometry in the domain's file. It does not communicate.
  unsigned int
  dimension_of_file(const Domain &domain);
} // namespace lobatto::internal
