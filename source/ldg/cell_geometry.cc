#include <lobatto/grid/reference_points.h>

#include <algorithm>

#include "cell_geometry.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    /// For each tree and face, the tree and face across it.
    using TreeNeighbours = std::vector<std::array<std::pair<std::uint32_t, unsigned int>, 6>>;

    TreeNeighbours
    find_tree_neighbours(const Forest &forest)
    {
      TreeNeighbours neighbours(forest.coarse_mesh().cells.size());
      for (auto &faces : neighbours)
        faces.fill({none, 0});
      for (const ForestFace &face : forest.tree_faces())
        for (unsigned int side = 0; side < 2; ++side)
          neighbours[face.cells[side]][face.faces[side]] = {face.cells[1 - side],
                                                            face.faces[1 - side]};
      return neighbours;
    }

    /// Whether an edge of the tree points mostly against an axis. Rows that start so are reflected,
    /// which lines up the parallel rows of a structured mesh.
    bool
    points_backward(const CoarseMesh &mesh, const std::size_t tree, const unsigned int k)
    {
      const auto &vertices = mesh.cells[tree].vertices;
      const Point edge     = mesh.vertices[vertices[1U << k]] - mesh.vertices[vertices[0]];
      return std::ranges::max(edge, {}, [](const double x) { return std::abs(x); }) < 0;
    }

    std::vector<std::uint8_t>
    find_reflections(const CoarseMesh &mesh, const TreeNeighbours &neighbours)
    {
      std::vector<std::uint8_t> reflections(neighbours.size());
      std::vector<std::uint8_t> done(neighbours.size());
      for (std::uint32_t start = 0; start < neighbours.size(); ++start)
        for (unsigned int k = 0; k < mesh.dimension; ++k)
          {
            if ((done[start] >> k & 1U) != 0)
              continue;
            const unsigned int reflected = points_backward(mesh, start, k) ? 1 : 0;
            done[start] |= 1U << k;
            reflections[start] |= reflected << k;
            for (const unsigned int end : {0U, 1U})
              for (auto [tree, face] = neighbours[start][2 * k + end];
                   tree != none && (done[tree] >> face / 2 & 1U) == 0;
                   std::tie(tree, face) = neighbours[tree][face ^ 1U])
                {
                  done[tree] |= 1U << face / 2;
                  reflections[tree] |= (face % 2 ^ end ^ reflected ^ 1U) << face / 2;
                }
          }
      return reflections;
    }

    std::vector<std::uint8_t>
    find_parities(const TreeNeighbours &neighbours)
    {
      constexpr std::uint8_t     unknown = 2;
      std::vector<std::uint8_t>  parities(neighbours.size(), unknown);
      std::vector<std::uint32_t> queue;
      for (std::uint32_t start = 0; start < neighbours.size(); ++start)
        if (parities[start] == unknown)
          {
            parities[start] = 0;
            queue           = {start};
            for (std::size_t next = 0; next < queue.size(); ++next)
              for (const auto &[tree, face] : neighbours[queue[next]])
                if (tree != none && parities[tree] == unknown)
                  {
                    parities[tree] = 1 - parities[queue[next]];
                    queue.push_back(tree);
                  }
          }
      return parities;
    }
  } // namespace

  std::shared_ptr<Background>
  orient_trees(const Forest &forest)
  {
    const TreeNeighbours neighbours = find_tree_neighbours(forest);
    return std::make_shared<Background>(
      Background{.communicator = forest.communicator(),
                 .dimension    = forest.dimension(),
                 .reflections  = find_reflections(forest.coarse_mesh(), neighbours),
                 .parities     = find_parities(neighbours)});
  }

  std::vector<unsigned int>
  reflected_order(const unsigned int n,
                  const unsigned int dimension,
                  const unsigned int reflections)
  {
    std::vector<unsigned int> order(power(n, dimension));
    for (unsigned int i = 0; i < order.size(); ++i)
      for (unsigned int k = 0; k < dimension; ++k)
        {
          const unsigned int digit = i / power(n, k) % n;
          order[i] += ((reflections >> k & 1U) != 0 ? n - 1 - digit : digit) * power(n, k);
        }
    return order;
  }

  CellGeometry::CellGeometry(const Forest                    &forest_,
                             const Background                &background_,
                             const std::span<const CellPlace> places_,
                             const Frame                      frame_)
    : forest(forest_)
    , background(background_)
    , places(places_)
    , frame(frame_)
  {
  }

  unsigned int
  CellGeometry::boundary(const CellPlace &cell, const unsigned int face) const
  {
    if (!cell.octant.touches_tree_face(face))
      return interior_face;
    const unsigned int reflected = background.reflections[cell.octant.tree] >> face / 2 & 1U;
    return forest.coarse_mesh().cells[cell.octant.tree].boundaries[face ^ reflected];
  }

  CellInfo
  CellGeometry::info(const CellPlace &cell) const
  {
    const CoarseMesh::Cell &tree = forest.coarse_mesh().cells[cell.octant.tree];
    return {tree.shape,
            tree.map != nullptr,
            tree.region * background.n_phases + cell.phase,
            cell.octant.tree};
  }

  void
  CellGeometry::for_each_run(const std::span<const std::size_t>                       cells,
                             const std::size_t                                        n_points,
                             const std::function<void(std::span<const std::size_t>)> &visit) const
  {
    // This many points hide the cost of a call, and still stay in the cache.
    constexpr std::size_t enough = 1000;
    for (std::size_t first = 0, last = 0; first < cells.size(); first = last)
      {
        const unsigned int region = info(cells[first]).region;
        while (last < cells.size() && (last - first) * n_points < enough &&
               info(cells[last]).region == region)
          ++last;
        visit(cells.subspan(first, last - first));
      }
  }

  unsigned int
  CellGeometry::dimension() const
  {
    return forest.dimension();
  }

  std::size_t
  CellGeometry::n_cells() const
  {
    return places.size();
  }

  CellInfo
  CellGeometry::info(const std::size_t cell) const
  {
    return info(places[cell]);
  }

  bool
  CellGeometry::is_reflected(const CellPlace &cell, const unsigned int direction) const
  {
    return frame == Frame::reflected &&
           (background.reflections[cell.octant.tree] >> direction & 1U) != 0;
  }

  void
  CellGeometry::map(const std::size_t         cell,
                    std::span<const Point>    reference,
                    const std::span<Point>    positions,
                    const std::span<Jacobian> jacobians) const
  {
    const CellPlace   &place = places[cell];
    std::vector<Point> reflected;
    for (unsigned int d = 0; d < dimension(); ++d)
      if (is_reflected(place, d))
        {
          if (reflected.empty())
            reflected.assign(reference.begin(), reference.end());
          for (Point &point : reflected)
            point[d] = 1 - point[d];
          reference = reflected;
        }
    if (place.leaf == none)
      forest.map(background.reflect(place.octant), reference, positions, jacobians);
    else
      forest.map(place.leaf, reference, positions, jacobians);
    for (unsigned int d = 0; d < dimension(); ++d)
      if (is_reflected(place, d))
        for (Jacobian &jacobian : jacobians)
          jacobian.columns[d] = -1 * jacobian.columns[d];
  }

  bool
  CellGeometry::affine_map(const std::size_t cell, AffineMap &map) const
  {
    const CellPlace &place = places[cell];
    if (place.leaf == none || !forest.affine_map(place.leaf, map.origin, map.jacobian))
      return false;
    for (unsigned int d = 0; d < dimension(); ++d)
      if (is_reflected(place, d))
        {
          map.origin              = map.origin + map.jacobian.columns[d];
          map.jacobian.columns[d] = -1 * map.jacobian.columns[d];
        }
    return true;
  }

  GaussRules::GaussRules(const unsigned int dimension, const unsigned int n)
    : cell(collapsed_product(hypercube(dimension), interval(n)))
  {
    for (unsigned int face = 0; face < 2 * dimension; ++face)
      faces[face] = face_product(hypercube(dimension), face, interval(n));
  }
} // namespace lobatto::ldg::internal
