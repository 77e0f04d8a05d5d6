#include <lobatto/base/exchange.h>

#include <metis.h>

#include <algorithm>
#include <numeric>

#include "geometry.h"
#include "tree.h"

namespace lobatto::internal::hps
{
  namespace
  {
    /// A node in a list in which children come right before their parent, as ranks exchange it.
    struct ListedNode
    {
      unsigned int begin        = 0;
      unsigned int end          = 0;
      unsigned int rank         = 0;
      bool         forks        = false;
      bool         has_children = false;
    };

    /// Makes only the cuts on the way to one rank's cells, and those within them. A node that spans
    /// several ranks is listed by the last, so the lists of all ranks in turn are the whole tree.
    class Builder
    {
    public:
      Builder(const CoarseMesh                &mesh,
              const std::vector<unsigned int> &cell_degrees,
              const unsigned int               this_rank,
              const bool                       use_graph)
        : degrees(cell_degrees)
        , own_rank(this_rank)
        , edges(mesh)
        , order(mesh.cells.size())
        , places(mesh.cells.size(), outside)
        , with_graph(use_graph)
      {
        std::iota(order.begin(), order.end(), 0U);
        for (const CoarseMesh::Cell &cell : mesh.cells)
          centres.push_back(centre_of(mesh, cell));
      }

      void
      build(const unsigned int begin,
            const unsigned int end,
            const unsigned int rank,
            const unsigned int ranks,
            const unsigned int threads)
      {
        if (own_rank < rank || own_rank >= rank + ranks)
          return;
        ListedNode                    node{begin, end, rank};
        const std::span<unsigned int> cells(&order[begin], end - begin);
        // At low degrees a merge of two cells would be all overhead.
        const unsigned int degree = degrees[cells[0]];
        const unsigned int few    = ranks > 1     ? 1
                                    : degree <= 2 ? 16
                                    : degree <= 8 ? 4
                                    : threads > 1 ? 1
                                                  : 2;
        node.has_children         = cells.size() > few;
        if (node.has_children)
          {
            const unsigned int workers = ranks > 1 ? ranks : threads;
            const unsigned int second  = workers / 2;
            const unsigned int first   = workers - second;
            share                      = workers > 1 ? double(first) / workers : 0.5;
            strictness                 = workers > 1 ? 10 : 2;
            const unsigned int middle  = begin + bisect(cells);
            node.forks                 = ranks == 1 && threads > 1;
            if (ranks > 1)
              {
                build(begin, middle, rank, first, threads);
                build(middle, end, rank + first, second, threads);
              }
            else
              {
                build(begin, middle, rank, 1, first);
                build(middle, end, rank, 1, std::max(second, 1U));
              }
          }
        if (own_rank + 1 < rank + ranks)
          return;
        listed_nodes.push_back(node);
        if (!node.has_children)
          listed_cells.insert(listed_cells.end(), cells.begin(), cells.end());
      }

      /// This rank's parts of Tree::nodes and Tree::order.
      std::vector<ListedNode>   listed_nodes;
      std::vector<unsigned int> listed_cells;

    private:
      static constexpr unsigned int outside = Edges::none;

      /// The cells in a new order, of which the first `count` make one half.
      struct Cut
      {
        std::vector<unsigned int> cells;
        std::size_t               count = 0;
        double                    cost  = std::numeric_limits<double>::max();
      };

      double
      work(const unsigned int cell) const
      {
        const double size = degrees[cell] + 1;
        return size * size * size;
      }

      /// Calls visit(place, unknowns on the edge) for the neighbours that have a place.
      template <typename Visit>
      void
      for_neighbours(const unsigned int cell, const Visit &visit) const
      {
        for (const unsigned int edge : edges.of_cell[cell])
          if (edge != Edges::none && edges.cells[edge][1] != Edges::none)
            if (const unsigned int other = edges.cells[edge][0] + edges.cells[edge][1] - cell;
                places[other] != outside)
              visit(places[other], std::min(degrees[cell], degrees[other]));
      }

      /// Tries each place at which the list can be cut in two.
      void
      consider(const std::vector<unsigned int> &cells, Cut &best)
      {
        double total = 0;
        for (unsigned int i = 0; i < cells.size(); ++i)
          {
            places[cells[i]] = i;
            total += work(cells[i]);
          }
        const double before = best.cost;
        double       length = 0;
        double       passed = 0;
        for (unsigned int i = 0; i + 1 < cells.size(); ++i)
          {
            for_neighbours(cells[i], [&](const unsigned int place, const double unknowns) {
              length += place > i ? unknowns : -unknowns;
            });
            passed += work(cells[i]);
            // Beyond a split of two to one, balance comes first.
            const double imbalance = std::abs(passed / total - share);
            const double cost =
              (length + 1) * (1 + strictness * imbalance) + 1e12 * std::max(imbalance - 0.17, 0.);
            if (cost < best.cost)
              {
                best.cost  = cost;
                best.count = i + 1;
              }
          }
        if (best.cost < before)
          best.cells = cells;
      }

      /// With the two parts that METIS finds one after the other. The cells must have their places.
      std::vector<unsigned int>
      graph_order(std::vector<unsigned int> cells) const
      {
        double total = 0;
        for (const unsigned int cell : cells)
          total += work(cell);
        std::vector<idx_t> starts = {0};
        std::vector<idx_t> neighbours;
        std::vector<idx_t> lengths;
        std::vector<idx_t> weights;
        weights.reserve(cells.size());
        for (const unsigned int cell : cells)
          {
            for_neighbours(cell, [&](const unsigned int place, const unsigned int unknowns) {
              neighbours.push_back(static_cast<idx_t>(place));
              lengths.push_back(static_cast<idx_t>(unknowns));
            });
            starts.push_back(static_cast<idx_t>(neighbours.size()));
            weights.push_back(1 + static_cast<idx_t>(1e7 * work(cell) / total));
          }
        auto       size   = static_cast<idx_t>(cells.size());
        idx_t      one    = 1;
        idx_t      two    = 2;
        idx_t      cut    = 0;
        std::array shares = {static_cast<real_t>(share), static_cast<real_t>(1 - share)};
        std::array<idx_t, METIS_NOPTIONS> options = {};
        std::vector<idx_t>                parts(cells.size());
        METIS_SetDefaultOptions(options.data());
        options[METIS_OPTION_SEED]    = 1;
        options[METIS_OPTION_UFACTOR] = strictness > 2 ? 20 : 100;
        if (!neighbours.empty() && METIS_PartGraphRecursive(&size,
                                                            &one,
                                                            starts.data(),
                                                            neighbours.data(),
                                                            weights.data(),
                                                            nullptr,
                                                            lengths.data(),
                                                            &two,
                                                            shares.data(),
                                                            nullptr,
                                                            options.data(),
                                                            &cut,
                                                            parts.data()) == METIS_OK)
          std::stable_partition(cells.begin(), cells.end(), [&](const unsigned int c) {
            return parts[places[c]] == 0;
          });
        return cells;
      }

      /// Reorders the cells, and returns the size of the first half.
      std::size_t
      bisect(const std::span<unsigned int> cells)
      {
        Cut                       best;
        std::vector<unsigned int> sorted(cells.begin(), cells.end());
        for (unsigned int axis = 0; axis < 2; ++axis)
          {
            std::ranges::sort(sorted, {}, [&](const unsigned int c) { return centres[c][axis]; });
            consider(sorted, best);
          }
        if (with_graph && cells.size() > 32)
          consider(graph_order(sorted), best);
        for (const unsigned int cell : cells)
          places[cell] = outside;
        std::ranges::copy(best.cells, cells.begin());
        return best.count;
      }

      const std::vector<unsigned int> &degrees;
      unsigned int                     own_rank;
      Edges                            edges;
      std::vector<unsigned int>        order;
      std::vector<Point>               centres;

      /// The places of the cells being split, in the list last considered.
      std::vector<unsigned int> places;
      bool                      with_graph;

      /// The part of the work that the first half should get, and the price of missing it.
      double share      = 0.5;
      double strictness = 0;
    };
  } // namespace

  Tree::Tree(const CoarseMesh                &mesh,
             const std::vector<unsigned int> &degrees,
             MPI_Comm                         communicator,
             const unsigned int               threads,
             const bool                       use_graph)
  {
    const auto              size = static_cast<unsigned int>(mesh.cells.size());
    std::vector<ListedNode> own_nodes;
    parallel::collectively(communicator, [&] {
      Builder builder(mesh, degrees, parallel::rank(communicator), use_graph);
      builder.build(0, size, 0, parallel::size(communicator), threads);
      own_nodes = std::move(builder.listed_nodes);
      order     = std::move(builder.listed_cells);
    });
    order = parallel::all_gather(order, communicator);

    std::vector<unsigned int> without_parent;
    for (const ListedNode &listed : parallel::all_gather(own_nodes, communicator))
      {
        const auto children = without_parent.end() - (listed.has_children ? 2 : 0);
        nodes.push_back({listed.begin,
                         listed.end,
                         std::vector(children, without_parent.end()),
                         listed.rank,
                         listed.forks});
        without_parent.erase(children, without_parent.end());
        without_parent.push_back(nodes.size() - 1);
      }
    nodes.push_back({0, size, without_parent});
  }

  unsigned int
  Tree::lowest_with(const unsigned int first, const unsigned int last) const
  {
    unsigned int index = nodes.back().children[0];
    while (!nodes[index].children.empty())
      {
        const std::vector<unsigned int> &children = nodes[index].children;
        const unsigned int               middle   = nodes[children[0]].end;
        if (first < middle && last >= middle)
          break;
        index = children[first < middle ? 0 : 1];
      }
    return index;
  }
} // namespace lobatto::internal::hps
