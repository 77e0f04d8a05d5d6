#include <lobatto/mesh/split.h>

#include <algorithm>
#include <bit>
#include <map>
#include <stdexcept>

#include "cells.h"

namespace lobatto
{
  namespace
  {
    /// A set of a cell's vertices, one bit each. It stands for their mean.
    using VertexSet = unsigned int;

    /// How a child lies in its parent's reference cell.
    struct Child
    {
      Child(const CellShape parent_shape, const CellShape own_shape, std::vector<VertexSet> sets)
        : shape(own_shape)
        , vertex_sets(std::move(sets))
      {
        const ReferenceCell &parent = reference_cell(parent_shape);
        for (const VertexSet set : vertex_sets)
          {
            Point sum;
            for (std::size_t v = 0; v < parent.vertices.size(); ++v)
              if ((set >> v & 1U) != 0)
                sum = sum + parent.vertices[v];
            corners.push_back((1. / std::popcount(set)) * sum);
          }
        const auto &faces = reference_cell(shape).faces;
        for (unsigned int f = 0; f < faces.size(); ++f)
          for (unsigned int g = 0; g < parent.faces.size(); ++g)
            {
              VertexSet off_face = 0;
              for (const unsigned int v : faces[f])
                off_face |= vertex_sets[v];
              for (const unsigned int v : parent.faces[g])
                off_face &= ~(1U << v);
              if (off_face == 0)
                outer_faces.emplace_back(f, g);
            }
      }

      CellShape              shape;
      std::vector<VertexSet> vertex_sets;
      std::vector<Point>     corners;

      /// Faces of the child, each with the parent's face that it lies on.
      std::vector<std::pair<unsigned int, unsigned int>> outer_faces;
    };

    /// All but the vertices.
    CoarseMesh::Cell
    inherit(const CoarseMesh::Cell &parent, const Child &child)
    {
      CoarseMesh::Cell cell{.shape = child.shape, .region = parent.region};
      for (const auto &[face, parent_face] : child.outer_faces)
        cell.boundaries[face] = parent.boundaries[parent_face];
      if (parent.map)
        cell.map = std::make_shared<SubCellMap>(parent.map, child.shape, child.corners);
      return cell;
    }

    CoarseMesh
    without_cells(const CoarseMesh &mesh)
    {
      return {.dimension  = mesh.dimension,
              .vertices   = mesh.vertices,
              .regions    = mesh.regions,
              .boundaries = mesh.boundaries,
              .notes      = mesh.notes};
    }

    /// Area over the sum of squared sides; negative if clockwise.
    double
    quality(const Point &a, const Point &b, const Point &c)
    {
      return cross(b - a, c - a)[2] / (dot(b - a, b - a) + dot(c - b, c - b) + dot(a - c, a - c));
    }

    bool
    takes_box_diagonal(const std::array<Point, 8> &p, const Diagonal diagonal)
    {
      const double box   = std::min(quality(p[0], p[1], p[2]), quality(p[3], p[2], p[1]));
      const double other = std::min(quality(p[1], p[3], p[0]), quality(p[2], p[0], p[3]));
      return box >= other - 1e-9 * std::abs(other) || (diagonal == Diagonal::box && box > 0);
    }

    /// The vertices of the child at one vertex of a simplex.
    std::vector<VertexSet>
    simplex_corner(const unsigned int dimension, const unsigned int vertex)
    {
      std::vector<VertexSet> sets = {1U << vertex};
      for (unsigned int d = 1; d <= dimension; ++d)
        {
          // Both are even permutations of the vertices, which keep the orientation.
          const unsigned int neighbour = dimension == 2 ? (vertex + d) % 3 : vertex ^ d;
          for (std::size_t i = 0, n = sets.size(); i < n; ++i)
            sets.push_back(sets[i] | 1U << neighbour);
        }
      return sets;
    }

    /// The vertices of the child at one vertex of a hypercube.
    std::vector<VertexSet>
    hypercube_corner(const unsigned int dimension, const unsigned int vertex)
    {
      std::vector<VertexSet> sets(1U << dimension);
      for (unsigned int v = 0; v < sets.size(); ++v)
        for (unsigned int w = 0; w < sets.size(); ++w)
          if (((w ^ vertex) & ~(v ^ vertex)) == 0)
            sets[v] |= 1U << w;
      return sets;
    }

    std::vector<Child>
    corner_children(const CellShape shape)
    {
      const ReferenceCell &cell = reference_cell(shape);
      std::vector<Child>   children;
      for (unsigned int v = 0; v < cell.vertices.size(); ++v)
        children.emplace_back(shape,
                              hypercube(cell.dimension),
                              cell.is_simplex ? simplex_corner(cell.dimension, v)
                                              : hypercube_corner(cell.dimension, v));
      return children;
    }

    /// Names the midpoint of an edge, face or cell alike in all cells that share it.
    std::array<unsigned int, 8>
    midpoint_key(const CoarseMesh::Cell &cell, const VertexSet set)
    {
      std::array<unsigned int, 8> key = {};
      for (unsigned int v = 0; v < key.size(); ++v)
        key[v] = (set >> v & 1U) != 0 ? cell.vertices[v] : interior_face;
      std::ranges::sort(key);
      return key;
    }

    /// Collects children, which share the vertices that they add.
    class Splitter
    {
    public:
      explicit Splitter(const CoarseMesh &given)
        : result(without_cells(given))
        , mesh(given)
      {
      }

      /// `parent` is that cell of the mesh, but may have been given a map.
      void
      add(const std::size_t c, const CoarseMesh::Cell &parent, const Child &child)
      {
        CoarseMesh::Cell &cell = result.cells.emplace_back(inherit(parent, child));
        for (std::size_t v = 0; v < child.corners.size(); ++v)
          cell.vertices[v] = vertex_at(c, child.vertex_sets[v], child.corners[v]);
      }

      CoarseMesh result;

    private:
      unsigned int
      vertex_at(const std::size_t c, const VertexSet set, const Point &reference)
      {
        if (std::has_single_bit(set))
          return mesh.cells[c].vertices[std::countr_zero(set)];
        const auto [entry, is_new] =
          midpoints.try_emplace(midpoint_key(mesh.cells[c], set), result.vertices.size());
        if (is_new)
          mesh.map(c, {&reference, 1}, {&result.vertices.emplace_back(), 1}, {});
        return entry->second;
      }

      const CoarseMesh                                   &mesh;
      std::map<std::array<unsigned int, 8>, unsigned int> midpoints;
    };

    /// The trilinear map of a straight hexahedron.
    class StraightMap : public CellMap
    {
    public:
      explicit StraightMap(const std::array<Point, 8> &corners)
        : vertices(corners)
      {
      }

      void
      evaluate(const std::span<const Point> reference,
               const std::span<Point>       positions,
               const std::span<Jacobian>    jacobians) const override
      {
        map_straight_cell(CellShape::hexahedron, vertices, reference, positions, jacobians);
      }

    private:
      std::array<Point, 8> vertices;
    };
  } // namespace

  SubCellMap::SubCellMap(std::shared_ptr<const CellMap> parent,
                         const CellShape                shape,
                         const std::span<const Point>   vertices)
    : parent_map(std::move(parent))
    , part_shape(shape)
  {
    std::ranges::copy(vertices.first(reference_cell(shape).vertices.size()), part_vertices.begin());
  }

  void
  SubCellMap::evaluate(const std::span<const Point> reference,
                       const std::span<Point>       positions,
                       const std::span<Jacobian>    jacobians) const
  {
    std::vector<Point>    in_parent(reference.size());
    std::vector<Jacobian> inner(jacobians.empty() ? 0 : reference.size());
    map_straight_cell(part_shape, part_vertices, reference, in_parent, inner);
    parent_map->evaluate(in_parent, positions, jacobians);
    for (std::size_t i = 0; i < inner.size(); ++i)
      {
        for (Point &column : inner[i].columns)
          column = jacobians[i].apply(column);
        jacobians[i] = inner[i];
      }
  }

  CoarseMesh
  split_into_triangles(const CoarseMesh &mesh, const Diagonal diagonal)
  {
    if (mesh.dimension != 2)
      throw std::invalid_argument("only a 2D mesh can be split into triangles");
    const auto triangle = [](const unsigned int a, const unsigned int b, const unsigned int c) {
      return Child(CellShape::quadrilateral, CellShape::triangle, {1U << a, 1U << b, 1U << c});
    };
    const std::array box   = {triangle(0, 1, 2), triangle(3, 2, 1)};
    const std::array other = {triangle(1, 3, 0), triangle(2, 0, 3)};

    CoarseMesh result = without_cells(mesh);
    result.cells.reserve(2 * mesh.cells.size());
    for (const CoarseMesh::Cell &parent : mesh.cells)
      if (parent.shape == CellShape::triangle)
        result.cells.push_back(parent);
      else
        for (const Child &child :
             takes_box_diagonal(internal::corners_of(mesh, parent), diagonal) ? box : other)
          {
            CoarseMesh::Cell &cell = result.cells.emplace_back(inherit(parent, child));
            for (unsigned int v = 0; v < 3; ++v)
              cell.vertices[v] = parent.vertices[std::countr_zero(child.vertex_sets[v])];
          }
    return result;
  }

  CoarseMesh
  split_into_hypercubes(const CoarseMesh &mesh)
  {
    const CellShape cube = hypercube(mesh.dimension);
    if (std::ranges::all_of(mesh.cells, [&](const auto &cell) { return cell.shape == cube; }))
      return mesh;
    return split_at_every_vertex(mesh);
  }

  CoarseMesh
  split_at_every_vertex(const CoarseMesh &mesh)
  {
    const CellShape          cube    = hypercube(mesh.dimension);
    const std::vector<Child> of_cube = corner_children(cube);
    const std::vector<Child> of_simplex =
      corner_children(mesh.dimension == 2 ? CellShape::triangle : CellShape::tetrahedron);
    Splitter splitter(mesh);
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      for (const Child &child : mesh.cells[c].shape == cube ? of_cube : of_simplex)
        splitter.add(c, mesh.cells[c], child);
    return std::move(splitter.result);
  }

  CoarseMesh
  split_at_vertex(const CoarseMesh &mesh, const unsigned int vertex)
  {
    Splitter splitter(mesh);
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      {
        CoarseMesh::Cell   parent = mesh.cells[c];
        const unsigned int corner =
          std::ranges::find(parent.vertices, vertex) - parent.vertices.begin();
        if (corner >= 1U << mesh.dimension)
          {
            splitter.result.cells.push_back(parent);
            continue;
          }
        // The outer children of a warped face would not lie on it if they were straight.
        if (!parent.map && mesh.dimension == 3)
          parent.map = std::make_shared<StraightMap>(internal::corners_of(mesh, parent));
        const std::vector<VertexSet> inner = hypercube_corner(mesh.dimension, corner);
        splitter.add(c, parent, {parent.shape, parent.shape, inner});
        for (unsigned int bit = 1; bit < inner.size(); bit *= 2)
          {
            std::vector<VertexSet> sets(inner.size());
            for (unsigned int v = 0; v < sets.size(); ++v)
              sets[v] = ((v ^ corner) & bit) != 0 ? 1U << v : inner[v ^ bit];
            splitter.add(c, parent, {parent.shape, parent.shape, sets});
          }
      }
    return std::move(splitter.result);
  }
} // namespace lobatto
