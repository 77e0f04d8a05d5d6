#include <lobatto/base/exchange.h>

#include <utility>

#include "grid_operator.h"

namespace lobatto::internal::sem
{
  namespace
  {
    /// A line may go if its spacing is within this factor of the finest along the other axes.
    constexpr double spacing_range = 2.2;

    /// A line that has to stay holds the others back only at this multiple of its spacing.
    constexpr double patience = 2;

    /// Linear interpolation does not cross a larger ratio of diffusions.
    constexpr double largest_jump = 3;

    constexpr double infinity = std::numeric_limits<double>::infinity();

    /// Calls `visit(node, line)` for every node, with its line along the axis.
    template <typename Visit>
    void
    for_each_node(const GridOperator &grid, const unsigned int axis, const Visit &visit)
    {
      const std::size_t inner = grid.stride(axis);
      const std::size_t n     = grid.lines[axis].size();
      for (std::size_t node = 0; node < grid.masses.size();)
        for (std::size_t line = 0; line < n; ++line)
          for (const std::size_t end = node + inner; node < end; ++node)
            visit(node, line);
    }

    /// Nonzero for the lines that have to stay. Collective.
    std::vector<double>
    find_lasting_lines(const GridOperator &grid, const unsigned int axis)
    {
      const std::vector<double> &x      = grid.lines[axis];
      const std::size_t          stride = grid.stride(axis);
      std::vector<double>        lasting(x.size());
      lasting.front() = lasting.back() = 1;
      for_each_node(grid, axis, [&](const std::size_t node, const std::size_t i) {
        if (lasting[i] != 0)
          return;
        const double before = grid.edges[axis][node - stride] * (x[i] - x[i - 1]);
        const double after  = grid.edges[axis][node] * (x[i + 1] - x[i]);
        if (std::max(before, after) > largest_jump * std::min(before, after))
          lasting[i] = 1;
      });
      if (axis < 2)
        parallel::max(lasting, grid.communicator);
      return lasting;
    }

    /// The geometric mean of the gaps beside a line, which sets its diagonal entry.
    double
    spacing(const std::vector<double> &x, const std::size_t i)
    {
      if (i == 0 || i + 1 == x.size())
        return i == 0 ? x[1] - x[0] : x[i] - x[i - 1];
      return std::sqrt((x[i] - x[i - 1]) * (x[i + 1] - x[i]));
    }

    /// Combines some of the `n` lines of an array along an axis whose nodes are `inner` apart.
    /// Returns where the output ends.
    double *
    collect(const std::span<const double>             fine,
            const std::size_t                         inner,
            const std::size_t                         n,
            const std::span<const Transfer::Children> rows,
            double                                   *out)
    {
      for (std::size_t block = 0; block < fine.size(); block += n * inner)
        for (const auto &[line, weights] : rows)
          {
            const double *at     = &fine[block + line * inner];
            const double *before = line > 0 ? at - inner : at;
            const double *after  = line + 1 < n ? at + inner : at;
            for (std::size_t i = 0; i < inner; ++i)
              *out++ = weights[0] * before[i] + weights[1] * at[i] + weights[2] * after[i];
          }
      return out;
    }

    /// The Galerkin weight of an edge is the sum of its parts' times their relative lengths
    /// squared.
    std::vector<Transfer::Children>
    edge_rows(const Transfer &transfer)
    {
      std::vector<Transfer::Children> rows;
      for (const auto &[line, weights] : transfer.children)
        rows.push_back({line, {0, (1 - weights[2]) * (1 - weights[2]), weights[2] * weights[2]}});
      return rows;
    }

    /// Marks the sides whose nodes are all fixed; false if other nodes are fixed too. Collective.
    bool
    find_fixed_sides(GridOperator &grid, const std::vector<std::uint32_t> &fixed)
    {
      const auto line_of = [&](const std::size_t node, const unsigned int axis) {
        return node / grid.stride(axis) % grid.lines[axis].size();
      };
      const unsigned int rank = parallel::rank(grid.communicator);
      for (unsigned int axis = 0; axis < 3; ++axis)
        for (unsigned int side = 0; side < 2 && grid.lines[axis].size() > 1; ++side)
          {
            const std::size_t n     = grid.lines[axis].size();
            const std::size_t count = std::ranges::count_if(
              fixed, [&](const std::size_t node) { return line_of(node, axis) == side * (n - 1); });
            const bool is_whole = count * n == grid.masses.size();
            grid.fixed_sides[axis][side] =
              axis < 2 ? !parallel::any(!is_whole, grid.communicator)
                       : is_whole && rank == side * (parallel::size(grid.communicator) - 1);
          }
      const auto is_astray = [&](const std::size_t node) {
        return !grid.is_fixed(0, line_of(node, 0)) && !grid.is_fixed(1, line_of(node, 1)) &&
               !grid.is_fixed(2, line_of(node, 2));
      };
      return !parallel::any(std::ranges::any_of(fixed, is_astray), grid.communicator);
    }
  } // namespace

  Transfer::Transfer(const std::vector<double> &lines, const std::vector<bool> &removed)
  {
    for (unsigned int i = 0; i < lines.size(); ++i)
      {
        double share = 1;
        if (removed[i])
          {
            share                      = (lines[i + 1] - lines[i]) / (lines[i + 1] - lines[i - 1]);
            children.back().weights[2] = share;
          }
        else
          children.push_back({i, {i > 0 ? 1 - parents.back().share : 0, 1, 0}});
        parents.push_back({static_cast<unsigned int>(children.size() - 1), share});
      }
  }

  std::optional<GridOperator>
  GridOperator::create(const Operator &high_order, const LowOrder kind)
  {
    const Space &space = high_order.space;
    if (space.node_lines[0].empty())
      return {};
    const auto stretches = high_order.anisotropy.stretches(space.dimension, space.communicator);
    if (!stretches)
      return {};
    GridOperator grid{space.communicator, space.node_lines};
    for (unsigned int d = 0; d < space.dimension; ++d)
      for (double &coordinate : grid.lines[d])
        coordinate *= (*stretches)[d];
    if (space.dimension == 2)
      grid.lines[2] = std::exchange(grid.lines[1], {0.});
    grid.masses.assign(space.partition->n_local(), 0.);
    if (!find_fixed_sides(grid, high_order.fixed))
      return {};

    std::vector<std::pair<int, Array *>> targets = {{0, &grid.masses}};
    for (unsigned int d = 0; d < space.dimension; ++d)
      {
        Array &edges = grid.edges[d + 1 == space.dimension ? 2 : d];
        edges.assign(grid.masses.size(), 0.);
        targets.emplace_back(Stencil::axis_codes[d], &edges);
      }
    std::ranges::transform(
      high_order.robin, grid.masses.begin(), [](const double w) { return std::abs(w); });
    Stencil stencil(high_order, kind, false);
    for (std::size_t b = 0; b < space.batches.size(); ++b)
      {
        stencil.compute(b);
        const std::uint32_t *nodes = &space.nodes[space.batches[b].offset];
        for (const auto &[code, target] : targets)
          for (std::size_t i = 0; i < stencil.weights[code].size(); ++i)
            (*target)[nodes[i]] += stencil.weights[code][i];
      }
    return grid;
  }

  std::size_t
  GridOperator::n_owned_planes() const
  {
    const bool is_last = parallel::rank(communicator) + 1 == parallel::size(communicator);
    return lines[2].size() - (is_last ? 0 : 1);
  }

  std::optional<Transfers>
  GridOperator::choose_coarsening() const
  {
    std::array<std::vector<double>, 3> lasting;
    std::array<double, 3>              finest = {infinity, infinity, infinity};
    for (unsigned int axis = 0; axis < 3; ++axis)
      {
        lasting[axis] = find_lasting_lines(*this, axis);
        for (std::size_t i = 0; i < lines[axis].size() && !edges[axis].empty(); ++i)
          if (!is_fixed(axis, i))
            finest[axis] = std::min(
              finest[axis], spacing(lines[axis], i) * (lasting[axis][i] != 0 ? patience : 1));
        finest[axis] = parallel::min(finest[axis], communicator);
      }

    Transfers transfers;
    bool      shrinks = false;
    for (unsigned int axis = 0; axis < 3; ++axis)
      {
        const double limit =
          spacing_range * std::min(finest[(axis + 1) % 3], finest[(axis + 2) % 3]);
        std::vector<bool> removed(lines[axis].size());
        for (std::size_t i = 1; i < removed.size(); ++i)
          removed[i] = lasting[axis][i] == 0 && !removed[i - 1] && spacing(lines[axis], i) <= limit;
        transfers[axis] = Transfer(lines[axis], removed);
        shrinks         = shrinks || transfers[axis].children.size() < removed.size();
      }
    return parallel::any(shrinks, communicator) ? std::optional(transfers) : std::nullopt;
  }

  void
  GridOperator::coarsen(const Transfers &transfers)
  {
    // Plane by plane and in place, since fresh memory costs more than the sums. A coarse plane
    // overwrites only fine ones that no later plane gives any weight.
    Array plane(stride(2));
    Array rows(stride(2));
    // Across an edge the weights are lumped, which keeps the stencil as small as it was.
    const auto reduce = [&](Array &values, const unsigned int own_axis) {
      std::array<std::vector<Transfer::Children>, 3> along;
      for (unsigned int axis = 0; axis < 3; ++axis)
        along[axis] = axis == own_axis ? edge_rows(transfers[axis]) : transfers[axis].children;
      double *out = values.data();
      for (const Transfer::Children &children : along[2])
        {
          collect(values, stride(2), lines[2].size(), {&children, 1}, plane.data());
          const double *end = collect(plane, stride(1), lines[1].size(), along[1], rows.data());
          out               = collect({rows.data(), end}, 1, lines[0].size(), along[0], out);
        }
      values.resize(out - values.data());
    };
    for (unsigned int axis = 0; axis < 3; ++axis)
      if (!edges[axis].empty())
        reduce(edges[axis], axis);
    reduce(masses, 3);

    for (unsigned int axis = 0; axis < 3; ++axis)
      {
        const std::vector<double> fine = std::exchange(lines[axis], {});
        for (const Transfer::Children &children : transfers[axis].children)
          lines[axis].push_back(fine[children.line]);
      }
  }

  SymmetricMatrix
  GridOperator::matrix() const
  {
    SymmetricMatrix result{communicator, n_owned_planes() * stride(2), {}};
    const auto first = static_cast<std::uint32_t>(parallel::offset(result.n_owned, communicator));
    std::vector<bool> fixed(masses.size());
    for (unsigned int axis = 0; axis < 3; ++axis)
      for_each_node(*this, axis, [&](const std::size_t node, const std::size_t line) {
        fixed[node] = fixed[node] || is_fixed(axis, line);
      });

    Array sums = masses;
    for (unsigned int axis = 0; axis < 3; ++axis)
      for (std::size_t node = 0, step = stride(axis); node < edges[axis].size(); ++node)
        sums[node] += edges[axis][node] + (node >= step ? edges[axis][node - step] : 0);
    const bool anchored = std::ranges::count(fixed, true) > 0 || std::ranges::max(masses) > 0;
    if (!parallel::any(anchored, communicator) && first == 0)
      sums[0] *= 2;
    for (std::uint32_t node = 0; node < masses.size(); ++node)
      {
        result.entries.push_back({first + node, first + node, sums[node]});
        for (unsigned int axis = 0; axis < 3 && !fixed[node]; ++axis)
          if (const auto next = static_cast<std::uint32_t>(node + stride(axis));
              !edges[axis].empty() && edges[axis][node] != 0 && !fixed[next])
            result.entries.push_back({first + node, first + next, -edges[axis][node]});
      }
    return result;
  }
} // namespace lobatto::internal::sem
