// Tridiagonal solves, vectorised across the lines.
#include "patch_smoother.h"
#include "rows.h"

namespace lobatto::internal::semistructured
{
  PatchSmoother::PatchSmoother(const Stencils &given, const bool has_lines, const LineEnds &ends)
    : stencils(&given)
    , stride(given.varies ? given.lattice->size : given.lattice->n + 1)
    , factors((has_lines ? n_factors : 1) * given.m * given.m * stride +
                (given.varies ? padding : 0),
              0.)
  {
    if (has_lines)
      factorise_lines(ends);
    else
      invert_centres();
  }

  void
  PatchSmoother::factorise_lines(const LineEnds &ends)
  {
    const int          n    = stencils->lattice->n;
    const unsigned int size = stencils->m * stencils->m;
    // Constant stencils need the longest line only, since each other is a beginning of it.
    const int count = std::min(stencils->varies ? n : 1, n - 1);
    // Lines are taken in groups that share their cache lines.
    constexpr int            group = 16;
    std::vector<Elimination> lines;
    for (int first = 1; first <= count; first += group)
      {
        lines.clear();
        for (int i = first; i < first + group && i <= count; ++i)
          {
            // The value on side 0 stands in for the forward substitution at row 0.
            lines.emplace_back(stencils->m, stencils->at({i, 0}, north));
            copy(
              size, {&factors_at({i, 0})[std::size_t(onward) * size], stride}, lines.back().across);
          }
        for (int j = 1; first + j <= n; ++j)
          for (int i = first; i < first + std::ssize(lines) && i + j <= n; ++i)
            {
              Elimination &line = lines[i - first];
              if (i + j == n || !stencils->varies)
                ends(n - j, line);
              if (i + j == n)
                continue;
              definite = line.eliminate(stencils->at({i, j}, centre),
                                        stencils->at({i, j}, north),
                                        0,
                                        factors_at({i, j})) &&
                         definite;
              for (unsigned int k = 0; k < size && j > reach; ++k)
                reach = factor(spike, {i, j})[k] != 0 ? j : reach;
            }
      }
  }

  void
  PatchSmoother::eliminate_lines(const Places &lines,
                                 double       *u,
                                 const double *f,
                                 const Out     starts,
                                 const Out     ends) const
  {
    const Lattice     &lattice = *stencils->lattice;
    const unsigned int m       = stencils->m;
    for (unsigned int r = 0; r < m; ++r)
      {
        std::fill_n(&starts[r], lines.count, 0);
        std::fill_n(&ends[r], lines.count, 0);
      }

    run_on_rows(*stencils, [&](const auto &rows) {
      using Row = typename std::decay_t<decltype(rows)>::Row;
      for (Node node = {lines.first, 1}; node.i + node.j < lattice.n; ++node.j)
        {
          const Node below = node + neighbours[south];
          const int  count = std::min(lines.count, rows.inner_count(node));
          for (unsigned int r = 0; r < rows.m(); ++r)
            {
              double       *out   = u + rows.offset(node, r);
              const double *start = f + rows.offset(node, r);
              for (unsigned int c = 0; c < rows.m(); ++c, start = out)
                rows.assign(out,
                            count,
                            [b   = Row{start},
                             off = rows.off_line_terms(u, node, r, c),
                             l   = rows.coefficient(factor(onward, below), c, r),
                             w   = Row{u + rows.offset(below, c)}](const int k) {
                              return b[k] - off(k) - l[k] * w[k];
                            });
              for (unsigned int c = 0; c < rows.m() && node.j <= reach; ++c)
                rows.assign(&starts[c],
                            count,
                            [sum = Row{&starts[c]},
                             s   = rows.coefficient(factor(spike, node), r, c),
                             w   = Row{out}](const int k) { return sum[k] + s[k] * w[k]; });
            }
        }
    });

    for (int k = 0; k < lines.count; ++k)
      {
        const Node last  = {lines[k], lattice.n - lines[k] - 1};
        const Out  start = {starts.data + k, starts.stride};
        const Out  end   = {ends.data + k, ends.stride};
        Scratch    pull(m);
        add_product(m,
                    pull,
                    1,
                    stencils->at(last, north),
                    {u + lattice.index(last + neighbours[north]), lattice.size});
        add_product(m,
                    end,
                    -1,
                    factor(onward, last),
                    {u + lattice.index(last), lattice.size},
                    Transpose::yes);
        if (last.j == 0)
          add(m, start, -1, pull);
        else
          {
            add_product(m, start, -1, factor(spike, last), pull, Transpose::yes);
            add_product(m, end, 1, factor(onward, last), pull, Transpose::yes);
          }
      }
  }

  void
  PatchSmoother::solve_lines(const Places &lines,
                             double       *u,
                             const In      changes,
                             RowBuffers   &buffers) const
  {
    run_on_rows(*stencils, [&](const auto &rows) {
      using Row = typename std::decay_t<decltype(rows)>::Row;
      for (Node node = {lines.first, rows.lattice.n - 1 - lines.first}; node.j > 0; --node.j)
        {
          const int count = std::min(lines.count, rows.inner_count(node));
          // One component is read as it is overwritten; several need a copy.
          for (unsigned int c = 0; c < rows.m() && rows.m() > 1; ++c)
            rows.fill(buffers.row(2, c, 0),
                      count,
                      [w = Row{u + rows.offset(node, c)}](const int k) { return w[k]; });
          for (unsigned int r = 0; r < rows.m(); ++r)
            for (unsigned int c = 0; c < rows.m(); ++c)
              {
                double    *out = u + rows.offset(node, r);
                const auto own = [p = rows.coefficient(factor(pivot, node), r, c),
                                  w = Row{rows.m() > 1 ? buffers.row(2, c, 0) : out},
                                  l = rows.coefficient(factor(onward, node), r, c),
                                  x = Row{u + rows.offset(node + neighbours[north], c)}](
                                   const int k) { return p[k] * w[k] - l[k] * x[k]; };
                if (c == 0 && node.j > reach)
                  rows.assign(out, count, own);
                else
                  rows.assign(out,
                              count,
                              [own,
                               sum    = Row{out},
                               keep   = c == 0 ? 0. : 1.,
                               s      = rows.coefficient(factor(spike, node), r, c),
                               change = Row{&changes[c]}](const int k) {
                                return keep * sum[k] + s[k] * change[k] + own(k);
                              });
              }
        }
    });
  }
} // namespace lobatto::internal::semistructured
