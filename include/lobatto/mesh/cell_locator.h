// Point location: an R-tree finds the cells whose boxes hold a point, and Newton's method its
// reference coordinates in each.
#pragma once

#include <lobatto/mesh/cell_maps.h>

#include <optional>

namespace lobatto::internal
{
  /// Boost's R-tree of a list of boxes. Queries are safe from several threads.
  class BoxTree
  {
  public:
    explicit BoxTree(std::span<const BoundingBox> boxes);

    /// The indices of the boxes that meet this one, in increasing order.
    std::vector<std::size_t>
    meeting(const BoundingBox &box) const;

  private:
    struct Tree;
    std::shared_ptr<const Tree> tree;
  };

  /// How far outside a cell a point may lie and still be moved on to it.
  struct Reach
  {
    /// Forgives coordinates that were typed to four digits, but not a miss of a thin domain.
    static Reach
    of_typed_points(const BoundingBox &domain, unsigned int dimension);

    double distance = 0;

    /// A share of the cell's diameter. A curved cell has at least that by which a polynomial
    /// misses the curve that it stands for.
    double share_of_cell = 0;
  };

  /// A cell that holds a point, or nearly.
  struct CellHit
  {
    std::size_t cell = 0;

    /// The nearest point of the reference cell.
    Point reference;

    /// The distance from there to the point, which is zero if it is only rounding error.
    double distance = 0;
  };

  /// The point of a cell that is nearest to the given one.
  CellHit
  invert_cell(const CellMaps &maps, std::size_t cell, const Point &point);

  /// The maps must outlive the locator. It is as safe in threads as they are.
  class CellLocator
  {
  public:
    /// @param only_near If not empty, the only points that will be asked for. The tree then holds
    ///   just the cells near them, which saves time and memory on a large mesh.
    CellLocator(const CellMaps &maps_, const Reach &reach, std::span<const Point> only_near = {});

    /// All cells within reach of the point, in increasing order.
    std::vector<CellHit>
    cells_near(const Point &point) const;

    /// The first cell that holds the point, or else the nearest within reach.
    std::optional<CellHit>
    nearest(const Point &point) const;

    /// The cells that may come within reach of the box, in increasing order.
    std::vector<std::size_t>
    cells_meeting(const BoundingBox &box) const;

  private:
    struct Entry
    {
      std::size_t cell  = 0;
      double      reach = 0;
    };

    const CellMaps        &maps;
    std::vector<Entry>     entries;
    std::optional<BoxTree> tree;
  };
} // namespace lobatto::internal
