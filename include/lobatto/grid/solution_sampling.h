// Walks over a solution in batches of like cells, so that an evaluator is prepared once for many
// cells and a Field is evaluated at thousands of points a call.
#pragma once

#include <lobatto/grid/mapped_points.h>
#include <lobatto/grid/reference_points.h>
#include <lobatto/problem/solution.h>

#include <compare>
#include <map>

namespace lobatto::internal
{
  /// Cells of one kind are sampled at the same points, and share an equation.
  struct CellKind
  {
    CellShape    shape  = CellShape::triangle;
    unsigned int degree = 1;
    bool         curved = false;
    unsigned int region = 0;

    /// Cut cells have points of their own.
    bool cut = false;

    auto
    operator<=>(const CellKind &) const = default;
  };

  using CellList = std::vector<std::size_t>;

  CellKind
  kind_of(const SolutionCell &cell);

  std::map<CellKind, CellList>
  cells_by_kind(const Solution &solution);

  /// The points of some cells, one cell after the other, with the solution at them.
  struct SolutionBatch : MappedPoints
  {
    std::vector<double> values;
    Coordinates         gradients;
  };

  struct Sampling
  {
    CellShape       shape = CellShape::triangle;
    ReferencePoints points;
    Sampled         sampled = Sampled::values;

    /// Set if the points are a quadrature rule on that face.
    std::optional<unsigned int> face;

    /// Set if they are that rule of a cut cell, and there is one cell.
    const CutRule *cut = nullptr;

    /// The region of the cells, for a visitor that samples the weak form.
    unsigned int region = 0;

    /// See MappedPoints.
    double inset = 0;
  };

  Sampling
  sampling_of(CellShape shape, const CutRule &rule, Sampled sampled);

  void
  for_each_batch(const Solution                                   &solution,
                 std::span<const std::size_t>                      cells,
                 const Sampling                                   &sampling,
                 const std::function<void(const SolutionBatch &)> &visit);

  /// How many points a direction each cell can have, for that many over all ranks. Collective.
  unsigned int
  affordable_points(const Solution &solution, double total);

  using BoxVisitor =
    std::function<void(std::size_t cell, const Samples &samples, const BoundingBox &box)>;

  /// Visits each cell with the box of its vertices or, if it is curved, of a lattice with that many
  /// intervals; such a cell may bulge slightly beyond it.
  void
  for_each_box(const Solution &solution, const BoxVisitor &visit, unsigned int intervals = 4);

  /// The union of those boxes. Collective.
  BoundingBox
  bounding_box(const Solution &solution, unsigned int intervals = 4);

  /// The cells of a solution, which must outlive this view. It is not for two threads at once.
  class SolutionMaps final : public CellMaps
  {
  public:
    explicit SolutionMaps(const Solution &solution_)
      : solution(solution_)
    {
    }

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

  private:
    struct Prepared
    {
      std::vector<Point> points;
      CellEvaluator      evaluate;
    };

    const Solution &solution;

    /// The last evaluator for each shape and number of points, since making one is slow.
    mutable std::map<std::pair<CellShape, std::size_t>, Prepared> evaluators;
    mutable Samples                                               samples;
  };
} // namespace lobatto::internal
