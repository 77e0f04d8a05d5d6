// Solutions at the same seeded points, and how many digits their differences vouch for.
#pragma once

#include <lobatto/problem/problem.h>
#include <lobatto/problem/solution.h>

namespace lobatto::internal
{
  class ComparisonSamples
  {
  public:
    explicit ComparisonSamples(const Problem &problem);

    /// The next run; null if it has failed. Collective.
    void
    add(const Solution *solution);

    struct Difference
    {
      double size = 0;

      /// Where it is, or the vertex that it is next to.
      Point place;
    };

    /// The largest between two runs, over the whole domain; none if one of them has failed.
    std::optional<Difference>
    difference(std::size_t a, std::size_t b) const;

    /// Compares two runs close to the coarse vertices, where singularities are.
    std::optional<Difference>
    difference_at_vertices(std::size_t a, std::size_t b) const;

    double
    largest_magnitude() const;

  private:
    std::optional<Difference>
    largest_difference(std::size_t a, std::size_t b, std::size_t begin, std::size_t end) const;

    /// The points that are spread over the domain come first.
    std::vector<Point> points;
    std::size_t        n_spread = 0;

    /// These are the points again, but with the vertices in place of the points next to them.
    std::vector<Point> places;

    std::vector<std::vector<double>> values;
  };
} // namespace lobatto::internal
