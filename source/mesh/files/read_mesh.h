#pragma once

#include <lobatto/problem/coarse_mesh.h>

#include <mpi.h>

#include <filesystem>

namespace lobatto::internal
{
  /// The mesh in the bytes of a file, whose format is told by its content.
  CoarseMesh
  parse_mesh(std::string bytes, unsigned int dimension);

  /// Collective: rank 0 reads the file or meshes the script, and all parse the result.
  CoarseMesh
  read_mesh(const std::filesystem::path &file, unsigned int dimension, MPI_Comm communicator);
} // namespace lobatto::internal
