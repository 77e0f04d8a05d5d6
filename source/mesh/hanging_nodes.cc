#include <lobatto/mesh/cell_maps.h>
#include <lobatto/mesh/sampled_cells.h>
#include <lobatto/mesh/split.h>

#include <algorithm>
#include <map>

#include "cells.h"
#include "files/element_type.h"
#include "hanging_nodes.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr unsigned int none = interior_face;

    /// A simplex within a curved cell. A hanging node need not lie exactly on that cell's map, so a
    /// linear term moves the vertices to where the neighbours have them.
    class ConeMap final : public CellMap
    {
    public:
      ConeMap(std::shared_ptr<const CellMap> parent,
              const CellShape                shape,
              const std::span<const Point>   in_parent,
              const std::span<const Point>   vertices)
        : part(std::move(parent), shape, in_parent)
        , dimension(reference_cell(shape).dimension)
      {
        std::vector<Point> shifts(in_parent.size());
        part.evaluate(reference_cell(shape).vertices, shifts, {});
        std::ranges::transform(vertices, shifts, shifts.begin(), std::minus());
        find_affine_map(shape, shifts, shift);
      }

      void
      evaluate(const std::span<const Point> reference,
               const std::span<Point>       positions,
               const std::span<Jacobian>    jacobians) const override
      {
        part.evaluate(reference, positions, jacobians);
        for (std::size_t q = 0; q < reference.size(); ++q)
          positions[q] = positions[q] + shift.origin + shift.jacobian.apply(reference[q]);
        for (Jacobian &jacobian : jacobians)
          for (unsigned int d = 0; d < dimension; ++d)
            jacobian.columns[d] = jacobian.columns[d] + shift.jacobian.columns[d];
      }

    private:
      SubCellMap   part;
      unsigned int dimension;
      AffineMap    shift;
    };

    /// A vertex of the mesh, and where it lies in the reference cell of the current cell.
    struct Corner
    {
      unsigned int vertex = none;
      Point        reference;
    };

    class Closure
    {
    public:
      explicit Closure(CoarseMesh &mesh_)
        : mesh(mesh_)
      {
      }

      void
      add_cones(const std::size_t index, const CellNodes &nodes_)
      {
        cell                       = index;
        nodes                      = &nodes_;
        const ReferenceCell &shape = reference_cell(mesh.cells[cell].shape);
        centre                     = new_corner(shape.centre());

        // The faces of a hexahedron that is not affine are not flat.
        parent_map = mesh.cells[cell].map;
        if (AffineMap map;
            !parent_map && mesh.dimension == 3 && !CoarseMeshMaps(mesh).affine_map(cell, map))
          parent_map = make_polynomial_map(element_type(CellShape::hexahedron),
                                           corners_of(mesh, mesh.cells[cell]),
                                           std::array<Point, 8>());
        for (unsigned int face = 0; face < shape.faces.size(); ++face)
          {
            boundary = mesh.cells[cell].boundaries[face];
            std::vector<Corner> corners;
            for (const unsigned int v : shape.faces[face])
              corners.push_back(corner_at(shape.vertices[v]));
            if (mesh.dimension == 2)
              add_edge(corners[0], corners[1], {centre});
            else
              add_face({corners[0], corners[1], corners[3], corners[2]});
          }
      }

      std::vector<CoarseMesh::Cell> cells;

    private:
      Corner
      corner_at(const Point &reference) const
      {
        return {(*nodes)[SampledCell::node_at(reference)], reference};
      }

      Corner
      between(const Corner &a, const Corner &b) const
      {
        return corner_at(0.5 * (a.reference + b.reference));
      }

      Corner
      new_corner(const Point &reference)
      {
        Point position;
        mesh.map(cell, {&reference, 1}, {&position, 1}, {});
        mesh.vertices.push_back(position);
        return {static_cast<unsigned int>(mesh.vertices.size() - 1), reference};
      }

      /// The corners of a face, or of a quarter of one, come in a cycle.
      void
      add_face(const std::array<Corner, 4> &ring)
      {
        const Corner middle = between(ring[0], ring[2]);
        if (middle.vertex == none)
          {
            const Corner apex = centre_of_square(ring);
            for (unsigned int k = 0; k < 4; ++k)
              add_edge(ring[k], ring[(k + 1) % 4], {apex, centre});
            return;
          }
        for (unsigned int k = 0; k < 4; ++k)
          {
            const std::array quarter = {ring[k],
                                        between(ring[k], ring[(k + 1) % 4]),
                                        middle,
                                        between(ring[k], ring[(k + 3) % 4])};
            const Corner     apex    = centre_of_square(quarter);
            for (unsigned int l = 0; l < 4; ++l)
              add_simplex({quarter[l], quarter[(l + 1) % 4], apex, centre});
          }
      }

      Corner
      centre_of_square(const std::array<Corner, 4> &ring)
      {
        std::array<unsigned int, 4> key = {};
        std::ranges::transform(ring, key.begin(), &Corner::vertex);
        std::ranges::sort(key);
        const Point reference      = 0.5 * (ring[0].reference + ring[2].reference);
        const auto [entry, is_new] = square_centres.try_emplace(key);
        if (is_new)
          entry->second = new_corner(reference).vertex;
        return {entry->second, reference};
      }

      /// Joins an edge, or each of its halves, to the apexes.
      void
      add_edge(const Corner &a, const Corner &b, const std::vector<Corner> &apexes)
      {
        const auto add = [&](const Corner &from, const Corner &to) {
          std::vector<Corner> corners = {from, to};
          corners.insert(corners.end(), apexes.begin(), apexes.end());
          add_simplex(corners);
        };
        const Corner middle = between(a, b);
        add(a, middle.vertex == none ? b : middle);
        if (middle.vertex != none)
          add(middle, b);
      }

      /// The last corner is the centre of the cell.
      void
      add_simplex(const std::vector<Corner> &corners)
      {
        CoarseMesh::Cell &child = cells.emplace_back();
        child.shape  = mesh.dimension == 2 ? CellShape::triangle : CellShape::tetrahedron;
        child.region = mesh.cells[cell].region;
        std::vector<Point> in_parent;
        std::vector<Point> positions;
        for (unsigned int v = 0; v < corners.size(); ++v)
          {
            child.vertices[v] = corners[v].vertex;
            in_parent.push_back(corners[v].reference);
            positions.push_back(mesh.vertices[corners[v].vertex]);
            if (std::ranges::count(reference_cell(child.shape).faces[v], mesh.dimension) == 0)
              child.boundaries[v] = boundary;
          }
        if (parent_map)
          child.map = std::make_shared<ConeMap>(parent_map, child.shape, in_parent, positions);
      }

      CoarseMesh                                         &mesh;
      std::map<std::array<unsigned int, 4>, unsigned int> square_centres;

      /// These describe the current cell and face.
      std::size_t                    cell  = 0;
      const CellNodes               *nodes = nullptr;
      Corner                         centre;
      std::shared_ptr<const CellMap> parent_map;
      unsigned int                   boundary = interior_face;
    };
  } // namespace

  void
  close_hanging_nodes(CoarseMesh &mesh, const std::vector<CellNodes> &nodes)
  {
    std::vector<bool> hangs;
    for (std::size_t c = 0; c < nodes.size(); ++c)
      hangs.push_back(nodes[c].size() - std::ranges::count(nodes[c], none) >
                      reference_cell(mesh.cells[c].shape).vertices.size());
    if (std::ranges::count(hangs, true) == 0)
      return;
    Closure closure(mesh);
    for (std::size_t c = 0; c < nodes.size(); ++c)
      if (hangs[c] || mesh.dimension == 3)
        closure.add_cones(c, nodes[c]);
      else
        closure.cells.push_back(mesh.cells[c]);
    mesh.cells = std::move(closure.cells);
  }
} // namespace lobatto::internal
