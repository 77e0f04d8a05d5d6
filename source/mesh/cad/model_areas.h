// A check of the finished mesh against the model, face by face.
#pragma once

#include <string>

#include "curved_mesh.h"

namespace lobatto::internal::cad
{
  class ModelAreas
  {
  public:
    /// Asks OpenCASCADE for the areas. Gmsh's built-in kernel does not know them, so there the
    /// straight mesh, which Gmsh must still hold, is bent to a higher order than `order`.
    ModelAreas(const CurvedMesh &straight, int order);

    /// A note if the area of some face misses the model's by more than 0.1%.
    std::optional<std::string>
    compare(const CurvedMesh &mesh, double scale) const;

  private:
    /// By the tag of the face.
    std::map<int, double> areas;
  };
} // namespace lobatto::internal::cad
