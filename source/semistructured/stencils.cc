// Until the last step the centre of a stencil holds the sum of its row, to which diffusion adds
// nothing. In that form the Galerkin product is a few sums.
#include <algorithm>

#include "stencils.h"

namespace lobatto::internal::semistructured
{
  namespace
  {
    const Lattice smallest_lattice(3);

    /// The couplings along the sides ab, ac and bc of a triangle from Strips.
    std::array<Out, 3>
    couplings(Stencils &stencils, const Node &a, const Node &b, const Node &c)
    {
      const bool upward = b.i > a.i;
      return {stencils.entry(upward ? a : b, east),
              stencils.entry(upward ? a : c, north),
              stencils.entry(upward ? b : c, north_west)};
    }

    /// On a coarse function, the difference along a fine edge is half that along a parallel coarse
    /// one. Each coarse edge has four such: its halves, and one in each triangle beside it.
    void
    add_coarse_edge(const Stencils    &fine,
                    const Node        &from,
                    const unsigned int direction,
                    Stencils          &coarse)
    {
      const unsigned int size     = fine.m * fine.m;
      const Node         step     = neighbours[direction];
      const Node         middle   = 2 * from + step;
      const Out          coupling = coarse.entry(from, direction);
      const In           row_sum  = fine.at(middle, centre);
      for (const Node &start : {2 * from,
                                middle,
                                2 * from + neighbours[direction + 1],
                                2 * from + neighbours[(direction + 4) % 6 + 1]})
        if (fine.lattice->contains(start) && fine.lattice->contains(start + step))
          add(size, coupling, 0.25, fine.at(start, direction));
      add(size, coupling, 0.25, row_sum);
      add(size, coarse.entry(from, centre), 0.5, row_sum);
      add(size, coarse.entry(from + step, centre), 0.5, row_sum);
    }

    /// Calls `visit(node, direction)` for each edge of the lattice.
    template <typename Visitor>
    void
    for_each_edge(const Lattice &lattice, const Visitor &visit)
    {
      for (int j = 0; j < lattice.n; ++j)
        for (int i = 0; i + j < lattice.n; ++i)
          {
            visit(Node{i, j}, east);
            visit(Node{i, j}, north);
            visit(Node{i + 1, j}, north_west);
          }
    }

    Stencils
    galerkin_product(const Stencils &fine, const Lattice &lattice)
    {
      Stencils coarse(lattice, fine.m, true);
      for (int j = 0; j <= lattice.n; ++j)
        for (int i = 0; i + j <= lattice.n; ++i)
          copy(fine.m * fine.m, coarse.entry({i, j}, centre), fine.at({2 * i, 2 * j}, centre));
      for_each_edge(lattice, [&](const Node &node, const unsigned int direction) {
        add_coarse_edge(fine, node, direction, coarse);
      });
      return coarse;
    }

    void
    turn_row_sums_into_centres(Stencils &stencils)
    {
      for_each_edge(*stencils.stored, [&](const Node &node, const unsigned int direction) {
        for (const Node &end : {node, node + neighbours[direction]})
          add(stencils.m * stencils.m,
              stencils.entry(end, centre),
              -1,
              stencils.entry(node, direction));
      });
    }
  } // namespace

  Stencils::Stencils(const Lattice &nodes, const unsigned int components, const bool variable)
    : lattice(&nodes)
    , stored(variable ? &nodes : &smallest_lattice)
    , m(components)
    , varies(variable)
    , entries(4 * stored->size * m * m + (variable ? padding : 0), 0.)
  {
  }

  Stencils
  mass_stencils(const DistributedTriangles &mesh, const Patch &patch, const Lattice &lattice)
  {
    Stencils mass(lattice, 1, mesh.is_curved(patch.cell));
    Strips   strips;
    strips.for_each_batch(mesh, patch, lattice.n, mass.stored->n, [&] {
      strips.for_each_triangle(
        [&](const std::size_t t, const Node &a, const Node &b, const Node &c) {
          for (const Out &entry : couplings(mass, a, b, c))
            entry[0] += strips.area(t) / 12;
          for (const Node &node : {a, b, c})
            mass.entry(node, centre)[0] += strips.area(t) / 6;
        });
    });
    return mass;
  }

  bool
  has_varying_stencils(const Terms                        &terms,
                       const unsigned int                  region,
                       const std::span<const unsigned int> boundaries,
                       const bool                          curved)
  {
    return curved || std::ranges::any_of(terms.forms, [&](const WeakForm &form) {
             return !has_constant_coefficients(form.equations[region]) ||
                    std::ranges::any_of(boundaries, [&](const unsigned int part) {
                      return form.has_type(part, BoundaryType::robin) &&
                             !form.conditions[part].coefficient.constant();
                    });
           });
  }

  std::vector<Stencils>
  Assembler::assemble(const Patch &patch, const std::span<const Lattice> lattices)
  {
    const DistributedTriangles &mesh   = *patches.mesh;
    const bool                  varies = has_varying_stencils(
      terms, mesh.region(patch.cell), patch.cell.boundaries, mesh.is_curved(patch.cell));
    without_robin.reset();
    std::vector<Stencils> levels;
    for (std::size_t l = lattices.size(); l-- > 0;)
      levels.push_back(varies && !levels.empty() ? galerkin_product(levels.back(), lattices[l])
                                                 : integrate(patch, lattices[l], varies));
    std::ranges::reverse(levels);

    absorption.assign(std::size_t(terms.m) * terms.m, 0);
    for (unsigned int v = 0; v < 3; ++v)
      add(absorption.size(),
          {absorption.data()},
          1,
          levels[0].at(lattices[0].vertex_node(v), centre));
    for (Stencils &stencils : levels)
      turn_row_sums_into_centres(stencils);
    if (without_robin)
      turn_row_sums_into_centres(*without_robin);
    double &stiffness = summary.cells[patch.cell.coarse_cell].stiffness;
    stiffness         = std::max(stiffness, levels[0].at(lattices[0].vertex_node(0), centre)[0]);
    return levels;
  }

  Stencils
  Assembler::integrate(const Patch &patch, const Lattice &lattice, const bool varies)
  {
    Stencils           stencils(lattice, terms.m, varies);
    const unsigned int region = patches.mesh->region(patch.cell);
    strips.for_each_batch(*patches.mesh, patch, lattice.n, stencils.stored->n, [&] {
      for (unsigned int row = 0; row < terms.m; ++row)
        {
          add_diffusion(row, stencils);
          for (unsigned int column = 0; column <= row; ++column)
            add_reaction(region, row, column, stencils);
        }
    });
    for (unsigned int side = 0; side < 3; ++side)
      if (patch.cell.boundaries[side] != interior_face)
        add_robin_terms(patch, side, stencils);
    return stencils;
  }

  void
  Assembler::add_diffusion(const unsigned int component, Stencils &stencils)
  {
    const std::size_t k = std::size_t(component) * (terms.m + 1);
    terms.forms[component].sample_diffusion(strips.centres, diffusion);
    const bool is_tensor = diffusion.n_components > 1;
    strips.for_each_triangle([&](const std::size_t t, const Node &a, const Node &b, const Node &c) {
      const double xx    = diffusion.at(0, 0, t);
      const double xy    = is_tensor ? diffusion.at(1, 0, t) : 0;
      const double yy    = is_tensor ? diffusion.at(3, 0, t) : xx;
      const double scale = 0.25 / strips.area(t);
      // The gradient of a hat function is the opposite side, turned by a right angle.
      const auto form = [&](const Point &p, const Point &q) {
        return scale * (yy * p[0] * q[0] - xy * (p[0] * q[1] + p[1] * q[0]) + xx * p[1] * q[1]);
      };
      const std::array<Point, 2> &sides   = strips.sides(t);
      const double                mixed   = form(sides[0], sides[1]);
      const std::array<Out, 3>    entries = couplings(stencils, a, b, c);
      entries[0][k] += mixed - form(sides[1], sides[1]);
      entries[1][k] += mixed - form(sides[0], sides[0]);
      entries[2][k] -= mixed;
    });
  }

  void
  Assembler::add_reaction(const unsigned int region,
                          const unsigned int row,
                          const unsigned int column,
                          Stencils          &stencils)
  {
    const Field &field  = terms.reaction(region, row, column);
    const Field &mirror = terms.reaction(region, column, row);
    if (field.is_zero() && mirror.is_zero())
      return;
    const std::size_t n = strips.size;
    values.resize(2 * n);
    sample_field(field, strips.centres, 0, {values.data(), n});
    if (row != column)
      sample_field(mirror, strips.centres, 0, {values.data() + n, n});
    for (std::size_t t = 0; t < n && row != column; ++t)
      require_symmetric(field, row, column, values[t], values[n + t]);
    if (row != column || *std::min_element(values.data(), values.data() + n) < 0)
      summary.record_negative_term(field);
    // Constant stencils stand for the whole patch, which has more triangles than they hold.
    const double copies    = std::pow(1. * stencils.lattice->n / stencils.stored->n, 2);
    double       magnitude = 0;

    const auto add_to = [&](const Out block, const double value) {
      block[row * terms.m + column] += value;
      block[column * terms.m + row] = block[row * terms.m + column];
    };
    strips.for_each_triangle([&](const std::size_t t, const Node &a, const Node &b, const Node &c) {
      const double mass = values[t] * strips.area(t) / 12;
      magnitude += std::abs(values[t]) * strips.area(t);
      for (const Out &entry : couplings(stencils, a, b, c))
        add_to(entry, mass);
      for (const Node &node : {a, b, c})
        add_to(stencils.entry(node, centre), 4 * mass);
    });
    summary.cells[strips.centres.infos[0].coarse_cell].absorption += copies * magnitude;
  }

  void
  Assembler::add_robin_terms(const Patch &patch, const unsigned int side, Stencils &stencils)
  {
    const Lattice &stored = *stencils.stored;
    for (unsigned int component = 0; component < terms.m; ++component)
      {
        const WeakForm    &form = terms.forms[component];
        const unsigned int part = patch.cell.boundaries[side];
        if (!form.has_type(part, BoundaryType::robin))
          continue;
        // The finest level comes first, and it alone adds to the summary.
        const bool is_finest = !without_robin || without_robin->lattice == stencils.lattice;
        if (!without_robin)
          without_robin = stencils;
        const MappedPoints points = map_side(*patches.mesh, patch, side, stencils.lattice->n);
        values.resize(points.size());
        form.sample_robin_coefficient(points, part, values, is_finest ? &summary : nullptr);
        const auto        moments = interval_moments(points, values);
        const std::size_t k       = std::size_t(component) * (terms.m + 1);
        for (int place = 0; place < stored.n; ++place)
          {
            const auto [own, mixed, next] = moments[stencils.varies ? place : 0];
            const Node from               = stored.side_node(side, place);
            const Node to                 = stored.side_node(side, place + 1);
            stencils.entry(from, centre)[k] += own + mixed;
            stencils.entry(to, centre)[k] += mixed + next;
            (side == 1 ? stencils.entry(to, north_west)
                       : stencils.entry(from, side == 0 ? east : north))[k] += mixed;
          }
      }
  }
} // namespace lobatto::internal::semistructured
