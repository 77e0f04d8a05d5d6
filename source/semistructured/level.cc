#include <lobatto/base/parallel.h>

#include "level.h"

namespace lobatto::internal::semistructured
{
  Level::Level(const Patches &layout, const Lattice &nodes)
    : patches(layout)
    , lattice(nodes)
    , skeleton(layout, nodes.n, layout.m)
    , buffers(nodes.n, layout.m)
  {
  }

  void
  Level::restrict_residual(const double *u, const double *f, const Level &coarse, double *coarse_f)
  {
    for (std::size_t p = 0; p < stencils.size(); ++p)
      {
        const Residual share = residual(p, u, f);
        share.on_sides(sides);
        share.restrict_to(
          &coarse.lattice, coarse_f + p * coarse.patch_size(), sides, buffers, false);
      }
  }

  double
  Level::residual_norm(const double *u, const double *f, const Level *coarse, double *coarse_f)
  {
    const unsigned int m      = patches.m;
    const int          n      = lattice.n;
    double             square = 0;
    skeleton.clear();
    for (std::size_t p = 0; p < stencils.size(); ++p)
      {
        const Residual share = residual(p, u, f);
        share.on_sides(sides);
        square += coarse_f != nullptr
                    ? share.restrict_to(
                        &coarse->lattice, coarse_f + p * coarse->patch_size(), sides, buffers, true)
                    : share.restrict_to(nullptr, nullptr, sides, buffers, true);
        skeleton.for_each_node(
          patches.own[p], lattice, [&](const Node &node, const Out sum, ComponentSet, bool) {
            const std::size_t index = node.j == 0   ? node.i
                                      : node.i == 0 ? 2 * (n + 1) + node.j
                                                    : n + 1 + node.i;
            add(m, sum, 1, {&sides[index * m]});
          });
      }
    skeleton.sum();
    return std::sqrt(parallel::sum(square + skeleton.owned_square(), patches.communicator));
  }

  void
  Level::prolongate_from(const Level &coarse, const double *coarse_u, double *u, const bool adding)
  {
    for (std::size_t k = 0; k < stencils.size() * patches.m; ++k)
      prolongate(coarse.lattice,
                 coarse_u + k * coarse.lattice.size,
                 lattice,
                 u + k * lattice.size,
                 adding,
                 coarse_rows);
  }

  void
  Level::apply(const double *u, double *out)
  {
    for (std::size_t p = 0; p < stencils.size(); ++p)
      {
        const Residual share = residual(p, u, nullptr);
        share.on_sides(sides);
        share.store_negative(out + p * patch_size(), sides, buffers);
      }
    gather(out);
  }

  void
  Level::gather(double *shares)
  {
    exchange(shares, false);
  }

  void
  Level::make_continuous(double *u)
  {
    exchange(u, true);
  }

  void
  Level::exchange(double *vector, const bool from_owners)
  {
    const unsigned int m = patches.m;
    skeleton.clear();
    for (std::size_t p = 0; p < stencils.size(); ++p)
      skeleton.for_each_node(patches.own[p],
                             lattice,
                             [&](const Node &node, const Out sum, ComponentSet, const bool owned) {
                               if (owned || !from_owners)
                                 add(m, sum, 1, at(vector, p, node));
                             });
    skeleton.sum();
    for (std::size_t p = 0; p < stencils.size(); ++p)
      skeleton.for_each_node(
        patches.own[p],
        lattice,
        [&](const Node &node, const In sum, const ComponentSet fixed, const bool owned) {
          for (unsigned int k = 0; k < m; ++k)
            at(vector, p, node)[k] = (owned || from_owners) && !holds(fixed, k) ? sum[k] : 0;
        });
  }

  void
  Level::add_to_side(const std::size_t  patch,
                     const unsigned int side,
                     const Places      &places,
                     const double       factor,
                     double            *u)
  {
    const Patch::Side   &edge   = patches.own[patch].sides[side];
    const std::ptrdiff_t step   = places.step * skeleton.step(edge);
    const Node           stride = places.step * neighbours[along_side[side]];
    for (unsigned int r = 0; r < patches.m; ++r)
      {
        const double *from = &skeleton.at_side(edge, places.first)[r];
        double       *to   = u + patch * patch_size() + r * lattice.size;
        Node          node = lattice.side_node(side, places.first);
        for (int t = 0; t < places.count; ++t, node = node + stride)
          to[lattice.index(node)] += factor * from[t * step];
      }
  }

  void
  Level::impose(Skeleton &values, double *u) const
  {
    for (std::size_t p = 0; p < stencils.size(); ++p)
      values.for_each_node(patches.own[p],
                           lattice,
                           [&](const Node &node, const In value, const ComponentSet fixed, bool) {
                             for (unsigned int k = 0; fixed >> k != 0; ++k)
                               if (holds(fixed, k))
                                 at(u, p, node)[k] = value[k];
                           });
  }
} // namespace lobatto::internal::semistructured
