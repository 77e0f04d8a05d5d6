#include <lobatto/mesh/cell_locator.h>
#include <lobatto/problem/cell_inversion.h>
#include <lobatto/problem/field.h>

#include "../cells.h"
#include "topology.h"

namespace lobatto::internal
{
  namespace
  {
    /// A face is packed into the number `cell * max_faces + index`.
    constexpr unsigned int max_faces = 8;

    Face
    unpack(const CoarseMesh &mesh, const unsigned int number)
    {
      Face                    face{.cell = number / max_faces, .index = number % max_faces};
      const CoarseMesh::Cell &cell    = mesh.cells[face.cell];
      const auto             &corners = reference_cell(cell.shape).faces[face.index];
      for (std::size_t v = 0; v < face.key.size(); ++v)
        face.key[v] = v < corners.size() ? cell.vertices[corners[v]] : interior_face;

      // A sorting network, which has no branches to mispredict.
      for (const auto &[a, b] : {std::pair(0, 1), {2, 3}, {0, 2}, {1, 3}, {1, 2}})
        std::tie(face.key[a], face.key[b]) =
          std::pair(std::min(face.key[a], face.key[b]), std::max(face.key[a], face.key[b]));
      return face;
    }

    Buckets
    faces_by_first_vertex(const CoarseMesh &mesh)
    {
      const auto list = [&](const auto &add) {
        for (unsigned int c = 0; c < mesh.cells.size(); ++c)
          {
            unsigned int number = c * max_faces;
            for (const auto &corners : reference_cell(mesh.cells[c].shape).faces)
              {
                unsigned int first = interior_face;
                for (const unsigned int v : corners)
                  first = std::min(first, mesh.cells[c].vertices[v]);
                add(first, number++);
              }
          }
      };
      return {mesh.vertices.size(), list};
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

    /// Whether the vertices of a tetrahedron's face, which all run the same way round as seen from
    /// outside, are an odd permutation of its key.
    bool
    is_odd(const CoarseMesh &mesh, const Face &face)
    {
      const auto &vertices = mesh.cells[face.cell].vertices;
      const auto &corners  = reference_cell(CellShape::tetrahedron).faces[face.index];
      const auto [a, b, c] =
        std::array{vertices[corners[0]], vertices[corners[1]], vertices[corners[2]]};
      return (int(a > b) + int(a > c) + int(b > c)) % 2 == 1;
    }

    void
    check_neighbours(const CoarseMesh &mesh, const Origins &origins, const Face &a, const Face &b)
    {
      const auto is_straight_tetrahedron = [&](const Face &face) {
        return mesh.cells[face.cell].shape == CellShape::tetrahedron && !mesh.cells[face.cell].map;
      };
      if (is_straight_tetrahedron(a) && is_straight_tetrahedron(b) &&
          is_odd(mesh, a) != is_odd(mesh, b))
        return;

      const auto [centre, normal]             = centre_and_normal(mesh, a);
      const auto [other_centre, other_normal] = centre_and_normal(mesh, b);

      const auto both = [&, &at = centre] {
        return "elements " + origins.label_of_cell(a.cell) + " and " +
               origins.label_of_cell(b.cell) + " near " + format_point(at, mesh.dimension);
      };
      if (dot(normal, other_normal) >= 0)
        refuse_file("the mesh is tangled: " + both() +
                    " overlap, as one is inverted; mesh that place anew or more finely");
      if (norm(centre - other_centre) > 1e-6 * bounds_of(mesh, mesh.cells[a.cell]).diameter())
        refuse_file("the mesh is not conforming: " + both() +
                    " curve their common face differently");
    }

    /// Refuses any of the vertices that lies in the cell without belonging to it. Returns whether
    /// one coincides with a vertex of the cell.
    bool
    check_cell(const CoarseMesh                &mesh,
               const Origins                   &origins,
               const unsigned int               c,
               const std::vector<unsigned int> &vertices,
               const BoxTree                   &tree)
    {
      const CoarseMesh::Cell &cell = mesh.cells[c];
      const auto own = std::span(cell.vertices).first(reference_cell(cell.shape).vertices.size());
      const auto gap_to = [&](const unsigned int v) {
        double gap = std::numeric_limits<double>::max();
        for (const unsigned int w : own)
          gap = w == v ? gap : std::min(gap, norm(mesh.vertices[w] - mesh.vertices[v]));
        return gap;
      };
      const auto map = [&](const Point &reference, Point &position, Jacobian &jacobian) {
        mesh.map(c, {&reference, 1}, {&position, 1}, {&jacobian, 1});
      };
      const double tolerance = 1e-5 * std::min(gap_to(own.front()), gap_to(own.back()));

      bool coincide = false;
      for (const std::size_t i : tree.meeting(bounds_of(mesh, cell).widened(tolerance)))
        {
          const Point &point = mesh.vertices[vertices[i]];
          if (std::ranges::count(own, vertices[i]) > 0)
            continue;
          if (gap_to(vertices[i]) <= 10 * tolerance)
            coincide = true;
          else if (invert_cell_map(cell.shape, map, point).distance <= tolerance)
            refuse_file("the mesh is not conforming: the node at " +
                        format_point(point, mesh.dimension) + " is a hanging node of element " +
                        origins.label_of_cell(c) + ", or overlaps it");
        }
      return coincide;
    }

    /// Looks for vertices of the boundary within cells that they do not belong to. Returns whether
    /// some of them coincide.
    bool
    check_boundary(const CoarseMesh        &mesh,
                   const Origins           &origins,
                   const std::vector<Face> &boundary)
    {
      std::vector<bool>         has_outer_face(mesh.cells.size());
      std::vector<bool>         is_listed(mesh.vertices.size());
      std::vector<unsigned int> vertices;
      std::vector<BoundingBox>  boxes;
      for (const Face &face : boundary)
        {
          has_outer_face[face.cell] = true;
          for (const unsigned int v : face.key)
            if (v != interior_face && !is_listed[v])
              {
                is_listed[v] = true;
                vertices.push_back(v);
                boxes.push_back({mesh.vertices[v], mesh.vertices[v]});
              }
        }
      const BoxTree tree(boxes);
      bool          coincide = false;
      for (unsigned int c = 0; c < mesh.cells.size(); ++c)
        if (has_outer_face[c] && check_cell(mesh, origins, c, vertices, tree))
          coincide = true;
      return coincide;
    }
  } // namespace

  Topology::Topology(CoarseMesh &coarse_mesh, const Origins &origins)
    : mesh(coarse_mesh)
    , faces(faces_by_first_vertex(mesh))
  {
    connect(origins);
    for (const Face &face : boundary)
      coarse_mesh.cells[face.cell].boundaries[face.index] = 0;
    check_quadrilaterals(origins);
    if (check_boundary(mesh, origins, boundary))
      coarse_mesh.notes.emplace_back("Some nodes coincide. The cells there are not joined, so the "
                                     "mesh has a slit with a boundary on each side.");
  }

  void
  Topology::connect(const Origins &origins)
  {
    std::vector<Face> sorted;
    for (std::size_t vertex = 0; vertex < faces.size(); ++vertex)
      {
        sorted.clear();
        for (const unsigned int number : faces[vertex])
          sorted.push_back(unpack(mesh, number));
        std::ranges::sort(sorted, {}, [](const Face &face) {
          return std::pair(std::uint64_t(face.key[1]) << 32U | face.key[2],
                           std::uint64_t(face.key[3]) << 32U | face.cell);
        });
        std::ranges::transform(sorted, faces[vertex].begin(), [](const Face &face) {
          return face.cell * max_faces + face.index;
        });

        for (std::size_t i = 2; i < sorted.size(); ++i)
          if (sorted[i].key == sorted[i - 2].key)
            refuse_file("the mesh is non-manifold: elements " +
                        origins.label_of_cell(sorted[i - 2].cell) + ", " +
                        origins.label_of_cell(sorted[i - 1].cell) + " and " +
                        origins.label_of_cell(sorted[i].cell) + " share one face");
        for (std::size_t i = 0; i < sorted.size(); ++i)
          if (i + 1 < sorted.size() && sorted[i].key == sorted[i + 1].key)
            {
              check_neighbours(mesh, origins, sorted[i], sorted[i + 1]);
              ++i;
            }
          else
            boundary.push_back(sorted[i]);
      }
  }

  void
  Topology::check_quadrilaterals(const Origins &origins) const
  {
    for (const Face &face : boundary)
      if (const FaceKey whole = origins.whole_face(face); whole.back() != interior_face)
        for (const Face &triangle : triangles_within(whole))
          if (origins.element_of_cell[triangle.cell] != origins.element_of_cell[face.cell])
            refuse_file("the mesh is not conforming: a quadrilateral of element " +
                        origins.label_of_cell(face.cell) + " meets a triangle of element " +
                        origins.label_of_cell(triangle.cell) + " near " +
                        format_point(centre_and_normal(mesh, triangle).first, mesh.dimension) +
                        "; put pyramids between them, or mesh with tetrahedra alone");
  }

  std::optional<Face>
  Topology::find(const FaceKey &key) const
  {
    if (key[0] >= faces.size())
      return {};
    const std::span bucket = faces[key[0]];
    const auto      found  = std::ranges::lower_bound(
      bucket, key, {}, [&](const unsigned int number) { return unpack(mesh, number).key; });
    if (found == bucket.end() || unpack(mesh, *found).key != key)
      return {};
    return unpack(mesh, *found);
  }

  std::vector<Face>
  Topology::triangles_within(const FaceKey &quadrilateral) const
  {
    const auto [a, b, c, d] = quadrilateral;
    std::vector<Face> triangles;
    for (const FaceKey &key : {FaceKey{a, b, c, interior_face},
                               {a, b, d, interior_face},
                               {a, c, d, interior_face},
                               {b, c, d, interior_face}})
      if (const std::optional<Face> face = find(key))
        triangles.push_back(*face);
    return triangles;
  }
} // namespace lobatto::internal
