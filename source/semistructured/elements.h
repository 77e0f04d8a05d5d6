// The fine triangles of a patch, made as they are needed and in batches for evaluating fields. On a
// curved patch they join the images of the nodes with straight sides.
#pragma once

#include "patches.h"

namespace lobatto::internal::semistructured
{
  /// Strip j lies between the rows j and j + 1. Its n - j upward triangles come first, and then the
  /// downward ones between them.
  class Strips
  {
  public:
    /// Calls `visit` for one batch after the other, of a patch with n intervals. With fewer `rows`
    /// than that, the triangles are those of the smaller lattice in the corner at vertex 0.
    void
    for_each_batch(const DistributedTriangles  &mesh,
                   const Patch                 &patch,
                   int                          n,
                   int                          rows,
                   const std::function<void()> &visit);

    /// Calls `visit(index, a, b, c)` with the vertices of each triangle of the batch.
    template <typename Visitor>
    void
    for_each_triangle(const Visitor &visit) const
    {
      std::size_t k = 0;
      for (int j = first; j < end; ++j)
        {
          for (int i = 0; i < n_rows - j; ++i)
            visit(k++, Node{i, j}, Node{i + 1, j}, Node{i, j + 1});
          for (int i = 0; i < n_rows - j - 1; ++i)
            visit(k++, Node{i + 1, j + 1}, Node{i, j + 1}, Node{i + 1, j});
        }
    }

    /// The sides b - a and c - a of a triangle, or both of their opposites.
    const std::array<Point, 2> &
    sides(const std::size_t index) const
    {
      return spans[curved ? index : 0];
    }

    double
    area(const std::size_t index) const
    {
      return cross(sides(index)[0], sides(index)[1])[2] / 2;
    }

    /// The centres of the triangles.
    MappedPoints centres;

    /// The strips of the batch, and its number of triangles.
    int         first = 0;
    int         end   = 0;
    std::size_t size  = 0;

    bool curved = false;

  private:
    void
    add_straight_strip(const Point &origin, int j);

    void
    add_curved_strip(const std::vector<Point> &below, const std::vector<Point> &above, int j);

    int                               n_rows = 0;
    std::vector<std::array<Point, 2>> spans;
  };

  /// The two Gauss points of each of the n straight intervals along a side of a patch.
  MappedPoints
  map_side(const DistributedTriangles &mesh, const Patch &patch, unsigned int side, int n);

  /// For each of those intervals, the integrals of the values times λ₀², λ₀λ₁ and λ₁², where λ are
  /// the hat functions of its ends.
  std::vector<std::array<double, 3>>
  interval_moments(const MappedPoints &points, std::span<const double> values);

  /// A hat function weighs its triangles at a point a quarter of the way from the centre to its
  /// node. Around an inner node that shift cancels. This adds it to the loads `f` on the sides,
  /// which makes those of a linear source exact on a straight patch.
  void
  correct_loads_on_sides(const DistributedTriangles &mesh,
                         const Patch                &patch,
                         const Lattice              &lattice,
                         const WeakForm             &form,
                         double                      time,
                         double                     *f);
} // namespace lobatto::internal::semistructured
