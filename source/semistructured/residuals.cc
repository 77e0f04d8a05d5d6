#include <algorithm>

#include "residuals.h"
#include "rows.h"

namespace lobatto::internal::semistructured
{
  namespace
  {
    /// The stencil of a node on each side.
    constexpr std::array<std::array<unsigned int, 5>, 3> side_directions = {
      {{centre, east, north, north_west, west},
       {centre, north_west, west, south, south_east},
       {centre, east, north, south, south_east}}};

    /// The neighbours of each vertex.
    constexpr std::array<std::array<unsigned int, 2>, 3> vertex_directions = {
      {{east, north}, {north_west, west}, {south, south_east}}};

    /// Residual::add_on_side() for a u that is not null, unrolled over the stencil.
    template <unsigned int side, std::size_t... k>
    [[gnu::flatten]] void
    add_side_residual(const Residual      &residual,
                      const Places         places,
                      double              *out,
                      const std::ptrdiff_t step,
                      const unsigned int   omitted,
                      std::index_sequence<k...> /*stencil*/)
    {
      constexpr std::array directions = side_directions[side];
      const Stencils      &stencils   = residual.stencils;
      const Lattice       &lattice    = *stencils.lattice;
      const unsigned int   m          = stencils.m;
      const Node           first      = lattice.side_node(side, places.first);
      const std::array     blocks     = {stencils.at(first, directions[k])...};
      const std::array     kept       = {(k > 0 && directions[k] == omitted ? 0. : 1.)...};
      for (unsigned int r = 0; r < m; ++r)
        for (unsigned int c = 0; c < m; ++c)
          {
            const double *u = residual.u + c * lattice.size;
            const double *f =
              c == 0 && residual.f != nullptr ? residual.f + r * lattice.size : nullptr;
            std::array weights = {kept[k] * blocks[k][r * m + c]...};
            for (int t = 0; t < places.count; ++t)
              {
                const Node node = lattice.side_node(side, places[t]);
                if (stencils.varies)
                  weights = {kept[k] * stencils.at(node, directions[k])[r * m + c]...};
                out[t * step + r] +=
                  (f != nullptr ? f[lattice.index(node)] : 0) -
                  ((weights[k] * u[lattice.index(node + neighbours[directions[k]])]) + ...);
              }
          }
    }

    /// Row j of the residual, into a slot of the buffers and with zeros behind it. Returns a pack
    /// that sums to the squares of the inner nodes, if they are wanted.
    template <typename Rows>
    auto
    residual_row(const Rows                &rows,
                 const Residual            &residual,
                 const std::vector<double> &sides,
                 const int                  j,
                 RowBuffers                &buffers,
                 const bool                 wants_square)
    {
      using Pack  = typename Rows::Pack;
      const int n = rows.lattice.n;
      Pack      squares{};
      for (unsigned int r = 0; r < rows.m(); ++r)
        {
          const std::array out = {buffers.row(j % 3, r, 0), buffers.row(j % 3, r, 1)};
          for (const int parity : {0, 1})
            {
              const Node first = {2 - parity, j};
              double    *inner = out[parity] + 1 - parity;
              const int  count = j == 0 ? 0 : std::max(rows.inner_count(first), 0);
              if (count > 0 && residual.u != nullptr)
                rows.residual(residual.u, residual.f, first, r, inner);
              else if (count > 0)
                rows.fill(inner,
                          count,
                          [f = typename Rows::Row{residual.f + rows.offset(first, r)}](
                            const int k) { return f[k]; });
              rows.fill(inner + count, 1, [](int) { return Pack{}; });
              for (int k = 0; k < count && wants_square; k += Rows::lanes)
                {
                  const Pack value = typename Rows::Row{inner}[k];
                  squares += value * value;
                }
            }

          const auto on_side = [&](const int side, const int place) {
            return sides[(std::size_t(side) * (n + 1) + place) * rows.m() + r];
          };
          out[(n - j) & 1][(n - j) / 2] = on_side(1, n - j);
          out[0][0]                     = on_side(base, j);
          for (int i = 0; i <= n && j == 0; ++i)
            out[i & 1][i / 2] = on_side(0, i);
          if (j == 0)
            out[0][n / 2 + 1] = out[1][(n + 1) / 2] = 0;
        }
      return squares;
    }

    /// Coarse row J, from the fine rows around 2J in the buffers. It overwrites the lowest of them.
    template <typename Rows>
    void
    restrict_row(const Rows    &rows,
                 RowBuffers    &buffers,
                 const Lattice &lattice,
                 double        *coarse,
                 const int      j)
    {
      using Row = typename Rows::Row;
      for (unsigned int r = 0; r < rows.m(); ++r)
        {
          const auto row = [&](const int above, const int parity) {
            return buffers.row((2 * j + 3 + above) % 3, r, parity);
          };
          double *sums = row(-1, 0);
          rows.fill(sums,
                    lattice.n - j + 1,
                    [even      = Row{row(0, 0)},
                     odd       = Row{row(0, 1)},
                     up_even   = Row{row(1, 0)},
                     up_odd    = Row{row(1, 1)},
                     down_even = Row{sums},
                     down_odd  = Row{row(-1, 1)}](const int k) {
                      return even[k] + 0.5 * (odd[k - 1] + odd[k] + up_even[k] + up_odd[k - 1] +
                                              down_even[k] + down_odd[k]);
                    });
          double           *even  = coarse + r * lattice.size + lattice.index({0, j});
          double           *odd   = coarse + r * lattice.size + lattice.index({1, j});
          const std::size_t pairs = lattice.row_length(1, j);
#pragma omp simd
          for (std::size_t k = 0; k < pairs; ++k)
            {
              even[k] = sums[2 * k];
              odd[k]  = sums[2 * k + 1];
            }
          if (const int last = lattice.n - j; last % 2 == 0)
            even[last / 2] = sums[last];
        }
    }

    void
    clear_slot(RowBuffers &buffers, const int slot, const unsigned int m, const int count)
    {
      for (unsigned int r = 0; r < m; ++r)
        for (const int parity : {0, 1})
          std::fill_n(buffers.row(slot, r, parity), count, 0);
    }
  } // namespace

  void
  Residual::add_term(const Node &node, const unsigned int direction, const Out out) const
  {
    const Lattice &lattice = *stencils.lattice;
    if (direction == centre && f != nullptr)
      add(stencils.m, out, 1, {f + lattice.index(node), lattice.size});
    if (u != nullptr)
      add_product(stencils.m,
                  out,
                  -1,
                  stencils.at(node, direction),
                  {u + lattice.index(node + neighbours[direction]), lattice.size});
  }

  [[gnu::flatten]] void
  Residual::add_at_inner_node(const Node &node, const Out out) const
  {
    for (unsigned int direction = 0; direction < neighbours.size(); ++direction)
      add_term(node, direction, out);
  }

  [[gnu::flatten]] void
  Residual::add_at_vertex(const unsigned int vertex, const Out out) const
  {
    const Node node = stencils.lattice->vertex_node(vertex);
    add_term(node, centre, out);
    for (const unsigned int direction : vertex_directions[vertex])
      add_term(node, direction, out);
  }

  void
  Residual::add_on_side(const unsigned int   side,
                        const Places        &places,
                        double              *out,
                        const std::ptrdiff_t step,
                        const unsigned int   omitted) const
  {
    constexpr std::make_index_sequence<5> stencil;
    const Lattice                        &lattice = *stencils.lattice;
    if (u == nullptr || places.count == 0)
      for (int t = 0; t < places.count; ++t)
        add(stencils.m,
            {out + t * step},
            1,
            {f + lattice.index(lattice.side_node(side, places[t])), lattice.size});
    else if (side == 0)
      add_side_residual<0>(*this, places, out, step, omitted, stencil);
    else if (side == 1)
      add_side_residual<1>(*this, places, out, step, omitted, stencil);
    else
      add_side_residual<base>(*this, places, out, step, omitted, stencil);
  }

  void
  Residual::on_sides(std::vector<double> &sides) const
  {
    const Lattice    &lattice = *stencils.lattice;
    const std::size_t m       = stencils.m;
    const auto        at      = [&](const std::size_t side, const int place) {
      return &sides[(side * (lattice.n + 1) + place) * m];
    };
    sides.assign(3 * m * (lattice.n + 1), 0);
    for (unsigned int side = 0; side < 3; ++side)
      add_on_side(side, lattice.inner_places(), at(side, 1), stencils.m);
    add_at_vertex(0, {at(0, 0)});
    add_at_vertex(1, {at(0, lattice.n)});
    add_at_vertex(2, {at(base, lattice.n)});
  }

  double
  Residual::restrict_to(const Lattice             *lattice,
                        double                    *coarse,
                        const std::vector<double> &sides,
                        RowBuffers                &buffers,
                        const bool                 wants_square) const
  {
    double square = 0;
    run_on_rows(stencils, [&](const auto &rows) {
      const int                                   n = rows.lattice.n;
      typename std::decay_t<decltype(rows)>::Pack squares{};
      clear_slot(buffers, 2, rows.m(), n / 2 + 1);
      for (int j = 0; j <= n + 1; ++j)
        {
          if (j <= n)
            squares += residual_row(rows, *this, sides, j, buffers, wants_square);
          else
            clear_slot(buffers, j % 3, rows.m(), 1);
          if (j % 2 == 1 && coarse != nullptr)
            restrict_row(rows, buffers, *lattice, coarse, j / 2);
        }
      for (std::size_t lane = 0; lane < simd::lanes<double>; ++lane)
        square += squares[lane];
    });
    return square;
  }

  void
  Residual::store_negative(double *out, const std::vector<double> &sides, RowBuffers &buffers) const
  {
    run_on_rows(stencils, [&](const auto &rows) {
      using Row = typename std::decay_t<decltype(rows)>::Row;
      for (int j = 0; j <= rows.lattice.n; ++j)
        {
          residual_row(rows, *this, sides, j, buffers, false);
          for (unsigned int r = 0; r < rows.m(); ++r)
            for (const int parity : {0, 1})
              rows.assign(
                out + rows.offset({parity, j}, r),
                rows.lattice.row_length(parity, j),
                [value = Row{buffers.row(j % 3, r, parity)}](const int k) { return -value[k]; });
        }
    });
  }

  void
  prolongate(const Lattice &coarse,
             const double  *from,
             const Lattice &fine,
             double        *to,
             const bool     adding,
             Vector        &buffer)
  {
    const std::size_t length = coarse.n + padding;
    buffer.resize(2 * length, 0.);
    simd::run([&](auto isa) {
      using Rows          = Rows<decltype(isa), false, true>;
      using Row           = typename Rows::Row;
      const auto in_order = [&](const int j) {
        double           *row   = &buffer[j % 2 * length];
        const double     *even  = from + coarse.index({0, j});
        const double     *odd   = from + coarse.index({1, j});
        const std::size_t pairs = coarse.row_length(0, j);
#pragma omp simd
        for (std::size_t k = 0; k < pairs; ++k)
          {
            row[2 * k]     = even[k];
            row[2 * k + 1] = odd[k];
          }
        return row;
      };
      // The sum comes first, so that both patches at an edge round alike.
      const auto mean = [&](const Node &first, const double *a, const double *b) {
        double *out = to + fine.index(first);
        Rows::assign(out,
                     fine.row_length(first.i, first.j),
                     [old = Row{out}, keep = adding ? 1. : 0., x = Row{a}, y = Row{b}](
                       const int k) { return keep * old[k] + 0.5 * (x[k] + y[k]); });
      };

      const double *row = in_order(0);
      for (int j = 0; j <= coarse.n; ++j)
        {
          mean({0, 2 * j}, row, row);
          if (j == coarse.n)
            break;
          mean({1, 2 * j}, row, row + 1);
          const double *above = in_order(j + 1);
          mean({0, 2 * j + 1}, row, above);
          mean({1, 2 * j + 1}, row + 1, above);
          row = above;
        }
    });
  }
} // namespace lobatto::internal::semistructured
