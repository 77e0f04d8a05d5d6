// The `Mesh` subsection: where a problem lives, and how finely it is divided.
#pragma once

#include <lobatto/problem/field.h>

#include <filesystem>
#include <vector>

namespace lobatto
{
  enum class Shape
  {
    box,
    polygon,
    disk,
    cylinder,
    ball
  };

  struct Domain
  {
    /// A mesh file; it wins over `shape`.
    std::filesystem::path file;

    Shape shape = Shape::box;

    /// Of the box.
    Point                       lower_corner = {0, 0, 0};
    Point                       upper_corner = {1, 1, 1};
    std::array<unsigned int, 3> subdivisions = {1, 1, 1};

    /// Of the polygon, in either direction.
    std::vector<Point> vertices;

    /// Of the disk, cylinder and ball, which are centred on the origin; the axis is z.
    double radius = 1;
    double height = 1;

    /// The new coordinates of each vertex of the coarse mesh; empty to leave them.
    std::vector<Field> vertex_map;

    /// How often every cell is halved.
    unsigned int refinements = 0;

    /// After that, the cells at each of these points are halved `point_refinements` times.
    std::vector<Point> refine_at_points;
    unsigned int       point_refinements = 0;
  };
} // namespace lobatto
