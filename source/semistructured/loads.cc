#include <lobatto/base/parallel.h>
#include <lobatto/grid/dirichlet_data.h>
#include <lobatto/mesh/triangle_maps.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <algorithm>

#include "loads.h"

namespace lobatto::internal::semistructured
{
  namespace
  {
    /// Adds to one component on one patch at a time.
    class Integrator
    {
    public:
      explicit Integrator(const Level &given)
        : level(given)
        , lattice(given.lattice)
      {
      }

      void
      add_source(const Patch &patch, const WeakForm &form, const double time, double *f)
      {
        const Field &source = form.equations[level.patches.mesh->region(patch.cell)].source;
        if (source.is_zero())
          return;
        strips.for_each_batch(*level.patches.mesh, patch, lattice.n, lattice.n, [&] {
          values.resize(strips.size);
          form.sample_source(strips.centres, time, values);
          for (std::size_t t = 0; t < strips.size && strips.curved; ++t)
            values[t] *= strips.area(t);
          simd::run([&, weight = (strips.curved ? 1 : strips.area(0)) / 3] {
            const double *up = values.data();
            for (int j = strips.first; j < strips.end; up += 2 * (lattice.n - j++) - 1)
              add_strip(j, weight, up, up + lattice.n - j, f);
          });
        });
        if (!source.constant())
          correct_loads_on_sides(*level.patches.mesh, patch, lattice, form, time, f);
      }

      /// Overwrites all components of a patch with the mass matrix times u.
      void
      set_mass_product(const Patch &patch, const double *u, double *f)
      {
        const Stencils      mass = mass_stencils(*level.patches.mesh, patch, lattice);
        RowBuffers          buffers(lattice.n, 1);
        std::vector<double> sides;
        for (unsigned int k = 0; k < level.patches.m; ++k)
          {
            const Residual product{mass, u + k * lattice.size, nullptr};
            product.on_sides(sides);
            product.store_negative(f + k * lattice.size, sides, buffers);
          }
      }

      void
      add_boundary(const Patch       &patch,
                   const unsigned int side,
                   const WeakForm    &form,
                   const double       time,
                   double            *f) const
      {
        const MappedPoints  points = map_side(*level.patches.mesh, patch, side, lattice.n);
        std::vector<double> data(points.size());
        form.sample_boundary_value(points, patch.cell.boundaries[side], time, data);
        const auto moments = interval_moments(points, data);
        for (int place = 0; place < lattice.n; ++place)
          {
            f[lattice.index(lattice.side_node(side, place))] +=
              moments[place][0] + moments[place][1];
            f[lattice.index(lattice.side_node(side, place + 1))] +=
              moments[place][1] + moments[place][2];
          }
      }

    private:
      void
      add_strip(const int j, const double weight, const double *up, const double *down, double *f)
        const
      {
        const int count = lattice.n - j;
        // Adds every other value to the row that starts at a node.
        const auto spread = [&](const double *from, const int length, const Node &first) {
          double           *to = f + lattice.index(first);
          const std::size_t n  = (length + 1) / 2;
#pragma omp simd
          for (std::size_t k = 0; k < n; ++k)
            to[k] += weight * from[2 * k];
        };
        for (const int i : {0, 1})
          for (const Node &vertex : {Node{0, 0}, Node{1, 0}, Node{0, 1}})
            {
              spread(up + i, count - i, Node{i, j} + vertex);
              spread(down + i, count - 1 - i, Node{i + 1, j + 1} + -1 * vertex);
            }
      }

      const Level   &level;
      const Lattice &lattice;
      Strips         strips;
      Vector         values;
    };
  } // namespace

  bool
  RightHandSide::normalise(Level &level, Vector &u)
  {
    Vector image = level.zeros();
    level.apply(u.data(), image.data());
    double largest = 0;
    for (std::size_t k = 0; k < level.size(); ++k)
      largest = std::max({largest, std::abs(loads[k]), std::abs(image[k])});
    largest = parallel::max(largest, level.patches.communicator);
    if (largest == 0 || !std::isfinite(largest))
      return false;
    const int change = -std::ilogb(largest);
    scale(u, change);
    scale(loads, change);
    for (Skeleton &values : fixed_values)
      values.scale(change);
    exponent += change;
    return true;
  }

  Vector
  integrate_loads(const Level    &level,
                  const Terms    &terms,
                  const double    time,
                  const Vector   &history,
                  BoundaryFluxes &fluxes)
  {
    const Patches &patches = level.patches;
    Vector         loads;
    parallel::collectively(patches.communicator, [&] {
      loads = level.zeros();
      Integrator integrator(level);
      for (std::size_t p = 0; p < patches.own.size(); ++p)
        {
          const Patch &patch = patches.own[p];
          double      *f     = &loads[p * level.patch_size()];
          if (!history.empty())
            {
              integrator.set_mass_product(patch, &history[p * level.patch_size()], f);
              fluxes.record_history(f);
            }
          for (unsigned int k = 0; k < terms.m; ++k)
            integrator.add_source(patch, terms.forms[k], time, f + k * level.lattice.size);
          fluxes.record_sources(p, f);
          for (unsigned int k = 0; k < terms.m; ++k)
            for (unsigned int side = 0; side < 3; ++side)
              if (terms.forms[k].is_natural(patch.cell.boundaries[side]))
                integrator.add_boundary(
                  patch, side, terms.forms[k], time, f + k * level.lattice.size);
        }
    });
    return loads;
  }

  Vector
  multiply_by_mass(const Level &level, const Vector &u)
  {
    LOBATTO_ASSERT(u.size() == level.size() + padding);
    Vector     product = level.zeros();
    Integrator integrator(level);
    for (std::size_t p = 0; p < level.patches.own.size(); ++p)
      integrator.set_mass_product(
        level.patches.own[p], &u[p * level.patch_size()], &product[p * level.patch_size()]);
    return product;
  }

  Vector
  integrate_one(const Level &level)
  {
    Vector         weights = level.zeros();
    Integrator     integrator(level);
    const WeakForm unit(
      std::vector<Equation>(level.patches.mesh->coarse.regions.parts.size(), {.source = 1.}), {});
    for (std::size_t p = 0; p < level.patches.own.size(); ++p)
      integrator.add_source(level.patches.own[p], unit, 0, &weights[p * level.patch_size()]);
    return weights;
  }

  Skeleton
  dirichlet_values(const Level &level, const Terms &terms, const double time)
  {
    const Patches      &patches = level.patches;
    const int           n       = level.lattice.n;
    Skeleton            result(patches, n, terms.m);
    DirichletMeans      means(result.vertices.size());
    MappedPoints        points;
    std::vector<double> values(n + 1);

    std::array<ReferencePoints, 3> side_nodes;
    for (unsigned int side = 0; side < 3; ++side)
      for (int place = 0; place <= n; ++place)
        {
          const Node node = level.lattice.side_node(side, place);
          side_nodes[side].points.push_back((1. / n) * Point(node.i, node.j));
        }
    const auto add_side = [&](const Patch &patch, const unsigned int side, const unsigned int k) {
      points.reinit(TriangleMaps(*patches.mesh, {&patch.cell, 1}), 0, 1, side_nodes[side], side);
      terms.forms[k].sample_boundary_value(points, patch.cell.boundaries[side], time, values);
      for (int place = 1; place < n; ++place)
        result.at_side(patch.sides[side], place)[k] = values[place];
      for (const std::size_t end : {0, 1})
        means.add(std::size_t(patch.cell.vertices[side_vertices[side][end]]) * terms.m + k,
                  values[end * n]);
    };
    parallel::collectively(patches.communicator, [&] {
      for (const Patch &patch : patches.own)
        for (unsigned int side = 0; side < 3; ++side)
          for (unsigned int k = 0; k < terms.m; ++k)
            if (holds(patches.edges[patch.sides[side].edge].fixed, k))
              add_side(patch, side, k);
    });
    std::ranges::copy(std::move(means).finish([&](const std::span<double> shares) {
      parallel::sum(shares, patches.communicator);
    }),
                      result.vertices.begin());
    return result;
  }

  Vector
  random_values(Level &level)
  {
    Vector            values = level.zeros();
    const std::size_t size   = level.patch_size();
    for (std::size_t p = 0; p < level.patches.own.size(); ++p)
      for (std::size_t k = 0; k < size; ++k)
        values[p * size + k] = seeded_random(level.patches.own[p].cell.id * size + k);
    level.make_continuous(values.data());
    return values;
  }
} // namespace lobatto::internal::semistructured
