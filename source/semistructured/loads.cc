#include <lobatto/base/parallel.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <algorithm>

#include "lattice_solution.h"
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
      add_source(const Patch &patch, const Field &source, const double time, double *f)
      {
        if (source.is_zero())
          return;
        strips.for_each_batch(*level.patches.mesh, patch, lattice.n, lattice.n, [&] {
          values.resize(strips.size);
          source.evaluate(strips.centres(time), values);
          for (std::size_t t = 0; t < strips.size && strips.curved; ++t)
            values[t] *= strips.area(t);
          simd::run([&, weight = (strips.curved ? 1 : strips.area(0)) / 3] {
            const double *up = values.data();
            for (int j = strips.first; j < strips.end; up += 2 * (lattice.n - j++) - 1)
              add_strip(j, weight, up, up + lattice.n - j, f);
          });
        });
        if (!source.constant())
          correct_loads_on_sides(*level.patches.mesh, patch, lattice, source, time, f);
      }

      /// Overwrites all components of a patch with the integrals of the earlier solutions.
      void
      set_history(const std::size_t p, const std::vector<Load::Term> &history, double *f)
      {
        const Patch        &patch = level.patches.own[p];
        const Stencils      mass  = mass_stencils(*level.patches.mesh, patch, lattice);
        RowBuffers          buffers(lattice.n, 1);
        std::vector<double> sides;
        for (unsigned int k = 0; k < level.patches.m; ++k)
          {
            values.assign(lattice.size + padding, 0.);
            for (const Load::Term &term : history)
              dynamic_cast<const LatticeSolution &>(*term.solution)
                .nodal->add_to(p, k, patch.turns, term.weight, values.data());
            const Residual product{mass, values.data(), nullptr};
            product.on_sides(sides);
            product.store_negative(f + k * lattice.size, sides, buffers);
          }
      }

      void
      add_boundary(const Patch       &patch,
                   const unsigned int side,
                   const Field       &value,
                   const double       time,
                   double            *f) const
      {
        const auto moments =
          SidePoints(*level.patches.mesh, patch, side, lattice.n).moments(value, time);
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
  integrate_loads(const Level &level, const Terms &terms, const Load &load)
  {
    const Patches &patches = level.patches;
    Vector         loads;
    parallel::collectively(patches.communicator, [&] {
      loads = level.zeros();
      Integrator integrator(level);
      for (std::size_t p = 0; p < patches.own.size(); ++p)
        for (unsigned int k = 0; k < terms.m; ++k)
          {
            const Patch &patch = patches.own[p];
            double      *f     = &level.at(loads.data(), p, {})[k];
            if (k == 0 && !load.history.empty())
              integrator.set_history(p, load.history, f);
            integrator.add_source(
              patch, terms.equations[patches.mesh->region(patch.cell)][k].source, load.time, f);
            for (unsigned int side = 0; side < 3; ++side)
              if (const unsigned int part = patch.cell.boundaries[side];
                  part != interior_face &&
                  terms.conditions[part][k].type != BoundaryType::dirichlet)
                integrator.add_boundary(patch, side, terms.conditions[part][k].value, load.time, f);
          }
    });
    return loads;
  }

  Vector
  integrate_one(const Level &level)
  {
    Vector     weights = level.zeros();
    Integrator integrator(level);
    for (std::size_t p = 0; p < level.patches.own.size(); ++p)
      integrator.add_source(level.patches.own[p], 1., 0, &weights[p * level.patch_size()]);
    return weights;
  }

  Skeleton
  dirichlet_values(const Level &level, const Terms &terms, const double time)
  {
    const Patches      &patches = level.patches;
    const int           n       = level.lattice.n;
    Skeleton            result(patches, n, terms.m);
    std::vector<double> counts(result.vertices.size());
    const auto add_side = [&](const Patch &patch, const unsigned int side, const unsigned int k) {
      const std::vector<double> values =
        SidePoints(*patches.mesh, patch, side, n)
          .at_nodes(terms.conditions[patch.cell.boundaries[side]][k].value, time);
      for (int place = 1; place < n; ++place)
        result.at_side(patch.sides[side], place)[k] = values[place];
      for (const std::size_t end : {0, 1})
        {
          const std::size_t vertex = patch.cell.vertices[side_vertices[side][end]];
          result.at_vertex(vertex)[k] += values[end * n];
          ++counts[vertex * terms.m + k];
        }
    };
    parallel::collectively(patches.communicator, [&] {
      for (const Patch &patch : patches.own)
        for (unsigned int side = 0; side < 3; ++side)
          for (unsigned int k = 0; k < terms.m; ++k)
            if (holds(patches.edges[patch.sides[side].edge].fixed, k))
              add_side(patch, side, k);
    });
    result.sum_vertices();
    parallel::sum(counts, patches.communicator);
    for (std::size_t k = 0; k < counts.size(); ++k)
      result.vertices[k] /= std::max(counts[k], 1.);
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
