#include <lobatto/problem/cell_inversion.h>
#include <lobatto/problem/field.h>

#include <set>

#include "../cells.h"
#include "topology.h"

namespace lobatto::internal
{
  namespace
  {
    std::vector<Face>
    sorted_faces(const CoarseMesh &mesh)
    {
      std::vector<Face> faces;
      for (unsigned int c = 0; c < mesh.cells.size(); ++c)
        {
          const auto &corners = reference_cell(mesh.cells[c].shape).faces;
          for (unsigned int f = 0; f < corners.size(); ++f)
            {
              Face &face = faces.emplace_back(Face{.cell = c, .index = f});
              for (std::size_t v = 0; v < face.key.size(); ++v)
                face.key[v] =
                  v < corners[f].size() ? mesh.cells[c].vertices[corners[f][v]] : interior_face;
              std::ranges::sort(face.key);
            }
        }
      std::ranges::stable_sort(faces, {}, &Face::key);
      return faces;
    }

    /// The centre of a face, and the outward normal there.
    std::pair<Point, Point>
    centre_and_normal(const CoarseMesh &mesh, const Face &face)
    {
      const ReferenceCell &cell = reference_cell(mesh.cells[face.cell].shape);
      const Point          reference =
        cell.point_on_face(face.index, reference_cell(cell.face_shape).centre());
      Point    centre;
      Jacobian jacobian;
      mesh.map(face.cell, {&reference, 1}, {&centre, 1}, {&jacobian, 1});
      return {centre, jacobian.apply_cofactor(cell.face_normals[face.index])};
    }

    void
    check_neighbours(const CoarseMesh         &mesh,
                     const std::vector<Label> &labels,
                     const Face               &a,
                     const Face               &b)
    {
      const auto [centre, normal]             = centre_and_normal(mesh, a);
      const auto [other_centre, other_normal] = centre_and_normal(mesh, b);

      const auto both = [&, &at = centre] {
        return "elements " + std::to_string(labels[a.cell]) + " and " +
               std::to_string(labels[b.cell]) + " near " + format_point(at, mesh.dimension);
      };
      if (dot(normal, other_normal) >= 0)
        refuse_file("the mesh is tangled: " + both() + " overlap, as one is inverted");
      if (norm(centre - other_centre) > 1e-6 * bounds_of(mesh, mesh.cells[a.cell]).diameter())
        refuse_file("the mesh is not conforming: " + both() +
                    " curve their common face differently");
    }

    /// Looks for vertices of the boundary within cells that they do not belong to. Returns whether
    /// some of them coincide.
    bool
    check_boundary(const CoarseMesh         &mesh,
                   const std::vector<Label> &labels,
                   const std::vector<Face>  &boundary)
    {
      // Sorted along a direction that no side is likely to be normal to.
      const Point                               direction(0.7137, 0.5519, 0.4313);
      std::set<std::pair<double, unsigned int>> vertices;
      std::set<unsigned int>                    cells;
      for (const Face &face : boundary)
        {
          cells.insert(face.cell);
          for (const unsigned int v : face.key)
            if (v != interior_face)
              vertices.emplace(dot(direction, mesh.vertices[v]), v);
        }

      bool coincide = false;
      for (const unsigned int c : cells)
        {
          const CoarseMesh::Cell &cell = mesh.cells[c];
          const auto              own =
            std::span(cell.vertices).first(reference_cell(cell.shape).vertices.size());
          const auto gap_to = [&](const unsigned int v) {
            double gap = std::numeric_limits<double>::max();
            for (const unsigned int w : own)
              gap = w == v ? gap : std::min(gap, norm(mesh.vertices[w] - mesh.vertices[v]));
            return gap;
          };
          const auto map = [&](const Point &reference, Point &position, Jacobian &jacobian) {
            mesh.map(c, {&reference, 1}, {&position, 1}, {&jacobian, 1});
          };
          const BoundingBox bounds    = bounds_of(mesh, cell);
          const double      tolerance = 1e-5 * std::min(gap_to(own.front()), gap_to(own.back()));
          for (auto next = vertices.lower_bound({dot(direction, bounds.lower) - 2 * tolerance, 0});
               next != vertices.end() && next->first < dot(direction, bounds.upper) + 2 * tolerance;
               ++next)
            {
              const Point &point = mesh.vertices[next->second];
              if (!bounds.widened(tolerance).holds(point) ||
                  std::ranges::count(own, next->second) > 0)
                continue;
              if (gap_to(next->second) <= 10 * tolerance)
                coincide = true;
              else if (invert_cell_map(cell.shape, map, point).distance <= tolerance)
                refuse_file("the mesh is not conforming: the node at " +
                            format_point(point, mesh.dimension) + " is a hanging node of element " +
                            std::to_string(labels[c]) + ", or overlaps it");
            }
        }
      return coincide;
    }
  } // namespace

  std::vector<Face>
  connect_cells(CoarseMesh &mesh, const std::vector<Label> &labels)
  {
    std::vector<Face> faces = sorted_faces(mesh);
    for (std::size_t i = 2; i < faces.size(); ++i)
      if (faces[i].key == faces[i - 2].key)
        refuse_file("the mesh is non-manifold: elements " +
                    std::to_string(labels[faces[i - 2].cell]) + ", " +
                    std::to_string(labels[faces[i - 1].cell]) + " and " +
                    std::to_string(labels[faces[i].cell]) + " share one face");

    std::vector<Face> boundary;
    for (std::size_t i = 0; i < faces.size(); ++i)
      if (i + 1 < faces.size() && faces[i].key == faces[i + 1].key)
        {
          check_neighbours(mesh, labels, faces[i], faces[i + 1]);
          ++i;
        }
      else
        {
          boundary.push_back(faces[i]);
          mesh.cells[faces[i].cell].boundaries[faces[i].index] = 0;
        }
    if (check_boundary(mesh, labels, boundary))
      mesh.notes.emplace_back("Some nodes coincide. The cells there are not joined, so the mesh "
                              "has a slit with a boundary on each side.");
    return faces;
  }
} // namespace lobatto::internal
