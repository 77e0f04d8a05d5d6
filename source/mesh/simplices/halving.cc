// Regular refinement. The vertices of each child are in the lexicographic order of the pairs of the
// parent's vertices that they lie between. On a face that depends only on the order of the face's
// own vertices, so a shared order passes on to the children.
#include <lobatto/base/assertions.h>

#include <algorithm>

#include "steps.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    using Edge = std::array<unsigned int, 2>;

    /// The pairs of opposite edges of a tetrahedron. What its corners leave is an octahedron, which
    /// is cut around the diagonal between the midpoints of one pair.
    constexpr std::array<std::array<Edge, 2>, 3> diagonals = {
      {{{{0, 2}, {1, 3}}}, {{{0, 1}, {2, 3}}}, {{{0, 3}, {1, 2}}}}};

    /// A diagonal must be this much shorter to count as such, so that rounding never makes two
    /// ranks cut the same cell in different ways.
    constexpr double clearly_shorter = 1 - 1e-4;

    std::uint64_t
    key_of(const unsigned int a, const unsigned int b)
    {
      return std::uint64_t(std::min(a, b)) << 32U | std::max(a, b);
    }

    std::vector<Child>
    regular_children(const unsigned int dimension, const unsigned int diagonal = 0)
    {
      std::vector<Child> children(dimension + 1);
      for (unsigned int v = 0; v <= dimension; ++v)
        for (unsigned int w = 0; w <= dimension; ++w)
          children[v][w] = {std::min(v, w), std::max(v, w)};
      if (dimension == 2)
        children.push_back({{{0, 1}, {0, 2}, {1, 2}}});
      if (dimension == 3)
        for (const Edge &first : diagonals[(diagonal + 1) % 3])
          for (const Edge &second : diagonals[(diagonal + 2) % 3])
            std::ranges::sort(children.emplace_back(
              Child{diagonals[diagonal][0], diagonals[diagonal][1], first, second}));
      return children;
    }

    /// The shortest diagonal keeps the children as well shaped as their parent.
    unsigned int
    shortest_diagonal(const SimplexMesh &mesh, const Simplex &cell)
    {
      const auto length = [&](const unsigned int diagonal) {
        const auto &[from, to] = diagonals[diagonal];
        const auto at = [&](const unsigned int v) { return mesh.points[cell.vertices[v]]; };
        return norm(at(from[0]) - at(to[0]) + (at(from[1]) - at(to[1])));
      };
      unsigned int best = 0;
      for (unsigned int other = 1; other < diagonals.size(); ++other)
        if (length(other) < clearly_shorter * length(best))
          best = other;
      return best;
    }
  } // namespace

  Simplex
  EdgeMidpoints::make_child(const Simplex &parent, const Child &child)
  {
    const unsigned int dimension = mesh.dimension();
    Simplex            result    = parent;
    result.boundaries.fill(interior_face);

    // For each vertex of the parent, the vertices of the child that lie off the opposite face.
    std::array<unsigned int, 4> n_off_face = {};
    std::array<unsigned int, 4> off_face   = {};
    for (unsigned int v = 0; v <= dimension; ++v)
      {
        const auto [i, j]    = child[v];
        const unsigned int a = parent.vertices[i];
        const unsigned int b = parent.vertices[j];
        result.corners[v]    = 0.5 * (parent.corners[i] + parent.corners[j]);
        result.vertices[v]   = a;
        off_face[i] = off_face[j] = v;
        ++n_off_face[i];
        if (i == j)
          continue;
        ++n_off_face[j];
        const auto [entry, is_new] = midpoints.try_emplace(key_of(a, b), mesh.points.size());
        result.vertices[v]         = entry->second;
        if (is_new)
          mesh.points.push_back(0.5 * (mesh.points[a] + mesh.points[b]));
        if (is_new && parent.is_curved)
          mesh.coarse->map(
            parent.coarse_cell, {&result.corners[v], 1}, {&mesh.points.back(), 1}, {});
      }
    for (unsigned int i = 0; i <= dimension; ++i)
      if (n_off_face[i] == 1)
        result.boundaries[off_face[i]] = parent.boundaries[i];
    return result;
  }

  FacePair
  EdgeMidpoints::make_child(const FacePair &parent, const Child &child) const
  {
    FacePair result = {};
    for (unsigned int side = 0; side < 2; ++side)
      for (unsigned int v = 0; v < mesh.dimension(); ++v)
        result[side][v] = between(parent[side][child[v][0]], parent[side][child[v][1]]);
    return result;
  }

  unsigned int
  EdgeMidpoints::between(const unsigned int a, const unsigned int b) const
  {
    return a == b ? a : midpoints.at(key_of(a, b));
  }

  void
  halve_every_cell(SimplexMesh &mesh, std::vector<FacePair> &pairs)
  {
    const unsigned int dimension = mesh.dimension();
    const std::array   patterns  = {regular_children(dimension, 0),
                                    regular_children(dimension, 1),
                                    regular_children(dimension, 2)};
    LOBATTO_ASSERT(patterns[0].size() == 1U << dimension);

    EdgeMidpoints        midpoints(mesh);
    std::vector<Simplex> cells;
    cells.reserve(mesh.cells.size() << dimension);
    for (const Simplex &parent : mesh.cells)
      {
        unsigned int id = parent.id << dimension;
        for (const Child &child : patterns[dimension == 3 ? shortest_diagonal(mesh, parent) : 0])
          cells.emplace_back(midpoints.make_child(parent, child)).id = id++;
      }
    mesh.cells = std::move(cells);

    const std::vector<Child> of_faces = regular_children(dimension - 1);
    for (const FacePair &parent : std::exchange(pairs, {}))
      for (const Child &child : of_faces)
        pairs.push_back(midpoints.make_child(parent, child));
  }
} // namespace lobatto::internal::simplices
