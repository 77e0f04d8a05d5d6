// Walks over a solution in batches of like cells, so that an evaluator is prepared once for many
// cells and a Field is evaluated at thousands of points a call.
#pragma once

#include <lobatto/problem/field.h>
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

  /// One array a coordinate; those beyond the dimension are empty.
  using Coordinates = std::array<std::vector<double>, 3>;

  /// The samples of some cells, one cell after the other.
  struct Batch
  {
    std::span<const std::size_t> cells;

    Coordinates         positions;
    std::vector<double> values;
    Coordinates         gradients;

    /// For a quadrature rule: its weights in real space, and on a face the outward unit normals.
    std::vector<double> weights;
    Coordinates         normals;

    std::size_t
    size() const
    {
      return positions[0].size();
    }

    Locations
    locations(double time) const;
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
  };

  Sampling
  sampling_of(CellShape shape, const CutRule &rule, Sampled sampled);

  void
  for_each_batch(const Solution                           &solution,
                 std::span<const std::size_t>              cells,
                 const Sampling                           &sampling,
                 const std::function<void(const Batch &)> &visit);

  /// A grad u, for one diffusion field or a tensor of them.
  Coordinates
  conormal_gradients(const std::vector<Field> &diffusion,
                     const Batch              &batch,
                     unsigned int              dimension,
                     double                    time);

  /// The product of the coordinates. A simplex takes those points whose indices sum to less than
  /// the number of coordinates. The first index runs fastest.
  ReferencePoints
  lattice(CellShape shape, const std::vector<double> &coordinates);

  /// The product of the rule, which for a simplex is collapsed onto it.
  ReferencePoints
  collapsed_product(CellShape shape, const Rule1D &rule);

  /// How many points a direction each cell can have, for that many over all ranks. Collective.
  unsigned int
  affordable_points(const Solution &solution, double total);

  /// The ends of that many equal parts of an interval.
  std::vector<double>
  equispaced(unsigned int intervals, double from = 0, double to = 1);

  /// Empty at first.
  struct Box
  {
    Point lower = {HUGE_VAL, HUGE_VAL, HUGE_VAL};
    Point upper = {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};

    void
    include(const Point &point);

    bool
    holds(const Point &point) const;

    Box
    widened(double margin) const;

    Point
    extent() const
    {
      return upper - lower;
    }
  };

  using BoxVisitor = std::function<void(std::size_t cell, const Samples &samples, const Box &box)>;

  /// Visits each cell with the box of its vertices or, if it is curved, of a lattice with that many
  /// intervals; such a cell may bulge slightly beyond it.
  void
  for_each_box(const Solution &solution, const BoxVisitor &visit, unsigned int intervals = 4);

  /// The union of those boxes. Collective.
  Box
  bounding_box(const Solution &solution, unsigned int intervals = 4);
} // namespace lobatto::internal
