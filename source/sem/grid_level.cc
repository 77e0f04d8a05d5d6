#include <lobatto/base/exchange.h>

#include "grid_level.h"

namespace lobatto::internal::sem
{
  namespace
  {
    constexpr unsigned int red   = 0;
    constexpr unsigned int black = 1;

    template <typename Number>
    void
    shift(std::span<const Number> sent,
          const int               to,
          std::span<Number>       received,
          const int               from,
          MPI_Comm                communicator)
    {
      MPI_Sendrecv(sent.data(),
                   static_cast<int>(sent.size_bytes()),
                   MPI_BYTE,
                   to,
                   0,
                   received.data(),
                   static_cast<int>(received.size_bytes()),
                   MPI_BYTE,
                   from,
                   0,
                   communicator,
                   MPI_STATUS_IGNORE);
    }

    /// y += a x.
    template <typename Number>
    void
    add_multiple(const std::size_t n, const double a, const Number *x, Number *y)
    {
#pragma omp simd
      for (std::size_t i = 0; i < n; ++i)
        y[i] += static_cast<Number>(a) * x[i];
    }

    /// Entry i of a new row is the sum of `weights[t][i] * row[places[t][i]]` over the terms.
    template <typename Number, std::size_t n_terms>
    struct RowMap
    {
      void
      add(const std::size_t term, const std::size_t place, const double weight)
      {
        places[term].push_back(static_cast<std::int32_t>(place));
        weights[term].push_back(static_cast<Number>(weight));
      }

      void
      apply(const Number *row, const std::size_t begin, const std::size_t end, Number *out) const
      {
        const auto term = [&](const std::size_t t, const std::size_t i) {
          return weights[t][i] * row[places[t][i]];
        };
#pragma omp simd
        for (std::size_t i = begin; i < end; ++i)
          out[i - begin] = term(0, i) + term(1, i) + (n_terms > 2 ? term(n_terms - 1, i) : 0);
      }

      std::array<std::vector<std::int32_t>, n_terms> places;
      std::array<std::vector<Number>, n_terms>       weights;
    };

    /// A row of n nodes in a buffer has the even ones first, and then the odd.
    std::size_t
    place_in_row(const std::size_t i, const std::size_t n)
    {
      return i / 2 + i % 2 * ((n + 1) / 2);
    }

    template <typename Number>
    RowMap<Number, 3>
    row_restriction(const Transfer &transfer)
    {
      RowMap<Number, 3> map;
      for (std::size_t half = 0; half < 2; ++half)
        for (std::size_t i = half; i < transfer.children.size(); i += 2)
          for (std::size_t t = 0; t < 3; ++t)
            {
              const auto &[line, weights] = transfer.children[i];
              map.add(t,
                      place_in_row(weights[t] != 0 ? line + t - 1 : line, transfer.parents.size()),
                      weights[t]);
            }
      return map;
    }

    template <typename Number>
    RowMap<Number, 2>
    row_interpolation(const Transfer &transfer)
    {
      RowMap<Number, 2> map;
      for (std::size_t half = 0; half < 2; ++half)
        for (std::size_t i = half; i < transfer.parents.size(); i += 2)
          {
            const auto &[line, share] = transfer.parents[i];
            map.add(0, place_in_row(line, transfer.children.size()), share);
            map.add(
              1, place_in_row(share < 1 ? line + 1 : line, transfer.children.size()), 1 - share);
          }
      return map;
    }
  } // namespace

  template <typename Number>
  GridLevel<Number>::GridLevel(const GridOperator &grid, const double scale)
    : communicator(grid.communicator)
    , nx(grid.lines[0].size())
    , ny(grid.lines[1].size())
    , n_planes(static_cast<std::ptrdiff_t>(grid.n_owned_planes()))
    , strides{1, nx | 1U, (nx | 1U) * (ny | 1U)}
    , parity((parallel::offset(n_planes, communicator) + 1) % 2)
    , inverse_diagonal(zeros())
    , rhs(zeros())
    , solution(zeros())
    , residual(rhs[red])
  {
    const auto rank = static_cast<int>(parallel::rank(communicator));
    below           = rank > 0 ? rank - 1 : below;
    above           = rank + 1 < static_cast<int>(parallel::size(communicator)) ? rank + 1 : above;

    for (unsigned int axis = 0; axis < 3; ++axis)
      if (!grid.edges[axis].empty())
        {
          edges[axis] = zeros();
          split(grid.edges[axis].data(), grid.lines[2].size(), scale, edges[axis]);
          add_ghosts_to_owners(edges[axis]);
          for (const unsigned int colour : {red, black})
            update_ghosts(edges[axis][colour], colour);
        }
    invert_diagonal(grid, scale);
  }

  template <typename Number>
  void
  GridLevel<Number>::invert_diagonal(const GridOperator &grid, const double scale)
  {
    // The diagonal is what a sweep sums with the masses for b and ones for x. Padding has none.
    split(grid.masses.data(), grid.lines[2].size(), scale, rhs);
    add_ghosts_to_owners(rhs);
    for (Values &values : solution)
      std::ranges::fill(values, 1);
    for (const unsigned int colour : {red, black})
      visit_colour(colour, inverse_diagonal[colour].data(), [](const Number sum, Number, Number) {
        return sum > 0 ? 1 / sum : 0;
      });
    for (const unsigned int colour : {red, black})
      for (Values *values : {&rhs[colour], &solution[colour]})
        std::ranges::fill(*values, 0);

    for (std::ptrdiff_t k = 0; k < n_planes; ++k)
      for (std::size_t j = 0; j < ny; ++j)
        {
          const bool is_fixed = grid.is_fixed(1, j) || grid.is_fixed(2, k);
          for (std::size_t i = 0, start = row_start(j, k); i < nx; i += is_fixed ? 1 : nx - 1)
            if (is_fixed || grid.is_fixed(0, i))
              inverse_diagonal[(start + i) % 2][(start + i) / 2] = 0;
        }
  }

  template <typename Number>
  typename GridLevel<Number>::Colours
  GridLevel<Number>::zeros() const
  {
    const std::size_t size = plane_start(n_planes + 1, red) + 1;
    return {Values(size, 0), Values(size, 0)};
  }

  template <typename Number>
  void
  GridLevel<Number>::split(const double     *from,
                           const std::size_t n,
                           const double      factor,
                           Colours          &to) const
  {
    simd::run([&] {
      const double scale = factor;
      for (std::size_t row = 0; row < n * ny; ++row)
        {
          const std::size_t start = row_start(row % ny, static_cast<std::ptrdiff_t>(row / ny));
          const double     *in    = from + row * nx;
          Number           *even  = &to[start % 2][start / 2];
          Number           *odd   = &to[1 - start % 2][(start + 1) / 2];
#pragma omp simd
          for (std::size_t i = 0; i < nx / 2; ++i)
            {
              even[i] = static_cast<Number>(scale * in[2 * i]);
              odd[i]  = static_cast<Number>(scale * in[2 * i + 1]);
            }
          even[(nx - 1) / 2] = static_cast<Number>(scale * in[(nx - 1) / 2 * 2]);
        }
    });
  }

  template <typename Number>
  void
  GridLevel<Number>::merge(const Colours &from, const double factor, double *to) const
  {
    simd::run([&] {
      const double scale = factor;
      for (std::size_t row = 0; row < n_planes * ny; ++row)
        {
          const std::size_t start = row_start(row % ny, static_cast<std::ptrdiff_t>(row / ny));
          double           *out   = to + row * nx;
          const Number     *even  = &from[start % 2][start / 2];
          const Number     *odd   = &from[1 - start % 2][(start + 1) / 2];
#pragma omp simd
          for (std::size_t i = 0; i < nx / 2; ++i)
            {
              out[2 * i]     = scale * even[i];
              out[2 * i + 1] = scale * odd[i];
            }
          out[(nx - 1) / 2 * 2] = scale * even[(nx - 1) / 2];
        }
    });
  }

  template <typename Number>
  void
  GridLevel<Number>::load(const double *vector, const double factor)
  {
    split(vector, n_planes, factor, rhs);
  }

  template <typename Number>
  void
  GridLevel<Number>::store(double *vector, const double factor) const
  {
    merge(solution, factor, vector);
  }

  template <typename Number>
  void
  GridLevel<Number>::update_ghosts(Values &values, const unsigned int colour) const
  {
    const auto plane = [&](const std::ptrdiff_t k) {
      return std::span(&values[plane_start(k, colour)], &values[plane_start(k + 1, colour)]);
    };
    shift<Number>(plane(0), below, plane(n_planes), above, communicator);
    shift<Number>(plane(n_planes - 1), above, plane(-1), below, communicator);
  }

  template <typename Number>
  void
  GridLevel<Number>::add_ghosts_to_owners(Colours &values) const
  {
    for (const unsigned int colour : {red, black})
      {
        Number *const       data = values[colour].data();
        std::vector<Number> received(plane_start(1, colour) - plane_start(0, colour));
        shift<Number>(
          {data + plane_start(n_planes, colour), data + plane_start(n_planes + 1, colour)},
          above,
          received,
          below,
          communicator);
        add_multiple(received.size(), 1, received.data(), data + plane_start(0, colour));
      }
  }

  template <typename Number>
  template <typename Finish>
  void
  GridLevel<Number>::visit_colour(const unsigned int colour,
                                  Number            *out,
                                  const Finish      &finish) const
  {
    struct Pair
    {
      const Number *weight_up, *up, *weight_down, *down; // NOLINT(readability-isolate-declaration)

      Number
      sum(const std::size_t i) const
      {
        return weight_up[i] * up[i] + weight_down[i] * down[i];
      }
    };
    const std::size_t begin = plane_start(0, colour);
    const auto        along = [&](const unsigned int axis) {
      const std::size_t up    = begin + strides[axis] / 2 + colour;
      const std::size_t down  = up - strides[axis];
      const Values     &other = solution[1 - colour];
      return Pair{
        &edges[axis][colour][begin], &other[up], &edges[axis][1 - colour][down], &other[down]};
    };
    const auto visit = [&](const auto has_rows) {
      simd::run([&] {
        const Pair        x       = along(0);
        const Pair        y       = along(has_rows ? 1 : 0);
        const Pair        z       = along(2);
        const Number     *b       = &rhs[colour][begin];
        const Number     *own     = &solution[colour][begin];
        const Number     *inverse = &inverse_diagonal[colour][begin];
        Number           *result  = out + begin;
        const std::size_t n       = plane_start(n_planes, colour) - begin;
#pragma omp simd
        for (std::size_t i = 0; i < n; ++i)
          result[i] =
            finish(b[i] + x.sum(i) + z.sum(i) + (has_rows ? y.sum(i) : 0), own[i], inverse[i]);
      });
    };
    if (ny > 1)
      visit(std::true_type());
    else
      visit(std::false_type());
  }

  template <typename Number>
  void
  GridLevel<Number>::sweep(const unsigned int colour)
  {
    const auto relax = [](const Number sum, Number, const Number inverse) { return sum * inverse; };
    visit_colour(colour, solution[colour].data(), relax);
    update_ghosts(solution[colour], colour);
  }

  template <typename Number>
  void
  GridLevel<Number>::smooth_forward(const unsigned int sweeps)
  {
    simd::run([x       = solution[red].data(),
               b       = rhs[red].data(),
               inverse = inverse_diagonal[red].data(),
               n       = rhs[red].size()] {
#pragma omp simd
      for (std::size_t i = 0; i < n; ++i)
        x[i] = b[i] * inverse[i];
    });
    update_ghosts(solution[red], red);
    for (unsigned int half = 1; half < 2 * sweeps; ++half)
      sweep(half % 2);
  }

  template <typename Number>
  void
  GridLevel<Number>::smooth_backward(const unsigned int sweeps)
  {
    for (unsigned int half = 2 * sweeps; half-- > 0;)
      sweep(half % 2);
  }

  template <typename Number>
  void
  GridLevel<Number>::restrict_residual(const Transfers &transfers, GridLevel &coarse)
  {
    // What this leaves at fixed nodes only reaches fixed nodes, where it is not used.
    const auto defect = [](const Number sum, const Number x, const Number inverse) {
      return sum - x / (inverse + std::numeric_limits<Number>::min());
    };
    visit_colour(red, residual.data(), defect);

    const RowMap<Number, 3> along_x = row_restriction<Number>(transfers[0]);
    Values                  row(nx);
    simd::run([&] {
      // The residual is zero in the plane of ghosts, which collects this rank's part alone.
      for (std::ptrdiff_t k = 0; k < std::ssize(transfers[2].children); ++k)
        for (std::size_t j = 0; j < coarse.ny; ++j)
          {
            const Transfer::Children &rows   = transfers[1].children[j];
            const Transfer::Children &planes = transfers[2].children[k];
            std::ranges::fill(row, 0);
            for (unsigned int t = 0; t < 9; ++t)
              if (const double weight = rows.weights[t % 3] * planes.weights[t / 3]; weight != 0)
                {
                  const std::size_t start =
                    row_start(rows.line + t % 3 - 1, std::ptrdiff_t(planes.line + t / 3) - 1);
                  const std::size_t first = start % 2;
                  add_multiple((nx + 1 - first) / 2,
                               weight,
                               &residual[(start + 1) / 2],
                               &row[place_in_row(first, nx)]);
                }
            const std::size_t start  = coarse.row_start(j, k);
            const std::size_t n_even = (coarse.nx + 1) / 2;
            along_x.apply(row.data(), 0, n_even, &coarse.rhs[start % 2][start / 2]);
            along_x.apply(
              row.data(), n_even, coarse.nx, &coarse.rhs[1 - start % 2][(start + 1) / 2]);
          }
    });
    coarse.add_ghosts_to_owners(coarse.rhs);
  }

  template <typename Number>
  void
  GridLevel<Number>::add_correction(const Transfers &transfers, const GridLevel &coarse)
  {
    // Two coarse planes at a time, already interpolated along x.
    const RowMap<Number, 2> along_x = row_interpolation<Number>(transfers[0]);
    Values                  row(coarse.nx);
    Values                  planes(2 * coarse.ny * nx);
    const auto              plane_row = [&](const std::size_t j, const std::size_t k) {
      return &planes[(k % 2 * coarse.ny + j) * nx];
    };
    const auto prepare = [&](const std::size_t k) {
      for (std::size_t j = 0; j < coarse.ny; ++j)
        {
          const std::size_t start = coarse.row_start(j, static_cast<std::ptrdiff_t>(k));
          Number           *odd =
            std::copy_n(&coarse.solution[start % 2][start / 2], (coarse.nx + 1) / 2, row.data());
          std::copy_n(&coarse.solution[1 - start % 2][(start + 1) / 2], coarse.nx / 2, odd);
          along_x.apply(row.data(), 0, nx, plane_row(j, k));
        }
    };
    simd::run([&] {
      std::size_t n_prepared = 0;
      for (std::ptrdiff_t k = 0; k < n_planes; ++k)
        {
          const Transfer::Parent &plane = transfers[2].parents[k];
          while (n_prepared <= plane.line + (plane.share < 1 ? 1 : 0))
            prepare(n_prepared++);
          for (std::size_t j = 0; j < ny; ++j)
            {
              const Transfer::Parent &line  = transfers[1].parents[j];
              const std::size_t       start = row_start(j, k);
              const std::size_t       first = start % 2;
              for (unsigned int t = 0; t < 4; ++t)
                if (const double weight = (t % 2 == 0 ? line.share : 1 - line.share) *
                                          (t < 2 ? plane.share : 1 - plane.share);
                    weight != 0)
                  add_multiple((nx + 1 - first) / 2,
                               weight,
                               plane_row(line.line + t % 2, plane.line + t / 2) +
                                 place_in_row(first, nx),
                               &solution[red][(start + 1) / 2]);
            }
        }
    });
    update_ghosts(solution[red], red);
  }

  template <typename Number>
  void
  GridLevel<Number>::solve_with(const SparseSolver &solver, const double scale)
  {
    for (const unsigned int colour : {red, black})
      for (std::size_t i = 0; i < rhs[colour].size(); ++i)
        rhs[colour][i] = inverse_diagonal[colour][i] != 0 ? rhs[colour][i] : 0;
    std::vector<double> vector(n_planes * ny * nx);
    merge(rhs, 1, vector.data());
    solver.solve(vector, vector);
    split(vector.data(), n_planes, 1 / scale, solution);
    for (const unsigned int colour : {red, black})
      update_ghosts(solution[colour], colour);
  }

  template class GridLevel<float>;
  template class GridLevel<double>;
} // namespace lobatto::internal::sem
