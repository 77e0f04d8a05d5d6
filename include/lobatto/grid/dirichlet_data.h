// The rule for Dirichlet data at nodes. Where a formula such as y / r has only a limit, a face
// takes that limit along itself. A node on several Dirichlet faces takes the mean over them.
#pragma once

#include <lobatto/grid/mapped_points.h>

namespace lobatto::internal
{
  /// Evaluates the data at the points of one face. Refuses data without a finite limit.
  void
  sample_dirichlet_data(const Field        &data,
                        const MappedPoints &face,
                        double              time,
                        std::span<double>   values);

  /// Collects the values that faces give to their nodes.
  class DirichletMeans
  {
  public:
    explicit DirichletMeans(const std::size_t n_nodes)
      : sums(n_nodes, 0.)
      , counts(n_nodes, 0.)
    {
    }

    void
    add(const std::size_t node, const double value)
    {
      LOBATTO_ASSERT(node < sums.size());
      sums[node] += value;
      ++counts[node];
    }

    /// Returns the mean at each node, which is zero where no face gave a value.
    /// @param sum_over_ranks Adds up the shares of a vector, if ranks see different faces.
    simd::Vector<double>
    finish(const std::function<void(std::span<double>)> &sum_over_ranks = {}) &&;

  private:
    simd::Vector<double> sums;
    simd::Vector<double> counts;
  };
} // namespace lobatto::internal
