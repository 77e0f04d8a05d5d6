#include <lobatto/numerics/bounding_box.h>

#include <gmsh.h>

#include "face_projector.h"
#include "gmsh_model.h"

namespace lobatto::internal::cad
{
  namespace
  {
    /// The iteration ends with a step below this share of the element's size.
    constexpr double tolerance = 1e-10;
    constexpr int    max_steps = 40;

    /// A node beside an edge may be just beyond the face's parameters, by this share of their
    /// range.
    constexpr double margin = 0.01;
  } // namespace

  FaceProjector::FaceProjector(const int face_tag)
    : tag(face_tag)
  {
    gmsh::model::getParametrizationBounds(2, tag, lower, upper);
    for (std::size_t d = 0; d < 2; ++d)
      {
        const double slack = margin * (upper[d] - lower[d]);
        lower[d] -= slack;
        upper[d] += slack;
      }
  }

  void
  FaceProjector::move_to(const CurvedMesh &mesh, const Element &element)
  {
    size = BoundingBox::of(mesh.corner_points(element)).diameter();
    starts.clear();

    // A vertex on a seam has two pairs of parameters, of which we may know the wrong one.
    for (const unsigned int v : element.corners())
      if (const auto found = mesh.on_faces.find({tag, v}); found != mesh.on_faces.end())
        starts.insert(found->second.is_inner ? starts.begin() : starts.end(), found->second.at);
  }

  Point
  FaceProjector::project(const Point &point)
  {
    const auto is_near = [&](const Point &other) { return norm(other - point) < 0.6 * size; };
    for (const FaceParameters &start : starts)
      if (const std::optional<FaceParameters> found = iterate(point, start))
        if (const Point nearest = position(*found); is_near(nearest))
          {
            starts.insert(starts.begin(), *found);
            return nearest;
          }

    std::vector<double> x;
    std::vector<double> parameters;
    without_exceptions([&] {
      gmsh::model::getClosestPoint(2, tag, {point.begin(), point.end()}, x, parameters);
    });
    return x.size() == 3 && is_near({x[0], x[1], x[2]}) ? Point(x[0], x[1], x[2]) : point;
  }

  Point
  FaceProjector::position(const FaceParameters &at) const
  {
    std::vector<double> x;
    gmsh::model::getValue(2, tag, {at[0], at[1]}, x);
    return {x.at(0), x.at(1), x.at(2)};
  }

  std::optional<FaceParameters>
  FaceProjector::iterate(const Point &point, FaceParameters at) const
  {
    // Rounding bounds the accuracy for a small element that is far from the origin.
    const double small = tolerance * size + 1e-14 * norm(point);

    std::vector<double> slopes;
    for (int i = 0; i < max_steps; ++i)
      {
        gmsh::model::getDerivative(2, tag, {at[0], at[1]}, slopes);
        const Point along_u(slopes.at(0), slopes.at(1), slopes.at(2));
        const Point along_v(slopes.at(3), slopes.at(4), slopes.at(5));
        const Point step =
          Jacobian{{along_u, along_v, cross(along_u, along_v)}}.apply_inverse(point - position(at));
        if (!std::isfinite(step[0] + step[1]))
          return {};
        if (norm(step[0] * along_u + step[1] * along_v) < small)
          return at;
        for (std::size_t d = 0; d < 2; ++d)
          {
            // One step may overshoot the face, but not two in a row.
            const double next = std::clamp(at[d] + step[d], lower[d], upper[d]);
            if (next == at[d] && (next == lower[d] || next == upper[d]))
              return {};
            at[d] = next;
          }
      }
    return {};
  }
} // namespace lobatto::internal::cad
