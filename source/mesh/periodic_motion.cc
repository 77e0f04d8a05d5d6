#include <algorithm>

#include "cells.h"
#include "periodic_motion.h"

namespace lobatto::internal
{
  namespace
  {
    /// Angles, and distances relative to a side, that are smaller than this count as zero.
    constexpr double negligible = 1e-4;

    /// How far a corner of the face may lie from its partner. Files with seven digits round the two
    /// sides of a sector differently, which is forgiven as long as it is small for the face.
    double
    corner_tolerance(const PeriodicFace &face, const Motion &motion)
    {
      const double rounding = 2e-6 * std::max(norm(face.centre), norm(motion(face.centre)));
      return std::clamp(rounding, 1e-5 * face.width, 1e-3 * face.width);
    }

    /// A point of the face that no symmetry fixes, with the corners taken in the given order.
    Point
    generic_point(const CoarseMesh                  &mesh,
                  const PeriodicFace                &face,
                  const std::array<unsigned int, 4> &order)
    {
      constexpr std::array weights   = {0.3, 0.2};
      const ReferenceCell &reference = reference_cell(mesh.cells[face.cell].shape);
      const auto           corner    = [&](const unsigned int i) {
        return reference.vertices[reference.faces[face.number][order[i]]];
      };
      Point point = corner(0);
      for (unsigned int d = 0; d + 1 < mesh.dimension; ++d)
        point = point + weights[d] * (corner(d + 1) - corner(0));
      Point position;
      mesh.map(face.cell, {&point, 1}, {&position, 1}, {});
      return position;
    }

    std::optional<PeriodicPair>
    match_faces(const CoarseMesh   &mesh,
                const PeriodicFace &a,
                const PeriodicFace &b,
                const Motion       &motion)
    {
      if (a.vertices.size() != b.vertices.size() ||
          dot(motion.rotation.apply(a.normal), b.normal) >= 0)
        return {};
      PeriodicPair pair{.trees      = {a.cell, b.cell},
                        .faces      = {a.number, b.number},
                        .is_rotated = motion.kind != Motion::Kind::translation};
      const double tolerance = corner_tolerance(a, motion);
      for (std::size_t i = 0; i < a.vertices.size(); ++i)
        {
          const Point image = motion(mesh.vertices[a.vertices[i]]);
          const auto  found = std::ranges::find_if(b.vertices, [&](const unsigned int vertex) {
            return norm(mesh.vertices[vertex] - image) < tolerance;
          });
          if (found == b.vertices.end())
            return {};
          pair.corners[i] = found - b.vertices.begin();
        }

      // Mesh generators copy the corners, but may project the other nodes on to each side anew.
      constexpr double curve_tolerance = 2e-3;
      const Point      gap =
        motion(generic_point(mesh, a, {0, 1, 2, 3})) - generic_point(mesh, b, pair.corners);
      if (norm(gap) > curve_tolerance * bounds_of(mesh, mesh.cells[a.cell]).diameter())
        return {};
      return pair;
    }

    Point
    unit(const Point &vector)
    {
      return (1 / norm(vector)) * vector;
    }
  } // namespace

  bool
  Motion::is_half_turn() const
  {
    // The trace of a rotation is 1 + 2 cos(angle).
    const auto &[x, y, z] = rotation.columns;
    return x[0] + y[1] + z[2] + 1 < negligible * negligible;
  }

  bool
  Motion::joins_like(const Motion &other, const double length) const
  {
    bool is_equal   = norm((*this)(other.from) - other.to) < negligible * length;
    bool is_inverse = norm((*this)(other.to) - other.from) < negligible * length;
    for (unsigned int d = 0; d < 3 && (is_equal || is_inverse); ++d)
      {
        const Point &image = other.rotation.columns[d];
        is_equal           = is_equal && norm(rotation.columns[d] - image) < negligible;
        is_inverse = is_inverse && norm(rotation.apply(image) - Jacobian().columns[d]) < negligible;
      }
    return is_equal || is_inverse;
  }

  Motion
  translation_between(const PeriodicSide &a, const PeriodicSide &b)
  {
    return {.from = a.centre, .to = b.centre};
  }

  std::optional<Motion>
  rotation_between(const PeriodicSide &a, const PeriodicSide &b, const unsigned int dimension)
  {
    const Point shift  = b.centre - a.centre;
    const Point image  = -1 * b.normal;
    const Point change = image - a.normal;
    const Point axis   = dimension == 3 ? unit(cross(shift, change)) : Point(0, 0, 1);
    if (dimension == 1 || !std::isfinite(norm(axis)))
      return {};
    const double along = dot(axis, a.normal);
    const double angle = std::atan2(dot(axis, cross(a.normal, image)),
                                    dot(a.normal, image) - along * dot(axis, image));

    const bool is_hinge = std::abs(along) < negligible &&
                          std::abs(dot(shift, change)) <= negligible * norm(shift) * norm(change);
    Motion motion{
      is_hinge ? Motion::Kind::hinge : Motion::Kind::other_rotation, a.centre, b.centre};
    for (Point &column : motion.rotation.columns)
      {
        const Point across = cross(axis, column);
        column = column + std::sin(angle) * across + (1 - std::cos(angle)) * cross(axis, across);
      }
    return motion;
  }

  std::vector<PeriodicPair>
  match_sides(const CoarseMesh                &mesh,
              const std::vector<PeriodicFace> &faces,
              const PeriodicSide              &a,
              const PeriodicSide              &b,
              const Motion                    &motion)
  {
    if (a.faces.size() != b.faces.size())
      return {};
    const auto place = [&](const unsigned int f) { return skew_coordinate(faces[f].centre); };
    std::vector<PeriodicPair> pairs;
    for (const unsigned int f : a.faces)
      {
        const double reach  = 2 * corner_tolerance(faces[f], motion);
        const double wanted = skew_coordinate(motion(faces[f].centre));

        std::optional<PeriodicPair> pair;
        for (auto other = std::ranges::lower_bound(b.faces, wanted - reach, {}, place);
             !pair && other != b.faces.end() && place(*other) < wanted + reach;
             ++other)
          // A half turn folds any straight side on to itself, also one whose partner was forgotten.
          if (!motion.is_half_turn() || faces[f].component != faces[*other].component)
            pair = match_faces(mesh, faces[f], faces[*other], motion);
        if (!pair)
          return {};
        pairs.push_back(*pair);
      }
    return pairs;
  }
} // namespace lobatto::internal
