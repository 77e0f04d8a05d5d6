#include <lobatto/mesh/split.h>

#include <algorithm>

#include "cells.h"

namespace lobatto::internal
{
  BoundingBox
  bounds_of(const CoarseMesh &mesh, const CoarseMesh::Cell &cell)
  {
    const std::array corners = corners_of(mesh, cell);
    return BoundingBox::of(std::span(corners).first(reference_cell(cell.shape).vertices.size()));
  }

  std::array<Point, 8>
  corners_of(const CoarseMesh &mesh, const CoarseMesh::Cell &cell)
  {
    std::array<Point, 8> corners;
    const std::size_t    count = reference_cell(cell.shape).vertices.size();
    for (std::size_t v = 0; v < count; ++v)
      corners[v] = mesh.vertices[cell.vertices[v]];
    return corners;
  }

  Point
  centre_of(const CoarseMesh &mesh, const std::size_t cell)
  {
    const Point reference = reference_cell(mesh.cells[cell].shape).centre();
    Point       centre;
    mesh.map(cell, {&reference, 1}, {&centre, 1}, {});
    return centre;
  }

  std::vector<std::array<int, 3>>
  lattice(const CellShape shape, const int order)
  {
    const ReferenceCell            &cell = reference_cell(shape);
    std::vector<std::array<int, 3>> points;
    for (int k = 0; k <= (cell.dimension > 2 ? order : 0); ++k)
      for (int j = 0; j <= (cell.dimension > 1 ? order : 0); ++j)
        for (int i = 0; i <= (cell.dimension > 0 ? order : 0); ++i)
          if (!cell.is_simplex || i + j + k <= order)
            points.push_back({i, j, k});
    return points;
  }

  void
  reverse(CoarseMesh::Cell &cell)
  {
    // Exchange the reference coordinates x and y; in 1D, the two ends.
    const ReferenceCell &reference = reference_cell(cell.shape);
    std::vector<Point>   corners   = reference.vertices;
    const auto           exchange  = [&](const unsigned int a, const unsigned int b) {
      std::swap(cell.vertices[a], cell.vertices[b]);
      std::swap(corners[a], corners[b]);
    };
    auto &faces = cell.boundaries;
    exchange(1, cell.shape == CellShape::line ? 0 : 2);
    if (cell.shape == CellShape::hexahedron)
      exchange(5, 6);
    if (cell.shape == CellShape::line)
      std::swap(faces[0], faces[1]);
    else if (cell.shape == CellShape::tetrahedron)
      std::swap(faces[1], faces[2]);
    else
      std::swap(faces[0], faces[2]);
    if (reference.dimension > 1 && !reference.is_simplex)
      std::swap(faces[1], faces[3]);
    if (cell.map)
      cell.map = std::make_shared<SubCellMap>(cell.map, cell.shape, corners);
  }

  Tags
  disjoint_tags(std::vector<Group> groups)
  {
    Tags tags{.groups = std::move(groups)};
    for (unsigned int g = 0; g < tags.groups.size(); ++g)
      tags.parts.push_back({g});
    return tags;
  }

  unsigned int
  numbered_part(Tags &tags, const unsigned int id)
  {
    const int          number = static_cast<int>(id);
    const unsigned int part =
      std::ranges::find(tags.groups, number, &Group::number) - tags.groups.begin();
    if (part == tags.groups.size())
      {
        tags.groups.push_back({.number = number});
        tags.parts.push_back({part});
      }
    return part;
  }

  Tags
  no_tags()
  {
    Tags tags;
    tags.parts.emplace_back();
    return tags;
  }
} // namespace lobatto::internal
