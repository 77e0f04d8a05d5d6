// The unknowns that cells share: one at each vertex, and the modes of each edge up to the lower
// degree of its two cells. A cross point is thus one unknown, and no merge is rank deficient. They
// are numbered in the order in which the tree eliminates them.
#pragma once

#include <lobatto/problem/problem.h>

#include "space.h"

namespace lobatto::internal::hps
{
  class Skeleton
  {
  public:
    Skeleton(const Space &cells, const std::vector<BoundaryCondition> &conditions);

    /// In place of an unknown, for what Dirichlet data gives.
    static constexpr unsigned int fixed = Edges::none;

    /// A function of a cell is `sign` times that of an unknown.
    struct Trace
    {
      unsigned int function = 0;
      unsigned int unknown  = 0;
      double       sign     = 1;
    };

    /// Functions on the sides that are not listed are absent from the space.
    std::vector<Trace>
    traces(std::size_t cell) const;

    /// One past the last unknown that a node of the tree eliminates.
    unsigned int
    end_of(const unsigned int node) const
    {
      return ends[node];
    }

    /// What stands for a vertex: itself, or a periodic image.
    unsigned int
    image_of(const unsigned int vertex) const
    {
      return vertex_images[vertex];
    }

    /// The number of a vertex among those that Dirichlet data fixes, or `Edges::none`.
    unsigned int
    fixed_vertex(const unsigned int vertex) const
    {
      return fixed_numbers[vertex_images[vertex]];
    }

    unsigned int n_fixed_vertices = 0;

    /// The size of the whole space, with the interiors of cells and the fixed functions.
    std::uint64_t n_functions = 0;

  private:
    void
    join_periodic_sides();

    /// Returns the edges that Dirichlet data fixes.
    std::vector<bool>
    find_fixed(const std::vector<BoundaryCondition> &conditions);

    void
    number(const std::vector<bool> &fixed_edges);

    const Space &space;
    Edges        edges;

    /// What stands for each vertex and edge: itself, or a periodic image that may run the other
    /// way.
    std::vector<unsigned int> vertex_images;
    std::vector<unsigned int> edge_images;
    std::vector<bool>         flipped;

    /// Valid for the images.
    std::vector<unsigned int> fixed_numbers;
    std::vector<unsigned int> edge_degrees;
    std::vector<unsigned int> vertex_unknowns;
    std::vector<unsigned int> edge_unknowns;

    std::vector<unsigned int> ends;
  };
} // namespace lobatto::internal::hps
