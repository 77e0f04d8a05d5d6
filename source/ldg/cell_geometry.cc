#include <algorithm>

#include "cell_geometry.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    constexpr unsigned int interior = 6;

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

  void
  Coordinates::clear()
  {
    for (unsigned int k = 0; k < 3; ++k)
      {
        positions[k].clear();
        normals[k].clear();
      }
  }

  void
  Coordinates::add(const Point &position)
  {
    for (unsigned int k = 0; k < 3; ++k)
      positions[k].push_back(position[k]);
  }

  void
  Coordinates::add(const Point &position, const Point &normal)
  {
    add(position);
    for (unsigned int k = 0; k < 3; ++k)
      normals[k].push_back(normal[k]);
  }

  Locations
  Coordinates::at(const double time) const
  {
    Locations locations{.time = time};
    for (unsigned int k = 0; k < 3; ++k)
      {
        locations.position[k] = positions[k].empty() ? nullptr : positions[k].data();
        locations.normal[k]   = normals[k].empty() ? nullptr : normals[k].data();
      }
    return locations;
  }

  std::vector<double>
  Coordinates::values_of(const Field &field, const double time) const
  {
    std::vector<double> values(size());
    field.evaluate(at(time), values);
    return values;
  }

  CellGeometry::CellGeometry(const Forest      &its_forest,
                             const Background  &its_background,
                             const unsigned int n)
    : forest(its_forest)
    , background(its_background)
  {
    const unsigned int d = forest.dimension();
    for (unsigned int reflections = 0; reflections < 1U << d; ++reflections)
      for (unsigned int part = 0; part <= interior; part = part + 1 == 2 * d ? interior : part + 1)
        {
          std::vector<Rule1D> rules(d, {interval(n).points, {}});
          if (part != interior)
            rules[part / 2].points = {static_cast<double>(part % 2)};
          for (unsigned int k = 0; k < d; ++k)
            for (double &x : rules[k].points)
              x = (reflections >> k & 1U) != 0 ? 1 - x : x;
          reference[reflections][part] = tensor_product(rules).points;
        }
  }

  unsigned int
  CellGeometry::boundary(const CellPlace &cell, const unsigned int face) const
  {
    if (!cell.octant.touches_tree_face(face))
      return interior_face;
    const unsigned int reflected = background.reflections[cell.octant.tree] >> face / 2 & 1U;
    return forest.coarse_mesh().cells[cell.octant.tree].boundaries[face ^ reflected];
  }

  void
  CellGeometry::map(const CellPlace &cell, const unsigned int part)
  {
    const unsigned int        reflections = background.reflections[cell.octant.tree];
    const std::vector<Point> &points      = reference[reflections][part];
    positions.resize(points.size());
    matrices.resize(points.size());
    if (cell.leaf == none)
      forest.map(background.reflect(cell.octant), points, positions, matrices);
    else
      forest.map(cell.leaf, points, positions, matrices);
  }

  void
  CellGeometry::add_points(const CellPlace &cell, Coordinates &points)
  {
    const std::vector<Point> &nodes = reference[background.reflections[cell.octant.tree]][interior];
    Point                     origin;
    Jacobian                  jacobian;
    const bool affine = cell.leaf != none && forest.affine_map(cell.leaf, origin, jacobian);
    if (!affine)
      map(cell, interior);
    for (unsigned int k = 0; k < forest.dimension(); ++k)
      {
        points.positions[k].resize(points.positions[k].size() + nodes.size());
        double *const x = &points.positions[k].back() + 1 - nodes.size();
        const Point   row(jacobian.columns[0][k], jacobian.columns[1][k], jacobian.columns[2][k]);
        for (std::size_t q = 0; q < nodes.size(); ++q)
          x[q] = affine ? origin[k] + dot(row, nodes[q]) : positions[q][k];
      }
  }

  std::span<const Jacobian>
  CellGeometry::jacobians(const CellPlace &cell)
  {
    Point origin;
    matrices.resize(1);
    if (cell.leaf == none || !forest.affine_map(cell.leaf, origin, matrices[0]))
      map(cell, interior);
    for (unsigned int k = 0; k < forest.dimension(); ++k)
      if ((background.reflections[cell.octant.tree] >> k & 1U) != 0)
        for (Jacobian &matrix : matrices)
          matrix.columns[k] = -1 * matrix.columns[k];
    return matrices;
  }

  void
  CellGeometry::face_points(const CellPlace     &cell,
                            const unsigned int   face,
                            Coordinates         &points,
                            std::vector<double> &areas)
  {
    map(cell, face);
    Point outward;
    outward[face / 2] =
      (face % 2 ^ (background.reflections[cell.octant.tree] >> face / 2 & 1U)) == 0 ? -1 : 1;
    points.clear();
    areas.clear();
    for (std::size_t q = 0; q < positions.size(); ++q)
      {
        const Point normal = matrices[q].apply_cofactor(outward);
        areas.push_back(norm(normal));
        points.add(positions[q], (1 / areas.back()) * normal);
      }
  }

  void
  CellGeometry::for_each_run(
    const std::span<const CellPlace>                                          cells,
    const std::function<void(std::size_t, std::size_t, const Coordinates &)> &visit)
  {
    constexpr std::size_t enough = 1000;
    Coordinates           points;
    for (std::size_t first = 0, last = 0; first < cells.size(); first = last)
      {
        points.clear();
        while (last < cells.size() && points.size() < enough &&
               region(cells[last]) == region(cells[first]))
          add_points(cells[last++], points);
        visit(first, last, points);
      }
  }
} // namespace lobatto::ldg::internal
