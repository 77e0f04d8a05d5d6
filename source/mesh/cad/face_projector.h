// Nearest points on a face of the model. OpenCASCADE searches the whole face for each, which takes
// milliseconds on a spline. We know a point close by, and need a few steps of Gauss and Newton.
#pragma once

#include "curved_mesh.h"

namespace lobatto::internal::cad
{
  class FaceProjector
  {
  public:
    explicit FaceProjector(int face_tag);

    /// The points that follow are near this element of the face.
    void
    move_to(const CurvedMesh &mesh, const Element &element);

    /// Returns the point itself if the face is nowhere near it.
    Point
    project(const Point &point);

  private:
    Point
    position(const FaceParameters &at) const;

    /// Empty if the iteration leaves the face or does not settle.
    std::optional<FaceParameters>
    iterate(const Point &point, FaceParameters at) const;

    int                 tag;
    std::vector<double> lower;
    std::vector<double> upper;

    /// The size of the element, and where to start, best first.
    double                      size = 0;
    std::vector<FaceParameters> starts;
  };
} // namespace lobatto::internal::cad
