#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/mesh/connectivity.h>
#include <lobatto/mesh/distributed_triangles.h>
#include <lobatto/mesh/locate.h>
#include <lobatto/mesh/split.h>

#include <algorithm>

#include "triangle_refinement.h"

namespace lobatto
{
  namespace
  {
    using internal::Target;
    using internal::Triangle;

    constexpr unsigned int none = std::numeric_limits<unsigned int>::max();

    /// The layers of cells around a point in which bisection may spread.
    constexpr unsigned int bisection_layers = 4;

    /// Reference coordinates have 53 bits, and bisection may spend more than one on a halving.
    constexpr unsigned int most_halvings = 44;

    /// The new vertex on each edge, in a list for each of the edges' lower vertices.
    class Midpoints
    {
    public:
      explicit Midpoints(DistributedTriangles &refined)
        : mesh(refined)
        , heads(refined.vertices.size(), none)
      {
      }

      unsigned int
      on(const Triangle &cell, const unsigned int face)
      {
        const auto [low, high] = std::minmax(cell.vertices[face], cell.vertices[(face + 1) % 3]);
        for (unsigned int k = heads[low]; k != none; k = edges[k].next)
          if (edges[k].high == high)
            return edges[k].midpoint;
        edges.push_back({high, internal::add_midpoint(mesh, cell, face), heads[low]});
        heads[low] = edges.size() - 1;
        return edges.back().midpoint;
      }

    private:
      struct Edge
      {
        unsigned int high;
        unsigned int midpoint;
        unsigned int next;
      };

      DistributedTriangles     &mesh;
      std::vector<unsigned int> heads;
      std::vector<Edge>         edges;
    };

    std::vector<Target>
    locate_targets(const CoarseMesh &coarse, const Domain &domain)
    {
      std::vector<Target> targets;
      if (domain.point_refinements == 0)
        return targets;
      if (domain.refinements + domain.point_refinements > most_halvings)
        throw InputError("Mesh/Point refinements",
                         "double precision allows at most " + std::to_string(most_halvings) +
                           " refinements in all");
      for (const Point &point : domain.refine_at_points)
        {
          const std::optional<CellPoint> found = locate(coarse, point);
          if (!found)
            throw InputError("Mesh/Refine at points",
                             "the point " + format_point(point, 2) + " lies outside the domain");
          // A point typed with a few decimals means the vertex or face that it is so close to.
          Point weights(1 - found->reference[0] - found->reference[1],
                        found->reference[0],
                        found->reference[1]);
          for (double &weight : weights)
            weight = weight < 1e-4 ? 0 : weight;
          targets.push_back(
            {static_cast<unsigned int>(found->cell),
             (1 / (weights[0] + weights[1] + weights[2])) * Point(weights[1], weights[2])});
        }
      return targets;
    }

    void
    copy_coarse_cells(DistributedTriangles &mesh, std::vector<Target> &targets)
    {
      mesh.vertices = mesh.coarse.vertices;
      mesh.cells.reserve(mesh.coarse.cells.size());
      for (const unsigned int index : bisection_order(mesh.coarse))
        {
          const CoarseMesh::Cell &coarse = mesh.coarse.cells[index];
          for (Target &target : targets)
            if (target.coarse_cell == index)
              target.holder = mesh.cells.size();
          mesh.cells.push_back(
            {.vertices    = {coarse.vertices[0], coarse.vertices[1], coarse.vertices[2]},
             .boundaries  = {coarse.boundaries[0], coarse.boundaries[1], coarse.boundaries[2]},
             .id          = static_cast<unsigned int>(mesh.cells.size()),
             .coarse_cell = index,
             .corners     = {{{0, 0}, {1, 0}, {0, 1}}}});
        }
    }

    /// Child v lies at vertex v, and the last in the middle.
    void
    halve_every_cell(DistributedTriangles &mesh, std::vector<Target> &targets)
    {
      Midpoints             midpoints(mesh);
      std::vector<Triangle> children;
      children.reserve(4 * mesh.cells.size());
      for (const Triangle &cell : mesh.cells)
        {
          Triangle middle = cell;
          middle.id       = 4 * cell.id + 3;
          middle.boundaries.fill(interior_face);
          for (unsigned int face = 0; face < 3; ++face)
            {
              middle.vertices[(face + 2) % 3] = midpoints.on(cell, face);
              middle.corners[(face + 2) % 3]  = internal::reference_midpoint(cell, face);
            }
          for (unsigned int v = 0; v < 3; ++v)
            {
              Triangle &child               = children.emplace_back(cell);
              child.id                      = 4 * cell.id + v;
              child.boundaries[(v + 1) % 3] = interior_face;
              for (const unsigned int w : {(v + 1) % 3, (v + 2) % 3})
                {
                  child.vertices[w] = middle.vertices[3 - v - w];
                  child.corners[w]  = middle.corners[3 - v - w];
                }
            }
          children.push_back(middle);
        }
      mesh.cells = std::move(children);

      for (Target &target : targets)
        {
          const std::size_t first = target.holder *= 4;
          for (std::size_t child = 1; child < 4; ++child)
            target.consider(mesh.cells, first + child);
        }
    }

    /// Also flags the cells that share a vertex with a flagged one.
    void
    grow(const DistributedTriangles &mesh, std::vector<bool> &flags)
    {
      std::vector<bool> touched(mesh.vertices.size());
      for (std::size_t cell = 0; cell < flags.size(); ++cell)
        if (flags[cell])
          for (const unsigned int vertex : mesh.cells[cell].vertices)
            touched[vertex] = true;
      for (std::size_t cell = 0; cell < flags.size(); ++cell)
        flags[cell] = std::ranges::any_of(
          mesh.cells[cell].vertices, [&](const unsigned int vertex) { return touched[vertex]; });
    }

    std::vector<bool>
    cells_around(const DistributedTriangles &mesh,
                 const std::vector<Target>  &targets,
                 const unsigned int          layers)
    {
      std::vector<bool> flags(mesh.cells.size());
      for (const Target &target : targets)
        flags[target.holder] = true;
      for (unsigned int layer = 0; layer < layers && !targets.empty(); ++layer)
        grow(mesh, flags);
      return flags;
    }

    /// Drops the cells that are far from both the wanted ones and the targets, and their vertices.
    void
    keep_neighbourhood(DistributedTriangles                        &mesh,
                       std::vector<Target>                         &targets,
                       const std::function<bool(const Triangle &)> &is_wanted)
    {
      std::vector<bool> kept(mesh.cells.size());
      std::transform(mesh.cells.begin(), mesh.cells.end(), kept.begin(), is_wanted);
      if (std::find(kept.begin(), kept.end(), false) == kept.end())
        return;
      grow(mesh, kept);
      // With one more layer, every rank computes the same vertices for bisection to look at.
      const std::vector<bool> near_targets = cells_around(mesh, targets, bisection_layers + 1);

      std::vector<unsigned int> new_vertex(mesh.vertices.size(), none);
      std::vector<unsigned int> new_cell(mesh.cells.size(), none);
      std::vector<Point>        vertices;
      std::vector<Triangle>     cells;
      for (std::size_t index = 0; index < kept.size(); ++index)
        if (kept[index] || near_targets[index])
          {
            new_cell[index] = cells.size();
            for (unsigned int &vertex : cells.emplace_back(mesh.cells[index]).vertices)
              {
                if (new_vertex[vertex] == none)
                  {
                    new_vertex[vertex] = vertices.size();
                    vertices.push_back(mesh.vertices[vertex]);
                  }
                vertex = new_vertex[vertex];
              }
          }
      for (Target &target : targets)
        target.holder = new_cell[target.holder];
      mesh.vertices = std::move(vertices);
      mesh.cells    = std::move(cells);
    }
  } // namespace

  std::array<double, 2>
  internal::reference_midpoint(const Triangle &cell, const unsigned int face)
  {
    const std::array<double, 2> &start = cell.corners[face];
    const std::array<double, 2> &end   = cell.corners[(face + 1) % 3];
    return {(start[0] + end[0]) / 2, (start[1] + end[1]) / 2};
  }

  unsigned int
  internal::add_midpoint(DistributedTriangles &mesh, const Triangle &cell, const unsigned int face)
  {
    Point position =
      0.5 * (mesh.vertices[cell.vertices[face]] + mesh.vertices[cell.vertices[(face + 1) % 3]]);
    if (mesh.is_curved(cell))
      {
        const auto [x, y] = reference_midpoint(cell, face);
        mesh.coarse.map(cell.coarse_cell, std::array{Point(x, y)}, {&position, 1}, {});
      }
    mesh.vertices.push_back(position);
    return mesh.vertices.size() - 1;
  }

  DistributedTriangles::DistributedTriangles(const CoarseMesh &mesh,
                                             const Domain     &domain,
                                             MPI_Comm          mpi_communicator)
    : communicator(mpi_communicator)
    , coarse(split_into_triangles(
        mesh,
        domain.file.empty() && domain.shape == Shape::box ? Diagonal::box : Diagonal::best))
  {
    if (expected_cells(mesh, domain) > 2e9)
      throw InputError("Mesh/Refinements", "the mesh would have over two billion cells");
    std::vector<Target> targets = locate_targets(coarse, domain);
    copy_coarse_cells(*this, targets);

    // Ranks own equal ranges of the ids after uniform refinement.
    const unsigned int rank    = parallel::rank(communicator);
    const std::size_t  n_ranks = parallel::size(communicator);
    n_global                   = cells.size() << (2 * domain.refinements);
    const auto owner_of        = [&](const std::size_t id) {
      return static_cast<unsigned int>(id * n_ranks / n_global);
    };
    for (unsigned int level = 0; level < domain.refinements; ++level)
      {
        const std::size_t descendants = std::size_t(1) << (2 * (domain.refinements - level));
        keep_neighbourhood(*this, targets, [&](const Cell &cell) {
          return owner_of(cell.id * descendants) <= rank &&
                 rank <= owner_of((cell.id + 1) * descendants - 1);
        });
        halve_every_cell(*this, targets);
      }
    for (Cell &cell : cells)
      cell.owner = owner_of(cell.id);

    if (!targets.empty())
      internal::refine_toward(
        *this, targets, domain.point_refinements, cells_around(*this, targets, bisection_layers));
    targets.clear();

    const auto is_owned = [rank](const Cell &cell) { return cell.owner == rank; };
    keep_neighbourhood(*this, targets, is_owned);
    n_owned = std::stable_partition(cells.begin(), cells.end(), is_owned) - cells.begin();
  }

  double
  DistributedTriangles::expected_cells(const CoarseMesh &mesh, const Domain &domain)
  {
    const auto n_quadrilaterals =
      std::ranges::count(mesh.cells, CellShape::quadrilateral, &CoarseMesh::Cell::shape);
    return static_cast<double>(mesh.cells.size() + n_quadrilaterals) *
             std::pow(4., domain.refinements) +
           20. * domain.point_refinements * static_cast<double>(domain.refine_at_points.size());
  }

  void
  DistributedTriangles::map(const Cell                  &cell,
                            const std::span<const Point> reference,
                            const std::span<Point>       positions,
                            const std::span<Jacobian>    jacobians) const
  {
    std::array<Point, 3> corners;
    for (unsigned int v = 0; v < 3; ++v)
      corners[v] = is_curved(cell) ? Point(cell.corners[v][0], cell.corners[v][1])
                                   : vertices[cell.vertices[v]];
    const Jacobian affine{{corners[1] - corners[0], corners[2] - corners[0], Point(0, 0, 1)}};
    for (std::size_t i = 0; i < reference.size(); ++i)
      positions[i] =
        corners[0] + reference[i][0] * affine.columns[0] + reference[i][1] * affine.columns[1];
    if (!is_curved(cell))
      {
        std::ranges::fill(jacobians, affine);
        return;
      }

    coarse.map(
      cell.coarse_cell, std::vector(positions.begin(), positions.end()), positions, jacobians);
    for (Jacobian &jacobian : jacobians)
      jacobian.columns = {
        jacobian.apply(affine.columns[0]), jacobian.apply(affine.columns[1]), affine.columns[2]};
  }
} // namespace lobatto
