// Scripts and CAD files are meshed by Gmsh, in a process of its own since bad input can crash it.
#pragma once

#include <lobatto/mesh/domain_facts.h>

namespace lobatto::internal
{
  /// Meshes the domain's script or CAD file with curved cells, and returns the bytes of a mesh file
  /// to which the scale is applied. Adds to the notes.
  std::string
  mesh_geometry(const Domain &domain, unsigned int dimension, std::vector<std::string> &notes);

  /// The dimension of the domain's script or CAD file, which is found without meshing it.
  unsigned int
  dimension_of_geometry(const Domain &domain);
} // namespace lobatto::internal
