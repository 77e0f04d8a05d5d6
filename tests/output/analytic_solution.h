// A Solution that is a formula, on a grid of the unit box or on its image under a map.
#pragma once

#include <lobatto/problem/problem.h>
#include <lobatto/problem/solution.h>

namespace lobatto::test
{
  Field
  formula(const std::string &text);

  /// A quarter of the ring 1 < r < 2, as a map of the unit box.
  inline const std::vector<std::string> quarter_ring = {"(1 + x)*cos(pi*y/2)",
                                                        "(1 + x)*sin(pi*y/2)",
                                                        "z"};

  struct Grid
  {
    CellShape    shape  = CellShape::triangle;
    unsigned int boxes  = 2; ///< In each direction.
    unsigned int degree = 3;

    /// Three formulas; none for the identity.
    std::vector<std::string> map;

    /// The solution is raised by this in region 1, where x > 1/2 in the unit box.
    double jump = 0;

    /// Rank 1 gets no cells.
    MPI_Comm communicator = MPI_COMM_WORLD;
  };

  class AnalyticSolution : public Solution
  {
  public:
    AnalyticSolution(Grid grid, const std::string &text);

    /// Boundary part 2d + s is side s of direction d: `left` (number 1), `right` (2), number 3,
    /// and then untagged ones. The regions are `soft` (7) and `hard` (9).
    Problem
    problem() const;

    unsigned int
    dimension() const override;

    MPI_Comm
    communicator() const override;

    std::size_t
    n_cells() const override;

    SolutionCell
    cell(std::size_t index) const override;

    CellEvaluator
    evaluator(CellShape shape, const ReferencePoints &points, Sampled sampled) const override;

  private:
    /// A field and its gradient.
    using Jet = std::array<Field, 4>;

    Grid                            grid;
    Jet                             function;
    std::vector<Jet>                map;
    std::vector<std::vector<Point>> cells;
  };
} // namespace lobatto::test
