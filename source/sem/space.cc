#include <lobatto/base/parallel.h>
#include <lobatto/mesh/grading.h>

#include <algorithm>
#include <numeric>

#include "space.h"

namespace lobatto::internal::sem
{
  namespace
  {
    /// Slabs must give every rank a layer of cells; in 1D there is no other way to share them.
    bool
    suits_slabs(const TensorGrid &grid, const unsigned int refinements, const unsigned int ranks)
    {
      const unsigned int last = grid.mesh->dimension - 1;
      return last == 0 || (grid.lines[last].size() - 1) << refinements >= ranks;
    }

    /// The cells of a refined grid along one axis.
    struct Axis
    {
      /// The first node of each cell, and then the last node.
      std::vector<std::size_t> starts = {0, 0};

      /// The cells of this rank.
      std::size_t begin = 0;
      std::size_t end   = 1;

      unsigned int
      degree(const std::size_t cell) const
      {
        return static_cast<unsigned int>(starts[cell + 1] - starts[cell]);
      }

      std::size_t
      n_nodes() const
      {
        return starts[end] - starts[begin] + 1;
      }
    };

    Axis
    refine_axis(const std::vector<double> &lines,
                const unsigned int         refinements,
                const Space::Degrees      &degrees)
    {
      Axis axis{.starts = {0}, .end = (lines.size() - 1) << refinements};
      for (std::size_t coarse = 0; coarse + 1 < lines.size(); ++coarse)
        {
          const unsigned int degree =
            degrees(Point(std::midpoint(lines[coarse], lines[coarse + 1])));
          for (std::size_t child = 0; child < std::size_t(1) << refinements; ++child)
            axis.starts.push_back(axis.starts.back() + degree);
        }
      return axis;
    }

    std::vector<double>
    node_coordinates(const Axis                &axis,
                     const std::vector<double> &lines,
                     const unsigned int         refinements,
                     const std::vector<double> &reference)
    {
      std::vector<double> coordinates;
      for (std::size_t cell = axis.begin; cell < axis.end; ++cell)
        for (std::size_t i = cell == axis.begin ? 0 : 1; i < reference.size(); ++i)
          {
            const std::size_t coarse = cell >> refinements;
            const double place = static_cast<double>(cell - (coarse << refinements)) + reference[i];
            coordinates.push_back(
              std::lerp(lines[coarse], lines[coarse + 1], std::ldexp(place, -int(refinements))));
          }
      return coordinates;
    }
  } // namespace

  bool
  has_periodic_sides(const Problem &problem)
  {
    return std::ranges::count(
             problem.conditions(), BoundaryType::periodic, &BoundaryCondition::type) > 0;
  }

  Mesh::Mesh(const Problem &problem, MPI_Comm mpi_communicator)
    : communicator(mpi_communicator)
  {
    Problem graded = problem;
    if (problem.domain.point_refinements > 0 && !problem.domain.refine_at_points.empty())
      parallel::collectively(communicator, [&] {
        graded.mesh = std::make_shared<CoarseMesh>(
          internal::grade_toward_points(*problem.mesh, graded.domain, problem.conditions()));
        notes.assign(graded.mesh->notes.begin() + std::ssize(problem.mesh->notes),
                     graded.mesh->notes.end());
      });
    refinements = graded.domain.refinements;

    if (!has_periodic_sides(problem))
      grid = TensorGrid::find(*graded.mesh);
    if (grid && !suits_slabs(*grid, refinements, parallel::size(communicator)))
      grid.reset();
    if (!grid)
      forest = make_forest(graded, communicator);
  }

  Space::Space(const Mesh &mesh, const Degrees &degrees)
    : communicator(mesh.communicator)
    , coarse(mesh.grid ? mesh.grid->mesh : std::make_shared<CoarseMesh>(mesh.forest->coarse_mesh()))
  {
    dimension = coarse->dimension;
    const CoarseMeshMaps trees(*coarse);
    tree_maps.resize(trees.n_cells());
    for (std::size_t tree = 0; tree < tree_maps.size(); ++tree)
      if (AffineMap map; trees.affine_map(tree, map))
        tree_maps[tree] = map;
    if (mesh.grid)
      number_grid(*mesh.grid, mesh.refinements, degrees);
    else
      number_forest(*mesh.forest, degrees({}));
    n_global_cells = std::llround(parallel::sum(static_cast<double>(cells.size()), communicator));
    highest_degree =
      std::lround(parallel::max(bases.empty() ? 0 : bases.rbegin()->first, communicator));
  }

  std::vector<std::size_t>
  Space::form_batches(const std::vector<Octant> &octants, const std::vector<unsigned int> &degrees)
  {
    const auto kind = [&](const std::size_t i) {
      return std::pair(degrees[i], coarse->cells[octants[i].tree].region);
    };
    std::vector<std::size_t> order(octants.size());
    std::iota(order.begin(), order.end(), 0);
    if (!std::ranges::is_sorted(order, {}, kind))
      std::ranges::stable_sort(order, {}, kind);

    std::size_t size = 0;
    cells.reserve(order.size());
    for (const std::size_t i : order)
      {
        if (batches.empty() || batches.back().n_cells == lanes ||
            kind(i) != kind(order[cells.size() - 1]))
          {
            const Basis &basis = bases.try_emplace(degrees[i], dimension, degrees[i]).first->second;
            batches.push_back({cells.size(), 0, &basis, kind(i).second, size});
            size += batches.back().size();
          }
        Batch &batch = batches.back();
        ++batch.n_cells;
        batch.affine = batch.affine && tree_maps[octants[i].tree].has_value();
        cells.push_back({octants[i], static_cast<unsigned int>(batches.size() - 1)});
      }
    nodes.resize(size);
    return order;
  }

  void
  Space::number_forest(const Forest &forest, const unsigned int degree)
  {
    const NodeNumbers numbers = forest.number_nodes(degree);
    partition        = std::make_unique<Partition>(numbers.n_owned, numbers.ghosts, communicator);
    const auto order = form_batches(forest.cells(), std::vector(forest.cells().size(), degree));
    for (const Batch &batch : batches)
      for (std::size_t lane = 0, size = batch.basis->size; lane < lanes; ++lane)
        for (std::size_t q = 0; q < size; ++q)
          nodes[batch.offset + q * lanes + lane] =
            numbers.of_cells[order[batch.cell(lane)] * size + q];
  }

  void
  Space::number_grid(const TensorGrid &grid, const unsigned int refinements, const Degrees &degrees)
  {
    std::array<Axis, 3> axes;
    for (unsigned int d = 0; d < dimension; ++d)
      axes[d] = refine_axis(grid.lines[d], refinements, degrees);
    Axis             &cut    = axes[dimension - 1];
    const std::size_t layers = cut.end;
    const std::size_t rank   = parallel::rank(communicator);
    cut.begin                = layers * rank / parallel::size(communicator);
    cut.end                  = layers * (rank + 1) / parallel::size(communicator);

    // The last plane of nodes is the next rank's first.
    const std::size_t n_local =
      cut.begin == cut.end ? 0 : axes[0].n_nodes() * axes[1].n_nodes() * axes[2].n_nodes();
    const std::size_t          plane = n_local / cut.n_nodes();
    std::vector<std::uint64_t> ghosts(cut.end == layers ? 0 : plane);
    std::iota(ghosts.begin(), ghosts.end(), cut.starts[cut.end] * plane);
    partition = std::make_unique<Partition>(n_local - ghosts.size(), ghosts, communicator);

    const std::array<std::size_t, 3> strides = {
      1, axes[0].n_nodes(), axes[0].n_nodes() * axes[1].n_nodes()};
    std::vector<Octant>       octants;
    std::vector<unsigned int> cell_degrees;
    std::vector<std::size_t>  first_nodes;
    for (std::size_t k = axes[2].begin; k < axes[2].end; ++k)
      for (std::size_t j = axes[1].begin; j < axes[1].end; ++j)
        for (std::size_t i = axes[0].begin; i < axes[0].end; ++i)
          {
            const std::array place  = {i, j, k};
            Octant          &octant = octants.emplace_back(Octant{.level = refinements});
            std::size_t     &first  = first_nodes.emplace_back(0);
            for (unsigned int d = dimension; d-- > 0;)
              {
                octant.tree = octant.tree * (grid.lines[d].size() - 1) + (place[d] >> refinements);
                octant.position[d] = place[d] % (std::size_t(1) << refinements);
                first += (axes[d].starts[place[d]] - axes[d].starts[axes[d].begin]) * strides[d];
              }
            cell_degrees.push_back(axes[0].degree(i));
          }

    const std::vector<std::size_t> order = form_batches(octants, cell_degrees);
    for (const Batch &batch : batches)
      {
        std::array<std::uint32_t, lanes> firsts = {};
        for (std::size_t lane = 0; lane < lanes; ++lane)
          firsts[lane] = first_nodes[order[batch.cell(lane)]];
        for (std::size_t q = 0; q < batch.basis->size; ++q)
          {
            const auto [i, j, k]      = batch.basis->index(q);
            const std::uint32_t shift = i + j * strides[1] + k * strides[2];
            for (std::size_t lane = 0; lane < lanes; ++lane)
              nodes[batch.offset + q * lanes + lane] = firsts[lane] + shift;
          }
      }
    for (unsigned int d = 0; d < dimension && dimension > 1; ++d)
      node_lines[d] =
        node_coordinates(axes[d], grid.lines[d], refinements, batches[0].basis->rule.points);
  }

  unsigned int
  Space::boundary(const std::size_t cell, const unsigned int face) const
  {
    const Octant &octant = cells[cell].octant;
    return octant.touches_tree_face(face) ? coarse->cells[octant.tree].boundaries[face]
                                          : interior_face;
  }

  AffineMap
  Space::affine_map(const std::size_t cell) const
  {
    const Octant &octant = cells[cell].octant;
    AffineMap     map    = *tree_maps[octant.tree];
    map.origin           = map.origin + map.jacobian.apply(octant.to_tree(Point()));
    for (unsigned int d = 0; d < dimension; ++d)
      map.jacobian.columns[d] = octant.size() * map.jacobian.columns[d];
    return map;
  }

  void
  Space::map(const std::size_t            cell,
             const std::span<const Point> reference,
             const std::span<Point>       positions,
             const std::span<Jacobian>    jacobians) const
  {
    if (!batch_of(cell).affine)
      return map_octant(*coarse, cells[cell].octant, reference, positions, jacobians);
    const AffineMap affine = affine_map(cell);
    std::ranges::fill(jacobians, affine.jacobian);
    std::ranges::transform(reference, positions.begin(), [&](const Point &point) {
      return affine.origin + affine.jacobian.apply(point);
    });
  }
} // namespace lobatto::internal::sem
