// Jacobi, Gauss-Seidel and three-colour sweeps.
#include "patch_smoother.h"
#include "rows.h"

namespace lobatto::internal::semistructured
{
  void
  PatchSmoother::invert_centres()
  {
    const int n = stencils->lattice->n;
    for (int j = 1; j < n; ++j)
      for (int i = 1; i + j < n && (i == 1 || stencils->varies); ++i)
        {
          copy(stencils->m * stencils->m, factors_at({i, j}), stencils->at({i, j}, centre));
          definite = invert(stencils->m, factors_at({i, j})) && definite;
        }
  }

  void
  PatchSmoother::gauss_seidel(const double  relaxation,
                              const bool    reversed,
                              double       *u,
                              const double *f) const
  {
    const Lattice &lattice = *stencils->lattice;
    const int      n       = lattice.n;
    const Residual residual{*stencils, u, f};
    for (int row = 1; row < n - 1; ++row)
      for (int j = reversed ? n - 1 - row : row, k = 1; k + j < n; ++k)
        {
          const Node node = {reversed ? n - j - k : k, j};
          Scratch    defect(stencils->m);
          residual.add_at_inner_node(node, defect);
          add_product(stencils->m,
                      {u + lattice.index(node), lattice.size},
                      relaxation,
                      factor(pivot, node),
                      defect);
        }
  }

  void
  PatchSmoother::relax_nodes(const lfa::Smoother smoother,
                             const double        relaxation,
                             const bool          reversed,
                             double             *u,
                             const double       *f,
                             RowBuffers         &buffers) const
  {
    if (smoother == lfa::Smoother::gauss_seidel)
      return gauss_seidel(relaxation, reversed, u, f);

    // The weights of a pack for Jacobi, and for a colour from each of three phases on.
    const bool                  is_jacobi = smoother == lfa::Smoother::jacobi;
    std::array<double, padding> weights   = {};
    for (std::size_t k = 0; k < padding; k += is_jacobi ? 1 : 3)
      weights[k] = relaxation;

    run_on_rows(*stencils, [&](const auto &rows) {
      using Row          = typename std::decay_t<decltype(rows)>::Row;
      const int  last    = rows.lattice.n - 2;
      const auto measure = [&](const int j) {
        for (unsigned int r = 0; r < rows.m() && j >= 1 && j <= last; ++r)
          for (const int i : {1, 2})
            rows.residual(u, f, {i, j}, r, buffers.row(j % 2, r, i - 1));
      };
      // The node (i, j) has colour j - i modulo 3, which grows by one along a row.
      const auto update = [&](const int j, const int colour) {
        for (unsigned int r = 0; r < rows.m() && j >= 1 && j <= last; ++r)
          for (unsigned int c = 0; c < rows.m(); ++c)
            for (const int i : {1, 2})
              {
                double *out = u + rows.offset({i, j}, r);
                rows.assign(out,
                            rows.inner_count({i, j}),
                            [old    = Row{out},
                             p      = rows.coefficient(factor(pivot, {i, j}), r, c),
                             defect = Row{buffers.row(j % 2, c, i - 1)},
                             weight = Row{weights.data()},
                             phase  = unsigned(j - i + 6 - colour)](const int k) {
                              return old[k] +
                                     weight[static_cast<int>((phase + k) % 3)] * p[k] * defect[k];
                            });
              }
      };

      // Each colour trails the one before by a row, so that a sweep passes through memory once.
      for (int j = 1; j <= last + 2; ++j)
        for (int lag = 0; lag < (is_jacobi ? 1 : 3); ++lag)
          {
            measure(j - lag);
            update(is_jacobi ? j - 1 : j - lag, reversed ? 2 - lag : lag);
          }
    });
  }
} // namespace lobatto::internal::semistructured
