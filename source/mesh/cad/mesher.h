// From Gmsh's current model to valid curved cells: mesh it straight, bend the mesh onto the model
// and mend it, and start again with smaller cells wherever that fails.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "curved_mesh.h"

namespace lobatto::internal::cad
{
  struct MeshRequest
  {
    unsigned int dimension = 3;

    /// From the model's coordinates to the user's.
    double scale = 1;

    /// The target edge length in the user's coordinates.
    std::optional<double>       size;
    std::optional<unsigned int> order;

    /// A script brings its own settings, and a CAD file gets ours.
    bool is_script = false;
  };

  /// Call it before a script is loaded, so that its own choice of an order can be told.
  void
  unset_element_order();

  /// Adds to the notes what the user should know about the mesh.
  CurvedMesh
  mesh_model(const MeshRequest &request, std::vector<std::string> &notes);
} // namespace lobatto::internal::cad
