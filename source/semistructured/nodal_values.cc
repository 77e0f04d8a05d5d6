#include <lobatto/base/parallel.h>

#include <numeric>

#include "elements.h"
#include "nodal_values.h"

namespace lobatto::internal::semistructured
{
  namespace
  {
    double
    integral_on(const DistributedTriangles &mesh,
                const Patch                &patch,
                const Lattice              &lattice,
                const double               *u)
    {
      Strips strips;
      double sum = 0;
      if (mesh.is_curved(patch.cell))
        {
          strips.for_each_batch(mesh, patch, lattice.n, lattice.n, [&] {
            strips.for_each_triangle([&](const std::size_t t, const auto &...nodes) {
              sum += strips.area(t) / 3 * (u[lattice.index(nodes)] + ...);
            });
          });
          return sum;
        }
      // Six triangles meet at an inner node, three on a side, and one at a vertex.
      for (int j = 0; j <= lattice.n; ++j)
        for (const int parity : {0, 1})
          {
            const double *row = u + lattice.index({parity, j});
            sum += 6 * std::reduce(row, row + lattice.row_length(parity, j));
          }
      for (unsigned int side = 0; side < 3; ++side)
        {
          sum -= 5 * u[lattice.index(lattice.vertex_node(side))];
          for (int place = 1; place < lattice.n; ++place)
            sum -= 3 * u[lattice.index(lattice.side_node(side, place))];
        }
      strips.for_each_batch(mesh, patch, lattice.n, 1, [&] { sum *= strips.area(0) / 3; });
      return sum;
    }
  } // namespace

  void
  NodalValues::add_to(const std::size_t  patch,
                      const unsigned int component,
                      const unsigned int turns,
                      const double       factor,
                      double            *sum) const
  {
    const double      *from    = of(patch, component);
    const unsigned int further = (patches->own[patch].turns + 3 - turns) % 3;
    if (further == 0)
      {
#pragma omp simd
        for (std::size_t k = 0; k < lattice.size; ++k)
          sum[k] += factor * from[k];
        return;
      }
    for (int j = 0; j <= lattice.n; ++j)
      for (int i = 0, rest = lattice.n - j; rest >= 0; ++i, --rest)
        sum[lattice.index({i, j})] +=
          factor * from[lattice.index(further == 1 ? Node{j, rest} : Node{rest, i})];
  }

  void
  NodalValues::integrate()
  {
    integrals.assign(patches->m, 0);
    for (std::size_t p = 0; p < patches->own.size(); ++p)
      for (unsigned int k = 0; k < patches->m; ++k)
        integrals[k] += integral_on(*patches->mesh, patches->own[p], lattice, of(p, k));
    parallel::sum(integrals, patches->communicator);
  }
} // namespace lobatto::internal::semistructured
