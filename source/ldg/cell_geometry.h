// The Gauss points of a forest's cells and of their faces, in the reflected frames of LDG.
#pragma once

#include <lobatto/mesh/forest.h>

#include "level_mesh.h"

namespace lobatto::ldg::internal
{
  /// Reflects the trees so that a high face always meets a low one. Cells in a row through opposite
  /// faces form a path or a loop, so this is possible on any mesh.
  std::shared_ptr<Background>
  orient_trees(const Forest &forest);

  /// For each unknown of a cell with those reflections, its index in the frame of the forest.
  std::vector<unsigned int>
  reflected_order(unsigned int n, unsigned int dimension, unsigned int reflections);

  /// Points in the form that fields take.
  struct Coordinates
  {
    std::array<std::vector<double>, 3> positions;
    std::array<std::vector<double>, 3> normals;

    std::size_t
    size() const
    {
      return positions[0].size();
    }

    void
    clear();

    void
    add(const Point &position);

    void
    add(const Point &position, const Point &normal);

    Locations
    at(double time) const;

    std::vector<double>
    values_of(const Field &field, double time = 0) const;
  };

  /// A node of the forest, in the reflected frame, and its index if it is a cell of this rank.
  struct CellPlace
  {
    Octant        octant;
    std::uint32_t leaf  = none;
    std::uint32_t phase = 0;
  };

  class CellGeometry
  {
  public:
    CellGeometry(const Forest &its_forest, const Background &its_background, unsigned int n);

    unsigned int
    region(const CellPlace &cell) const
    {
      return forest.coarse_mesh().cells[cell.octant.tree].region * background.n_phases + cell.phase;
    }

    /// The boundary part of a face, or `interior_face`.
    unsigned int
    boundary(const CellPlace &cell, unsigned int face) const;

    /// Appends the cell's points.
    void
    add_points(const CellPlace &cell, Coordinates &points);

    /// At those points; a single one if the cell is affine. They last until the next call.
    std::span<const Jacobian>
    jacobians(const CellPlace &cell);

    /// The points of a face with their normals, and the area element at each.
    void
    face_points(const CellPlace     &cell,
                unsigned int         face,
                Coordinates         &points,
                std::vector<double> &areas);

    /// Calls `visit(first, last, points)` for runs of cells in one region, with all their points.
    void
    for_each_run(std::span<const CellPlace>                                                cells,
                 const std::function<void(std::size_t, std::size_t, const Coordinates &)> &visit);

  private:
    /// Fills `positions` and `matrices` for the interior (part 6) or a face.
    void
    map(const CellPlace &cell, unsigned int part);

    const Forest     &forest;
    const Background &background;

    /// In the frame of the forest, by reflections and part.
    std::array<std::array<std::vector<Point>, 7>, 8> reference;

    std::vector<Point>    positions;
    std::vector<Jacobian> matrices;
  };
} // namespace lobatto::ldg::internal
