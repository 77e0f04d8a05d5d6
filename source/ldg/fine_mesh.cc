#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/mesh/cut_quadrature.h>
#include <lobatto/physics/solution_field.h>

#include <algorithm>
#include <numeric>

#include "discretise.h"
#include "fine_mesh.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    using Lists = std::map<unsigned int, std::vector<std::uint32_t>>;
    using Visit = std::function<void(std::uint32_t, Buffer &)>;

    void
    pass(const Lists &from,
         const Lists &to,
         const Visit &put,
         const Visit &get,
         MPI_Comm     communicator)
    {
      Buffers buffers;
      for (const auto &[rank, children] : from)
        for (const std::uint32_t child : children)
          put(child, buffers[rank]);
      for (auto &[rank, buffer] : deliver(std::move(buffers), communicator))
        for (const std::uint32_t child : to.at(rank))
          get(child, buffer);
    }

    /// Parts below this share of their cell join a neighbour.
    constexpr double small_share = 0.5;

    /// The state of a part while hosts are chosen.
    struct Choice
    {
      Parent parent;
      double share   = 1;
      bool   settled = true;
    };

    /// Each unsettled part follows the settled neighbour with which it shares most surface.
    void
    follow_neighbours(const LevelMesh &parts, std::vector<Choice> &choices)
    {
      std::map<std::uint32_t, std::tuple<double, ElementId, std::uint32_t>> best;
      for (const Link &link : parts.links)
        for (const auto &[own, other] :
             {std::pair(link.donor, link.receiver), {link.receiver, link.donor}})
          if (own < parts.n_owned && !choices[own].settled && choices[other].settled &&
              !link.periodic && link.receiver_direction != curved)
            best[own] = std::max(
              best[own],
              {total(link.surface->rule, surface_measure::plain), parts.elements[other].id, other});
      for (const auto &[own, neighbour] : best)
        {
          choices[own].parent  = choices[std::get<2>(neighbour)].parent;
          choices[own].settled = true;
        }
      parts.share(choices);
    }

    /// Along a filament all parts are small; those larger than their neighbours become hosts.
    void
    settle_largest(const LevelMesh &parts, std::vector<Choice> &choices)
    {
      std::vector<bool> beaten(choices.size());
      const auto        rank = [&](const std::uint32_t e) {
        return std::pair(choices[e].share, parts.elements[e].id);
      };
      for (const Link &link : parts.links)
        if (!choices[link.donor].settled && !choices[link.receiver].settled && !link.periodic &&
            link.receiver_direction != curved)
          beaten[rank(link.donor) < rank(link.receiver) ? link.donor : link.receiver] = true;
      for (std::size_t e = 0; e < parts.n_owned; ++e)
        choices[e].settled = choices[e].settled || !beaten[e];
      parts.share(choices);
    }
  } // namespace

  FineMesh::FineMesh(std::shared_ptr<const Forest> forest,
                     const Problem                &problem,
                     const unsigned int            degree,
                     const Options                &options,
                     OperatorSummary              &summary)
  {
    const std::shared_ptr<Background> background = orient_trees(*forest);
    if (problem.geometry.has_level_set())
      {
        background->boxes    = tree_boxes(forest->coarse_mesh(), problem.geometry);
        background->n_phases = problem.geometry.n_phases();
        background->isotropic =
          std::ranges::all_of(problem.equations(), [](const Equation &equation) {
            return equation.diffusion.size() == 1;
          });
      }
    mesh  = connect_cells(*forest, background, degree + 1);
    parts = std::make_shared<Parts>(Parts{std::move(forest), background, mesh.n});
    std::vector<CellPlace> places(mesh.n_owned);
    for (std::uint32_t e = 0; e < mesh.n_owned; ++e)
      places[e] = {mesh.elements[e].id.octant, e};
    fetch_fields(problem, CellGeometry(*parts->forest, *background, places));
    if (problem.geometry.has_level_set())
      {
        cut_cells(*this, problem, options, summary);
        return;
      }

    parts->places = std::move(places);
    parts->list.resize(mesh.n_owned);
    std::vector<std::size_t> all(mesh.n_owned);
    std::iota(all.begin(), all.end(), 0);
    parallel::collectively(mesh.communicator(), [&] {
      discretise_cells(
        *parts->forest, WeakForm(problem), options, parts->places, all, mesh, &summary);
    });
    mesh.share(mesh.elements);
    parent_map.parents.resize(mesh.n_owned);
    std::iota(parent_map.parents.begin(), parent_map.parents.end(), 0);
  }

  void
  FineMesh::to_elements(const Visit &put, const Visit &get) const
  {
    pass(parent_map.sent, parent_map.received, put, get, mesh.communicator());
  }

  void
  FineMesh::to_parts(const Visit &put, const Visit &get) const
  {
    pass(parent_map.received, parent_map.sent, put, get, mesh.communicator());
  }

  std::vector<Box>
  tree_boxes(const CoarseMesh &mesh, const Geometry &geometry)
  {
    const unsigned int n_vertices = 1U << mesh.dimension;
    std::vector<Box>   boxes;
    for (const CoarseMesh::Cell &cell : mesh.cells)
      {
        const Box box{mesh.vertices[cell.vertices[0]],
                      mesh.vertices[cell.vertices[n_vertices - 1]]};
        bool      is_box = cell.shape == hypercube(mesh.dimension) && !cell.map;
        for (unsigned int v = 0; v < n_vertices; ++v)
          for (unsigned int k = 0; k < mesh.dimension; ++k)
            is_box = is_box && std::abs(mesh.vertices[cell.vertices[v]][k] -
                                        ((v >> k & 1U) != 0 ? box.upper : box.lower)[k]) <
                                 1e-13 * box.extent(k);
        if (!is_box)
          throw InputError(geometry.domain_level_set ? "Geometry/Domain level set"
                                                     : "Geometry/Interface level set",
                           "level sets cut a mesh of boxes; use Mesh/Shape = box");
        boxes.push_back(box);
      }
    return boxes;
  }

  std::vector<Parent>
  choose_hosts(const LevelMesh &parts)
  {
    std::vector<Parent> parents = same_elements(parts);
    std::vector<Choice> choices(parts.n_owned);
    for (std::size_t e = 0; e < parts.n_owned; ++e)
      {
        const Element &part  = parts.elements[e];
        const double   share = part.general ? total(part.data->rule, volume_measure::plain) /
                                              parts.background->box(part.id.octant).measure()
                                            : 1;
        choices[e]           = {parents[e], share, share >= small_share};
      }
    parts.share(choices);
    const auto any_unsettled = [&] {
      return parallel::any(!std::all_of(choices.begin(),
                                        choices.begin() + parts.n_owned,
                                        [](const Choice &c) { return c.settled; }),
                           parts.communicator());
    };
    while (any_unsettled())
      {
        // A part at a vertex is as many faces from the cell across it as there are dimensions.
        for (unsigned int step = 0; step < parts.dimension(); ++step)
          follow_neighbours(parts, choices);
        settle_largest(parts, choices);
      }
    for (std::size_t e = 0; e < parts.n_owned; ++e)
      parents[e] = choices[e].parent;
    return parents;
  }

  std::vector<unsigned int>
  cut_cell_weights(const Forest &forest, const Problem &problem)
  {
    const Background             background{.dimension = forest.dimension(),
                                            .boxes = tree_boxes(forest.coarse_mesh(), problem.geometry)};
    const CutQuadratureGenerator generator(problem, 1);
    std::vector<unsigned int>    weights;
    for (const Octant &octant : forest.cells())
      {
        const Box box = background.box(octant);
        weights.push_back(
          std::array{10U, 10U, 1U, 300U}.at(generator.classify(box.lower, box.upper)));
      }
    return weights;
  }
} // namespace lobatto::ldg::internal
