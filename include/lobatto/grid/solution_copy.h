// A solution at any point. Each cell is copied as a tensor-product interpolant, in collapsed
// coordinates on a simplex. That form is the same for all methods, can be sent to other ranks, and
// can be evaluated from several threads.
#pragma once

#include <lobatto/grid/mapped_points.h>
#include <lobatto/mesh/cell_locator.h>
#include <lobatto/problem/solution.h>

#include <set>

namespace lobatto::internal
{
  class SolutionCopy final : public CellMaps
  {
  public:
    /// Copies the cells of this rank, and does not communicate.
    explicit SolutionCopy(const Solution &solution);

    SolutionCopy(const SolutionCopy &) = delete;
    SolutionCopy &
    operator=(const SolutionCopy &) = delete;

    /// Adds the cells of other ranks that come near the boxes. It is collective on the solution's
    /// communicator, and no thread may evaluate meanwhile.
    void
    fetch(std::span<const BoundingBox> boxes);

    /// Gives the values, or a derivative, and NaN at points that no cell comes near. Where the
    /// locations name cells that are the solution's own, it goes by their reference points, so a
    /// point on a face takes the value of the right side.
    void
    evaluate(const Locations            &locations,
             std::optional<unsigned int> derivative,
             std::span<double>           values) const;

    unsigned int
    dimension() const override;

    std::size_t
    n_cells() const override;

    CellInfo
    info(std::size_t cell) const override;

    void
    map(std::size_t            cell,
        std::span<const Point> reference,
        std::span<Point>       positions,
        std::span<Jacobian>    jacobians) const override;

    std::array<Point, 8>
    vertices(std::size_t cell) const override;

  private:
    /// A cell's numbers are its vertices, the values, the distances from the level sets if it is
    /// cut, and each coordinate of the positions if it is curved.
    struct Cell
    {
      CellShape shape  = CellShape::triangle;
      bool      is_cut = false;

      /// The nodes along each direction: of the values, and of the positions or else zero.
      unsigned int n_nodes          = 0;
      unsigned int n_geometry_nodes = 0;

      std::size_t first_number = 0;
      std::size_t n_numbers    = 0;
    };

    class Builder;

    /// Returns the cell that holds the point, in the right phase, or else the nearest.
    std::optional<CellHit>
    find(const Point &point) const;

    /// Returns whether the slot is that very cell, and if so fills in its values.
    bool
    evaluate_same_cell(const MappedPoints         &points,
                       std::size_t                 slot,
                       std::size_t                 cell,
                       std::optional<unsigned int> derivative,
                       std::span<double>           values) const;

    /// @param hint A cell to try first; it becomes the cell that was found.
    double
    evaluate_point(const Point                &point,
                   std::optional<unsigned int> derivative,
                   std::optional<std::size_t> &hint) const;

    /// Array 0 is the values of a cell, and array 1 its distances.
    const double *
    nodal_array(const Cell &cell, unsigned int array) const;

    unsigned int               space_dimension;
    MPI_Comm                   communicator;
    std::size_t                n_owned;
    std::vector<Cell>          cells;
    std::vector<double>        numbers;
    std::optional<CellLocator> locator;

    /// For each rank, the cells that it has been sent.
    std::vector<std::set<std::size_t>> sent;
  };

  /// A few boxes that together hold all the cells, for SolutionCopy::fetch().
  std::vector<BoundingBox>
  covering_boxes(std::size_t n_cells, const std::function<BoundingBox(std::size_t)> &box_of);
} // namespace lobatto::internal
