// The `Mesh` subsection: where a problem lives, and how finely it is divided.
#pragma once

#include <lobatto/problem/field.h>

#include <filesystem>
#include <map>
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

  /// A group that a formula picks: the cells, or boundary faces, at whose centres it is not zero.
  struct Selection
  {
    std::string name;
    Field       where;
  };

  struct Domain
  {
    /// A mesh file; it wins over `shape`.
    std::filesystem::path file;

    Shape shape = Shape::box;

    /// The extent of the box, and its number of cells along each axis.
    Point                       lower_corner = {0, 0, 0};
    Point                       upper_corner = {1, 1, 1};
    std::array<unsigned int, 3> subdivisions = {1, 1, 1};

    /// The corners of the polygon, in either direction.
    std::vector<Point> vertices;

    /// The disk, cylinder and ball are centred on the origin, and the cylinder's axis is z.
    double radius = 1;
    double height = 1;

    /// The new coordinates of each vertex of the coarse mesh; empty to leave them.
    std::vector<Field> vertex_map;

    /// How often every cell is halved.
    unsigned int refinements = 0;

    /// After that, the cells at each of these points are halved `point_refinements` times.
    std::vector<Point> refine_at_points;
    unsigned int       point_refinements = 0;

    /// A factor on all coordinates, which is applied before the vertex map.
    double scale = 1;

    /// When a script or a CAD file is meshed: the target edge length after scaling, and the degree
    /// of the curved cells. If they are empty, the script's own settings or our defaults hold.
    std::optional<double>       size;
    std::optional<unsigned int> order;

    /// Values for the names that a script declares by DefineConstant.
    std::map<std::string, double> constants;

    /// These groups win over those of the file, and a later one wins over an earlier one.
    std::vector<Selection> region_selections;
    std::vector<Selection> boundary_selections;
  };
} // namespace lobatto
