// The cells of an interval, and a function on each.
#pragma once

#include <lobatto/analysis/flux_balance.h>
#include <lobatto/problem/domain.h>

namespace lobatto::internal::hps
{
  /// Coefficients in the Basis of one cell, or integrals against it.
  using Series = std::vector<double>;

  /// The first rank holds all cells, so n_cells() is zero on the others.
  struct Intervals final : CellMaps
  {
    /// Refuses a mesh with gaps.
    Intervals(const CoarseMesh &coarse,
              const Domain     &domain,
              unsigned int      cell_degree,
              MPI_Comm          ranks);

    std::size_t
    size() const
    {
      return regions.size();
    }

    double
    length(const std::size_t cell) const
    {
      return nodes[cell + 1] - nodes[cell];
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

    /// The nodes are in increasing order.
    std::vector<double>       nodes;
    std::vector<unsigned int> regions;

    /// The boundary parts of the two ends.
    std::array<unsigned int, 2> parts = {};

    unsigned int degree;
    MPI_Comm     communicator;

  private:
    void
    halve(const std::function<bool(double left, double right)> &is_chosen);
  };

  class IntervalSolution : public DiscreteSolution
  {
  public:
    IntervalSolution(std::shared_ptr<const Intervals> cells, simd::Vector<double> values);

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

    std::shared_ptr<const Intervals> mesh;

    /// The series of the cells follow each other.
    simd::Vector<double> coefficients;
  };
} // namespace lobatto::internal::hps
