// Periodic sides are found by geometry: two sides are partners if a translation carries one on to
// the other. A side is the faces of one boundary part that look toward the same axis direction.
#include <lobatto/base/errors.h>

#include <algorithm>

#include "forest_backend.h"

namespace lobatto::internal
{
  namespace
  {
    struct Face
    {
      unsigned int       tree = 0;
      unsigned int       face = 0;
      std::vector<Point> corners;
      Point              centre;

      /// Outward, with the face's measure as its length.
      Point normal;
    };

    struct Side
    {
      unsigned int      part = 0;
      std::vector<Face> faces;
      Point             centre;
      bool              paired = false;
    };

    /// Sorting along this direction brings near points together, even those of a regular grid.
    constexpr Point skew(0.7548776662, 0.5698402910, 0.3247179572);

    double
    place(const Face &face)
    {
      return dot(face.centre, skew);
    }

    Face
    describe(const CoarseMesh &mesh, const unsigned int tree, const unsigned int number)
    {
      const ReferenceCell &shape = reference_cell(mesh.cells[tree].shape);
      Face                 face{.tree = tree, .face = number};
      for (const unsigned int vertex : shape.faces[number])
        {
          face.corners.push_back(mesh.vertices[mesh.cells[tree].vertices[vertex]]);
          face.centre = face.centre + (1. / shape.faces[number].size()) * face.corners.back();
        }
      const Point middle = shape.point_on_face(number, Point(0.5, mesh.dimension == 3 ? 0.5 : 0));
      Point       position;
      Jacobian    jacobian;
      mesh.map(tree, {&middle, 1}, {&position, 1}, {&jacobian, 1});
      face.normal = jacobian.apply_cofactor(shape.face_normals[number]);
      return face;
    }

    /// The nearest axis direction; a little bias keeps diagonal normals from being split.
    unsigned int
    heading(const Point &normal)
    {
      unsigned int axis = 0;
      for (unsigned int k = 1; k < 3; ++k)
        if (std::abs(normal[k]) > 1.001 * std::abs(normal[axis]))
          axis = k;
      return 2 * axis + (normal[axis] > 0 ? 1 : 0);
    }

    std::vector<Side>
    find_sides(const CoarseMesh &mesh, const std::vector<bool> &periodic)
    {
      std::map<std::pair<unsigned int, unsigned int>, std::vector<Face>> groups;
      for (unsigned int tree = 0; tree < mesh.cells.size(); ++tree)
        for (unsigned int number = 0; number < 2 * mesh.dimension; ++number)
          if (const unsigned int part = mesh.cells[tree].boundaries[number];
              part < periodic.size() && periodic[part])
            {
              const Face face = describe(mesh, tree, number);
              groups[{part, heading(face.normal)}].push_back(face);
            }
      std::vector<Side> sides;
      for (auto &[key, faces] : groups)
        {
          std::ranges::sort(faces, {}, place);
          Side &side = sides.emplace_back(Side{.part = key.first, .faces = std::move(faces)});
          for (const Face &face : side.faces)
            side.centre = side.centre + (1. / side.faces.size()) * face.centre;
        }
      return sides;
    }

    std::optional<PeriodicPair>
    match(const Face &a, const Face &b, const Point &shift, const double tolerance)
    {
      PeriodicPair pair{.trees = {a.tree, b.tree}, .faces = {a.face, b.face}};
      for (std::size_t i = 0; i < a.corners.size(); ++i)
        {
          const auto found = std::ranges::find_if(b.corners, [&](const Point &corner) {
            return norm(corner - a.corners[i] - shift) < tolerance;
          });
          if (found == b.corners.end() || dot(a.normal, b.normal) >= 0)
            return {};
          pair.corners[i] = found - b.corners.begin();
        }
      return pair;
    }

    /// Empty unless every face has its translate.
    std::vector<PeriodicPair>
    match(const Side &a, const Side &b)
    {
      const Point               shift = b.centre - a.centre;
      std::vector<PeriodicPair> pairs;
      for (const Face &face : a.faces)
        {
          const double                tolerance = 1e-5 * norm(face.corners[1] - face.corners[0]);
          const double                wanted    = place(face) + dot(shift, skew);
          std::optional<PeriodicPair> pair;
          for (auto other = std::ranges::lower_bound(b.faces, wanted - 2 * tolerance, {}, place);
               !pair && other != b.faces.end() && place(*other) < wanted + 2 * tolerance;
               ++other)
            pair = match(face, *other, shift, tolerance);
          if (!pair)
            return {};
          pairs.push_back(*pair);
        }
      return pairs;
    }
  } // namespace

  std::vector<PeriodicPair>
  match_periodic_faces(const CoarseMesh &mesh, const std::vector<bool> &periodic)
  {
    std::vector<Side>         sides = find_sides(mesh, periodic);
    std::vector<PeriodicPair> all;
    for (Side &side : sides)
      {
        for (Side &other : sides)
          if (&other != &side && !side.paired && !other.paired &&
              other.faces.size() == side.faces.size())
            {
              const std::vector<PeriodicPair> pairs = match(side, other);
              side.paired = other.paired = !pairs.empty();
              all.insert(all.end(), pairs.begin(), pairs.end());
            }
        if (side.paired)
          continue;
        const std::vector<unsigned int> &groups = mesh.boundaries.parts[side.part];
        throw InputError(
          "Boundary " + (groups.empty() ? "default" : mesh.boundaries.groups[groups[0]].label()) +
            "/Type",
          "the periodic side around " + format_point(side.centre, mesh.dimension) +
            " has no partner; the opposite side must be periodic too, with faces that match");
      }
    return all;
  }
} // namespace lobatto::internal
