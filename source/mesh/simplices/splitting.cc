// A quadrilateral or hexahedron becomes the cones from its first vertex, in a VertexOrder, over the
// faces that do not hold that vertex. Each quadrilateral face is cut from its own first vertex, so
// neighbours agree (Dompierre, Labbé, Vallet and Camarero, 8th Int. Meshing Roundtable, 1999).
#include <lobatto/mesh/connectivity.h>
#include <lobatto/mesh/periodic.h>

#include <algorithm>

#include "steps.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    /// Places among the vertices of a coarse cell or face.
    using Places = std::array<unsigned int, 4>;

    class Splitter
    {
    public:
      Splitter(const CoarseMesh &coarse_, const std::vector<PeriodicPair> &pairs)
        : coarse(coarse_)
        , precedes(coarse.vertices, images_of(pairs))
      {
      }

      void
      add_simplices(const unsigned int index, std::vector<Simplex> &simplices) const
      {
        const CoarseMesh::Cell &cell      = coarse.cells[index];
        const ReferenceCell    &reference = reference_cell(cell.shape);
        AffineMap               unused;

        // The sides of a straight quadrilateral are straight, but the faces of a hexahedron warp.
        const bool is_curved =
          cell.map != nullptr || (cell.shape == CellShape::hexahedron &&
                                  !CoarseMeshMaps(coarse).affine_map(index, unused));
        if (reference.is_simplex)
          return simplices.push_back(make_simplex(index, {0, 1, 2, 3}, is_curved));

        const std::span    vertices = std::span(cell.vertices).first(reference.vertices.size());
        const unsigned int apex =
          std::ranges::min_element(vertices, std::cref(precedes)) - vertices.begin();
        for (unsigned int face = 0; face < reference.faces.size(); ++face)
          if (const auto &corners = reference.faces[face]; std::ranges::count(corners, apex) == 0)
            for (const Places &base : split_face(index, face))
              simplices.push_back(make_simplex(
                index, {apex, corners[base[0]], corners[base[1]], corners[base[2]]}, is_curved));
      }

      void
      add_pairs(const PeriodicPair &pair, std::vector<FacePair> &pairs) const
      {
        for (const Places &part : split_face(pair.trees[0], pair.faces[0]))
          {
            FacePair &added = pairs.emplace_back();
            for (unsigned int v = 0; v < coarse.dimension; ++v)
              {
                added[0][v] = vertex_at(pair.trees[0], pair.faces[0], part[v]);
                added[1][v] = vertex_at(pair.trees[1], pair.faces[1], pair.corners[part[v]]);
              }
          }
      }

    private:
      const std::vector<unsigned int> &
      corners_of(const unsigned int cell, const unsigned int face) const
      {
        return reference_cell(coarse.cells[cell].shape).faces[face];
      }

      unsigned int
      vertex_at(const unsigned int cell, const unsigned int face, const unsigned int corner) const
      {
        return coarse.cells[cell].vertices[corners_of(cell, face)[corner]];
      }

      std::vector<std::array<unsigned int, 2>>
      images_of(const std::vector<PeriodicPair> &pairs) const
      {
        std::vector<std::array<unsigned int, 2>> images;
        for (const auto &[cells, faces, corners, is_rotated] : pairs)
          for (unsigned int v = 0; v < corners_of(cells[0], faces[0]).size(); ++v)
            images.push_back(
              {vertex_at(cells[0], faces[0], v), vertex_at(cells[1], faces[1], corners[v])});
        return images;
      }

      /// Returns the segment or the triangles that make up a face, as places among its corners.
      std::vector<Places>
      split_face(const unsigned int cell, const unsigned int face) const
      {
        if (corners_of(cell, face).size() < 4)
          return {{0, 1, coarse.dimension - 1}};
        const unsigned int first = std::ranges::min(
          std::array{0U, 1U, 2U, 3U}, std::cref(precedes), [&](const unsigned int corner) {
            return vertex_at(cell, face, corner);
          });
        return {{first, first ^ 1U, 3 - first}, {first, first ^ 2U, 3 - first}};
      }

      Simplex
      make_simplex(const unsigned int index, const Places &places, const bool is_curved) const
      {
        const CoarseMesh::Cell &cell      = coarse.cells[index];
        const ReferenceCell    &reference = reference_cell(cell.shape);
        Simplex                 simplex{.coarse_cell = index, .is_curved = is_curved};
        for (unsigned int v = 0; v <= coarse.dimension; ++v)
          {
            simplex.vertices[v] = cell.vertices[places[v]];
            simplex.corners[v]  = reference.vertices[places[v]];
          }
        for (unsigned int face = 0; face < reference.faces.size(); ++face)
          if (cell.boundaries[face] != interior_face)
            {
              std::vector<unsigned int> off_face;
              for (unsigned int v = 0; v <= coarse.dimension; ++v)
                if (std::ranges::count(reference.faces[face], places[v]) == 0)
                  off_face.push_back(v);
              if (off_face.size() == 1)
                simplex.boundaries[off_face[0]] = cell.boundaries[face];
            }
        return simplex;
      }

      const CoarseMesh &coarse;
      VertexOrder       precedes;
    };
  } // namespace

  std::vector<FacePair>
  split_coarse_cells(SimplexMesh &mesh, const std::vector<BoundaryCondition> &conditions)
  {
    const CoarseMesh               &coarse = *mesh.coarse;
    const std::vector<PeriodicPair> coarse_pairs =
      match_periodic_faces(coarse, periodic_parts(conditions));

    const Splitter splitter(coarse, coarse_pairs);
    mesh.points = coarse.vertices;
    mesh.cells.reserve(static_cast<std::size_t>(SimplexMesh::expected_cells(coarse, {})));
    for (const unsigned int index : bisection_order(coarse))
      splitter.add_simplices(index, mesh.cells);
    for (unsigned int id = 0; id < mesh.cells.size(); ++id)
      mesh.cells[id].id = id;

    std::vector<FacePair> pairs;
    for (const PeriodicPair &pair : coarse_pairs)
      splitter.add_pairs(pair, pairs);
    return pairs;
  }
} // namespace lobatto::internal::simplices
