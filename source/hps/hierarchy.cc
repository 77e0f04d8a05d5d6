#include <lobatto/base/parallel.h>
#include <lobatto/base/progress.h>
#include <lobatto/base/threads.h>

#include <algorithm>
#include <map>
#include <thread>

#include "hierarchy.h"

namespace lobatto::internal::hps
{
  namespace
  {
    constexpr int tag = 0x485;

    void
    send(const std::span<const double> values, const int rank, MPI_Comm communicator)
    {
      MPI_Send(values.data(), static_cast<int>(values.size()), MPI_DOUBLE, rank, tag, communicator);
    }

    void
    receive(const std::span<double> values, const int rank, MPI_Comm communicator)
    {
      MPI_Recv(values.data(),
               static_cast<int>(values.size()),
               MPI_DOUBLE,
               rank,
               tag,
               communicator,
               MPI_STATUS_IGNORE);
    }

    /// Keeps the count of a message within an int.
    constexpr std::size_t max_message = std::size_t(1) << 27U;
  } // namespace

  /// The Dirichlet-to-Neumann operator of a subtree.
  struct Hierarchy::Boundary
  {
    void
    send_to(const int other, MPI_Comm ranks) const
    {
      send(
        std::array{static_cast<double>(unknowns.size()), static_cast<double>(size)}, other, ranks);
      send(std::vector<double>(unknowns.begin(), unknowns.end()), other, ranks);
      for (std::size_t i = 0; i < matrix.size(); i += max_message)
        send({&matrix[i], std::min(max_message, matrix.size() - i)}, other, ranks);
    }

    void
    receive_from(const int other, MPI_Comm ranks)
    {
      std::array<double, 2> sizes = {};
      receive(sizes, other, ranks);
      std::vector<double> numbers(static_cast<std::size_t>(sizes[0]));
      receive(numbers, other, ranks);
      unknowns.assign(numbers.begin(), numbers.end());
      size = static_cast<std::size_t>(sizes[1]);
      matrix.resize(size * size);
      for (std::size_t i = 0; i < matrix.size(); i += max_message)
        receive({&matrix[i], std::min(max_message, matrix.size() - i)}, other, ranks);
    }

    /// In increasing order. Deferred ones follow them, up to `size`.
    std::vector<unsigned int> unknowns;
    std::size_t               size = 0;
    simd::Vector<double>      matrix;
  };

  /// What one thread keeps.
  struct Hierarchy::Worker
  {
    /// Fresh pages cost more than the merges that fill them, so small operators are recycled.
    simd::Vector<double>
    take(const std::size_t count)
    {
      simd::Vector<double> storage;
      if (const auto found = unused.lower_bound(count);
          found != unused.end() && found->first <= 2 * count)
        storage = std::move(unused.extract(found).mapped());
      else
        storage.reserve(count + count / 8);
      storage.resize(count);
      return storage;
    }

    void
    give_back(simd::Vector<double> storage)
    {
      if (const std::size_t capacity = storage.capacity(); capacity < std::size_t(1) << 20U)
        unused.emplace(capacity, std::move(storage));
    }

    bool                 reports = false;
    Arena                arena;
    simd::Vector<double> front;

    /// If leaves are not kept, the last one.
    std::unique_ptr<const Leaf> leaf;
    unsigned int                kind = 0;

    /// By capacity.
    std::multimap<std::size_t, simd::Vector<double>> unused;
  };

  /// The unknowns of a merge: its interior, what its children deferred, and its border.
  class Hierarchy::FrontLayout
  {
  public:
    FrontLayout(std::vector<unsigned int> all,
                const unsigned int        end_of_interior,
                const unsigned int        deferred)
      : unknowns(std::move(all))
      , n_regular(std::ranges::lower_bound(unknowns, end_of_interior) - unknowns.begin())
      , n_interior(n_regular + deferred)
      , size(unknowns.size() + deferred)
      , next(n_regular)
    {
    }

    unsigned int
    place_of(const unsigned int unknown) const
    {
      const unsigned int index = std::ranges::lower_bound(unknowns, unknown) - unknowns.begin();
      return index < n_regular ? index : index + n_interior - n_regular;
    }

    unsigned int
    place_deferred()
    {
      return next++;
    }

    std::vector<unsigned int> unknowns;
    unsigned int              n_regular;
    unsigned int              n_interior;
    unsigned int              size;

  private:
    unsigned int next;
  };

  Hierarchy::Hierarchy(const Space    &cells,
                       const Skeleton &unknowns,
                       Operators       equations,
                       const bool      low_memory)
    : space(cells)
    , skeleton(unknowns)
    , operators(std::move(equations))
    , keeps_leaves(!low_memory)
    , symmetric(!parallel::any(!std::ranges::all_of(operators.distinct, &CellOperator::symmetric),
                               cells.communicator))
    , rank(parallel::rank(cells.communicator))
    , leaves(operators.distinct.size())
    , owned(cells.n_owned())
    , merges(cells.tree.nodes.size())
  {
    for (const Operators::Cell &cell : operators.cells)
      ++leaves[cell.kind].users;
    const std::vector<Tree::Node> &nodes = space.tree.nodes;
    for (unsigned int node = 0; node < nodes.size(); ++node)
      if (nodes[node].rank == rank)
        top = node;
      else if (top && std::ranges::count(nodes[node].children, *top) > 0)
        parent_rank = nodes[node].rank;
    if (!top)
      return;
    Worker         worker{.reports = true};
    const Boundary boundary = factor_subtree(*top, worker);
    if (parent_rank)
      boundary.send_to(*parent_rank, space.communicator);
  }

  const Leaf &
  Hierarchy::leaf_of(const unsigned int cell, Worker &worker)
  {
    const unsigned int kind = operators.cells[cell - space.begin].kind;
    if (keeps_leaves)
      {
        SharedLeaf &shared = leaves[kind];
        std::call_once(shared.once, [&] {
          shared.leaf =
            std::make_unique<Leaf>(operators.distinct[kind], worker.arena, worker.front);
        });
        return *shared.leaf;
      }
    if (!worker.leaf || worker.kind != kind)
      {
        Arena own;
        worker.leaf.reset();
        worker.leaf = std::make_unique<Leaf>(operators.distinct[kind], own, worker.front);
        worker.kind = kind;
      }
    return *worker.leaf;
  }

  void
  Hierarchy::for_children(const unsigned int                             node,
                          const std::function<void(unsigned int, bool)> &visit) const
  {
    const Tree::Node &parent = space.tree.nodes[node];
    if (parent.forks)
      return for_each_task(2, 2, [&, caller = std::this_thread::get_id()](const std::size_t k) {
        visit(k, std::this_thread::get_id() != caller);
      });
    for (unsigned int k = 0; k < parent.children.size(); ++k)
      if (space.tree.nodes[parent.children[k]].rank == rank)
        visit(k, false);
  }

  Hierarchy::Boundary
  Hierarchy::factor_subtree(const unsigned int node, Worker &worker)
  {
    const std::vector<unsigned int> &children = space.tree.nodes[node].children;
    if (children.empty())
      return merge_cells(node, worker);
    std::vector<Boundary> boundaries(children.size());
    for_children(node, [&](const unsigned int k, const bool forked) {
      Worker other;
      boundaries[k] = factor_subtree(children[k], forked ? other : worker);
    });
    if (const unsigned int other = space.tree.nodes[children.back()].rank; other != rank)
      boundaries.back().receive_from(static_cast<int>(other), space.communicator);
    Boundary merged = merge_children(node, boundaries, worker);
    for (Boundary &child : boundaries)
      worker.give_back(std::move(child.matrix));
    return merged;
  }

  Hierarchy::Boundary
  Hierarchy::merge_cells(const unsigned int node, Worker &worker)
  {
    const Tree::Node &range = space.tree.nodes[node];
    if (worker.reports)
      report_progress("factoring", n_factored / double(space.n_owned()));
    n_factored += range.end - range.begin;

    std::vector<Matrix>       matrices;
    std::vector<unsigned int> unknowns;
    unsigned int              deferred = 0;
    for (unsigned int c = range.begin; c < range.end; ++c)
      {
        const Leaf      &leaf   = leaf_of(c, worker);
        Operators::Cell &traits = operators.cells[c - space.begin];
        Cell            &cell   = owned[c - space.begin];
        Matrix          &matrix = matrices.emplace_back(leaf.dirichlet_to_neumann);
        const auto       place  = [&](const unsigned int function) {
          return leaf.places[function] - leaf.factor.n_interior;
        };
        for (const auto &[row, column, value] : std::exchange(traits.side_entries, {}))
          matrix(place(row), place(column)) += value;
        if (keeps_leaves && --leaves[traits.kind].users == 0)
          leaves[traits.kind].leaf->dirichlet_to_neumann = Matrix();

        // Until the layout is known, a link leads to an unknown.
        cell.links.reserve(matrix.rows());
        for (const auto &[function, unknown, sign] : skeleton.traces(c))
          if (unknown == Skeleton::fixed)
            cell.fixed.push_back(place(function));
          else
            cell.links.push_back({place(function), unknowns.emplace_back(unknown), sign});
        for (unsigned int k = leaf.factor.n_deferred; k > 0; --k, ++deferred)
          cell.links.push_back({leaf.factor.n_border - k, Skeleton::fixed});
        cell.n_interior = leaf.factor.n_interior;
        cell.values.resize(leaf.factor.size());
        cell.data.resize(cell.fixed.size());
        cell.lift = Matrix(matrix.rows(), cell.fixed.size());
        for (std::size_t k = 0; k < cell.fixed.size(); ++k)
          std::ranges::copy(matrix.column(cell.fixed[k]), cell.lift.column(k).begin());
      }

    std::ranges::sort(unknowns);
    unknowns.erase(std::unique(unknowns.begin(), unknowns.end()), unknowns.end());
    FrontLayout     layout(std::move(unknowns), skeleton.end_of(node), deferred);
    const std::span cells(&owned[range.begin - space.begin], matrices.size());
    for (Cell &cell : cells)
      for (Link &link : cell.links)
        link.to = link.to == Skeleton::fixed ? layout.place_deferred() : layout.place_of(link.to);
    const auto add = [&](const View &front) {
      for (std::size_t k = 0; k < cells.size(); ++k)
        for (const Link column : cells[k].links)
          for (const Link &row : cells[k].links)
            front(row.to, column.to) += row.sign * column.sign * matrices[k](row.from, column.from);
    };
    return eliminate(node, layout, add, worker);
  }

  Hierarchy::Boundary
  Hierarchy::merge_children(const unsigned int           node,
                            const std::vector<Boundary> &children,
                            Worker                      &worker)
  {
    std::vector<unsigned int> unknowns;
    std::ranges::set_union(
      children.front().unknowns, children.back().unknowns, std::back_inserter(unknowns));
    unsigned int deferred = 0;
    for (const Boundary &child : children)
      deferred += child.size - child.unknowns.size();
    FrontLayout layout(std::move(unknowns), skeleton.end_of(node), deferred);
    for (const Boundary &child : children)
      {
        std::vector<unsigned int> &places = merges[node].places.emplace_back(child.size);
        for (std::size_t i = 0; i < child.size; ++i)
          places[i] = i < child.unknowns.size() ? layout.place_of(child.unknowns[i])
                                                : layout.place_deferred();
      }

    // Places increase with the unknowns, so only deferred rows can leave the lower triangle.
    const auto add = [&](const View &front) {
      for (std::size_t k = 0; k < children.size(); ++k)
        {
          const std::vector<unsigned int> &places = merges[node].places[k];
          const std::size_t ordered = symmetric ? children[k].unknowns.size() : places.size();
          for (std::size_t j = 0; j < places.size(); ++j)
            {
              const double *from = &children[k].matrix[j * places.size()];
              double       *to   = &front(0, places[j]);
              for (std::size_t i = symmetric ? j : 0; i < ordered; ++i)
                to[places[i]] += from[i];
              for (std::size_t i = std::max(j, ordered); i < places.size(); ++i)
                front(std::max(places[i], places[j]), std::min(places[i], places[j])) += from[i];
            }
        }
    };
    return eliminate(node, layout, add, worker);
  }

  Hierarchy::Boundary
  Hierarchy::eliminate(const unsigned int                       node,
                       const FrontLayout                       &layout,
                       const std::function<void(const View &)> &add,
                       Worker                                  &worker)
  {
    const unsigned int n = layout.n_interior;
    // The root has no parent to defer to, so it pivots across its whole interior.
    const bool         is_root  = node + 1 == merges.size();
    const unsigned int n_panels = is_root ? 1 : (n + 31) / (n > 1000 ? 128 : n > 200 ? 64 : 32);
    const unsigned int width    = ((n + n_panels) / std::max(n_panels, 1U) + 7) / 8 * 8;
    const auto         assemble = [&](const unsigned int spare) {
      const std::size_t size = layout.size + spare;
      clear(worker.front, size * size);
      const View all{worker.front.data(), size};
      add(all);
      Front front{
        symmetric, n, layout.size - n, spare, all, all.at(0, n), all.at(n, 0), all.at(n, n)};
      for (unsigned int begin = 0; begin < n; begin += width)
        front.panels.push_back({begin, std::min(n, begin + width), n, front.n_border});
      return front;
    };
    Merge &merge = merges[node];
    View   left;
    merge.factor = Factor(assemble, n > 200 ? 4 + n / 64 : 0, worker.arena, left);
    merge.values.resize(merge.factor.size());

    Boundary result{{layout.unknowns.begin() + layout.n_regular, layout.unknowns.end()},
                    merge.factor.n_border};
    result.matrix = worker.take(result.size * result.size);
    for (std::size_t j = 0; j < result.size; ++j)
      {
        const std::size_t first = symmetric ? j : 0;
        std::copy_n(&left(first, j), result.size - first, &result.matrix[first + j * result.size]);
      }
    return result;
  }

  void
  Hierarchy::condense_cell(const unsigned int index,
                           const double      *loads,
                           const Dirichlet    data,
                           Worker            &worker)
  {
    Cell       &cell = owned[index - space.begin];
    const Leaf &leaf = leaf_of(index, worker);
    std::ranges::fill(cell.values, 0.);
    for (std::size_t i = 0; i < leaf.places.size(); ++i)
      cell.values[leaf.places[i]] = loads[i];
    double *border = cell.values.data() + cell.n_interior;
    for (std::size_t k = 0; k < cell.fixed.size(); ++k)
      cell.data[k] = data == Dirichlet::given ? border[cell.fixed[k]] : 0;
    // The highest modes come first, and those of a smooth source are rounding error or zero.
    const double  noise = 1e-15 * largest_of(cell.values.data(), cell.n_interior);
    const double *first = std::find_if(cell.values.data(), border, [noise](const double load) {
      return !(std::abs(load) <= noise);
    });
    leaf.factor.forward(cell.values.data(), first - cell.values.data());
    for (std::size_t k = 0; k < cell.fixed.size(); ++k)
      for (std::size_t i = 0; i < cell.lift.rows(); ++i)
        border[i] -= cell.lift(i, k) * cell.data[k];
  }

  void
  Hierarchy::recover_cell(const unsigned int index, double *coefficients, Worker &worker)
  {
    Cell       &cell = owned[index - space.begin];
    const Leaf &leaf = leaf_of(index, worker);
    for (std::size_t k = 0; k < cell.fixed.size(); ++k)
      cell.values[cell.n_interior + cell.fixed[k]] = cell.data[k];
    leaf.factor.backward(cell.values.data());
    for (std::size_t i = 0; i < leaf.places.size(); ++i)
      coefficients[i] = cell.values[leaf.places[i]];
  }

  void
  Hierarchy::pass_up(const unsigned int node)
  {
    const Tree::Node &range = space.tree.nodes[node];
    Merge            &merge = merges[node];
    for_children(node, [&](const unsigned int k, bool) { pass_up(range.children[k]); });
    std::ranges::fill(merge.values, 0.);
    for (unsigned int c = range.begin; c < range.end && range.children.empty(); ++c)
      for (const Cell &cell = owned[c - space.begin]; const Link &link : cell.links)
        merge.values[link.to] += link.sign * cell.values[cell.n_interior + link.from];
    for (std::size_t k = 0; k < range.children.size(); ++k)
      {
        const std::vector<unsigned int> &places = merge.places[k];
        Merge                           &child  = merges[range.children[k]];
        if (const unsigned int other = space.tree.nodes[range.children[k]].rank; other != rank)
          {
            child.values.resize(places.size());
            receive(child.values, static_cast<int>(other), space.communicator);
          }
        for (std::size_t i = 0; i < places.size(); ++i)
          merge.values[places[i]] += child.values[child.factor.n_interior + i];
      }
    merge.factor.forward(merge.values.data());
  }

  void
  Hierarchy::pass_down(const unsigned int node)
  {
    const Tree::Node &range = space.tree.nodes[node];
    Merge            &merge = merges[node];
    merge.factor.backward(merge.values.data());
    for (unsigned int c = range.begin; c < range.end && range.children.empty(); ++c)
      {
        Cell &cell = owned[c - space.begin];
        std::fill(cell.values.begin() + cell.n_interior, cell.values.end(), 0.);
        for (const Link &link : cell.links)
          cell.values[cell.n_interior + link.from] = link.sign * merge.values[link.to];
      }
    for (std::size_t k = 0; k < range.children.size(); ++k)
      {
        Merge &child = merges[range.children[k]];
        for (std::size_t i = 0; i < merge.places[k].size(); ++i)
          child.values[child.factor.n_interior + i] = merge.values[merge.places[k][i]];
        if (const unsigned int other = space.tree.nodes[range.children[k]].rank; other != rank)
          send(child.values, static_cast<int>(other), space.communicator);
      }
    for_children(node, [&](const unsigned int k, bool) { pass_down(range.children[k]); });
  }

  void
  Hierarchy::solve(Coefficients &x, const Dirichlet data)
  {
    if (!top)
      return;
    space.for_ranges([&](const unsigned int first, const unsigned int last) {
      Worker worker;
      for (unsigned int c = first; c < last; ++c)
        condense_cell(c, &x[space.offset(c)], data, worker);
    });
    pass_up(*top);
    if (parent_rank)
      {
        const std::span border =
          std::span(merges[*top].values).subspan(merges[*top].factor.n_interior);
        send(border, *parent_rank, space.communicator);
        receive(border, *parent_rank, space.communicator);
      }
    pass_down(*top);
    space.for_ranges([&](const unsigned int first, const unsigned int last) {
      Worker worker;
      for (unsigned int c = last; c-- > first;)
        recover_cell(c, &x[space.offset(c)], worker);
    });
  }
} // namespace lobatto::internal::hps
