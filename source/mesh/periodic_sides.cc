#include <algorithm>
#include <map>
#include <numbers>
#include <set>

#include "cells.h"
#include "disjoint_sets.h"
#include "periodic_sides.h"

namespace lobatto::internal
{
  namespace
  {
    /// A label for each face; faces with equal labels make a side.
    using Labels = std::vector<unsigned int>;

    /// Angles between the normals of neighbours, in radians. The facets of a curved side seldom
    /// exceed the first, which is no round number of degrees, so that rounding never decides. The
    /// second is exceeded where the two sides of a nearly straight wedge meet.
    constexpr double sharp_edge = 0.37;
    constexpr double any_edge   = 1e-3;
    constexpr double no_edge    = std::numbers::pi;

    /// More connected patches than this are the facets of a curved surface, and not its sides.
    constexpr std::size_t max_patches = 100;

    PeriodicFace
    describe(const CoarseMesh &mesh, const unsigned int c, const unsigned int number)
    {
      const CoarseMesh::Cell &cell      = mesh.cells[c];
      const ReferenceCell    &reference = reference_cell(cell.shape);
      PeriodicFace            face{.cell = c, .number = number, .part = cell.boundaries[number]};
      face.width = bounds_of(mesh, cell).diameter();
      for (const unsigned int v : reference.faces[number])
        {
          for (const unsigned int other : face.vertices)
            face.width =
              std::min(face.width, norm(mesh.vertices[cell.vertices[v]] - mesh.vertices[other]));
          face.vertices.push_back(cell.vertices[v]);
        }
      const Point middle =
        reference.point_on_face(number, reference_cell(reference.face_shape).centre());
      Jacobian jacobian;
      map_straight_cell(
        cell.shape, corners_of(mesh, cell), {&middle, 1}, {&face.centre, 1}, {&jacobian, 1});
      const double reference_measure = reference.face_shape == CellShape::triangle ? 0.5 : 1;
      face.normal = reference_measure * jacobian.apply_cofactor(reference.face_normals[number]);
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

    /// Joins faces that share a vertex, unless their normals differ by more than the angle.
    Labels
    label_patches(const std::vector<PeriodicFace> &faces,
                  const double                     max_angle,
                  const bool                       within_parts)
    {
      std::vector<std::pair<unsigned int, unsigned int>> vertex_and_face;
      for (unsigned int f = 0; f < faces.size(); ++f)
        for (const unsigned int vertex : faces[f].vertices)
          vertex_and_face.emplace_back(vertex, f);
      std::ranges::sort(vertex_and_face);

      const double least_cosine = std::cos(max_angle);
      DisjointSets patches(faces.size());
      for (auto first = vertex_and_face.begin(); first != vertex_and_face.end(); ++first)
        for (auto next = first + 1; next != vertex_and_face.end() && next->first == first->first;
             ++next)
          {
            const PeriodicFace &a = faces[first->second];
            const PeriodicFace &b = faces[next->second];
            if ((!within_parts || a.part == b.part) &&
                dot(a.normal, b.normal) >= least_cosine * norm(a.normal) * norm(b.normal))
              patches.join(first->second, next->second);
          }
      return patches.numbers();
    }

    std::vector<Labels>
    divisions(const std::vector<PeriodicFace> &faces)
    {
      constexpr unsigned int n_headings = 6;
      Labels                 by_part;
      Labels                 by_heading;
      Labels                 by_component;
      for (const PeriodicFace &face : faces)
        {
          by_part.push_back(face.part);
          by_heading.push_back(n_headings * face.part + heading(face.normal));
          by_component.push_back(face.component);
        }
      std::vector<Labels> all = {by_part, by_heading};
      for (const Labels &patches : {by_component,
                                    label_patches(faces, sharp_edge, true),
                                    label_patches(faces, sharp_edge, false),
                                    label_patches(faces, any_edge, true)})
        if (std::ranges::max(patches) < max_patches)
          all.push_back(patches);
      return all;
    }
  } // namespace

  std::vector<PeriodicFace>
  find_periodic_faces(const CoarseMesh &mesh, const std::vector<bool> &periodic)
  {
    std::vector<PeriodicFace> faces;
    for (unsigned int c = 0; c < mesh.cells.size(); ++c)
      for (unsigned int number = 0; number < mesh.cells[c].boundaries.size(); ++number)
        if (const unsigned int part = mesh.cells[c].boundaries[number];
            part < periodic.size() && periodic[part])
          faces.push_back(describe(mesh, c, number));
    std::ranges::stable_sort(
      faces, {}, [](const PeriodicFace &face) { return skew_coordinate(face.centre); });
    const Labels components = label_patches(faces, no_edge, true);
    for (std::size_t f = 0; f < faces.size(); ++f)
      faces[f].component = components[f];
    return faces;
  }

  PeriodicSide
  make_side(const std::vector<PeriodicFace> &faces, std::vector<unsigned int> members)
  {
    // Summing offsets keeps the digits of a side that lies far from the origin.
    PeriodicSide side{.faces = std::move(members)};
    const Point  origin = faces[side.faces.front()].centre;
    Point        moment;
    for (const unsigned int f : side.faces)
      {
        side.measure += norm(faces[f].normal);
        side.normal = side.normal + faces[f].normal;
        moment      = moment + norm(faces[f].normal) * (faces[f].centre - origin);
      }
    side.centre = origin + (1 / side.measure) * moment;
    side.normal = (1 / side.measure) * side.normal;
    return side;
  }

  std::vector<PeriodicSide>
  find_possible_sides(const std::vector<PeriodicFace> &faces)
  {
    std::set<std::vector<unsigned int>> distinct;
    for (const Labels &labels : divisions(faces))
      {
        std::map<unsigned int, std::vector<unsigned int>> members;
        for (unsigned int f = 0; f < faces.size(); ++f)
          members[labels[f]].push_back(f);
        for (auto &[label, list] : members)
          distinct.insert(std::move(list));
      }
    std::vector<PeriodicSide> sides;
    sides.reserve(distinct.size());
    for (const std::vector<unsigned int> &members : distinct)
      sides.push_back(make_side(faces, members));
    std::ranges::stable_sort(sides, std::greater<>(), &PeriodicSide::measure);
    return sides;
  }
} // namespace lobatto::internal
