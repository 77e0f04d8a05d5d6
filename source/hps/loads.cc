#include <lobatto/base/parallel.h>
#include <lobatto/grid/dirichlet_data.h>

#include <algorithm>
#include <numeric>

#include "loads.h"
#include "owned_cells.h"

namespace lobatto::internal::hps
{
  namespace
  {
    /// The data at the Lobatto points of a Dirichlet side.
    struct SideValues
    {
      unsigned int        cell = 0;
      unsigned int        side = 0;
      std::vector<double> values;
    };

    /// Adds the Neumann and Robin data to the loads, and returns the Dirichlet data.
    std::vector<SideValues>
    sample_sides(const Space &space, const WeakForm &form, const double time, Coefficients &loads)
    {
      const OwnedCells        cells(space);
      MappedPoints            points;
      std::vector<SideValues> dirichlet_sides;
      for (unsigned int c = space.begin; c < space.end; ++c)
        for (unsigned int side = 0; side < n_sides(space.mesh.cells[c]); ++side)
          {
            const unsigned int part     = boundary_of(space.mesh.cells[c], side);
            const bool         is_fixed = form.has_type(part, BoundaryType::dirichlet);
            if (!is_fixed && !form.is_natural(part))
              continue;
            const CellRules &rules = cells.rules(c);
            cells.map_side(c, side, is_fixed ? rules.side_nodes[side] : rules.sides[side], points);
            std::vector<double> values(points.size());
            form.sample_boundary_value(points, part, time, values);

            const Basis &basis = space.basis(c);
            if (is_fixed)
              dirichlet_sides.push_back({c, side, std::move(values)});
            else
              for (unsigned int k = 0; k < basis.size; ++k)
                for (std::size_t q = 0; q < values.size(); ++q)
                  loads[space.offset(c) + basis.on_side(side, k)] +=
                    basis.values(q, k) * points.weights[q] * values[q];
          }
      return dirichlet_sides;
    }

    /// It goes through the values that the corners have, so that a jump there stays local.
    void
    interpolate(const Basis &basis, const SideValues &data, double *loads)
    {
      const double start = loads[basis.on_side(data.side, 0)];
      const double end   = loads[basis.on_side(data.side, 1)];
      for (unsigned int k = 2; k < basis.size; ++k)
        {
          double sum = 0;
          for (unsigned int q = 1; q < basis.degree; ++q)
            sum += basis.interpolation(k, q) *
                   (data.values[q] - (start + (end - start) * basis.lobatto_points[q]));
          loads[basis.on_side(data.side, k)] = sum;
        }
    }
  } // namespace

  Coefficients
  integrate(const Space                       &space,
            const Coefficients                &function,
            const QuadratureSystem::Integrand &integrand,
            const Rule                         rule)
  {
    LOBATTO_ASSERT(function.empty() ||
                   (rule == Rule::usual && function.size() == space.offset(space.end)));
    Coefficients loads(space.offset(space.end));
    const auto   integrate_range = [&](const unsigned int first, const unsigned int last) {
      const OwnedCells    cells(space);
      MappedPoints        points;
      std::vector<double> values;
      std::vector<double> weighted;
      Matrix              tests;
      for (unsigned int c = first; c < last; ++c)
        {
          const Basis &basis    = space.basis(c);
          const Basis &sampling = rule == Rule::usual ? basis : Basis::of_degree(2 * basis.size);
          if (tests.rows() != basis.size)
            tests = sampling.values.block(0, 0, sampling.values.rows(), basis.size).transposed();
          cells.map_cell(c, CellRules::of(space.mesh.cells[c].shape, sampling.degree).cell, points);
          weighted.resize(points.size());
          values.resize(function.empty() ? 0 : points.size());
          if (!function.empty())
            transform(basis.values, &function[space.offset(c)], values.data());
          integrand(points, values, weighted);
          transform(tests, weighted.data(), &loads[space.offset(c)]);
        }
    };
    parallel::collectively(space.communicator, [&] { space.for_ranges(integrate_range); });
    return loads;
  }

  Coefficients
  integrate_sources(const Space &space, const WeakForm &form, const double time, const Rule rule)
  {
    return integrate(
      space,
      {},
      [&](const MappedPoints &points, std::span<const double>, const std::span<double> weighted) {
        form.sample_source(points, time, weighted);
        apply_weights(points, weighted, weighted);
      },
      rule);
  }

  Coefficients
  multiply_by_mass(const Space &space, const Coefficients &function)
  {
    return integrate(space, function, apply_weights);
  }

  double
  norm_of(const Space &space, const Coefficients &function, const Coefficients &loads)
  {
    return std::sqrt(
      parallel::sum(std::transform_reduce(function.begin(), function.end(), loads.begin(), 0.),
                    space.communicator));
  }

  void
  apply_boundary_data(const Space    &space,
                      const Skeleton &skeleton,
                      const WeakForm &form,
                      const double    time,
                      Coefficients   &loads)
  {
    std::vector<SideValues> sides;
    parallel::collectively(space.communicator,
                           [&] { sides = sample_sides(space, form, time, loads); });

    const auto vertex_of = [&](const unsigned int cell, const unsigned int corner) {
      return skeleton.fixed_vertex(vertex_at(space.mesh.cells[cell], corner));
    };
    DirichletMeans means(skeleton.n_fixed_vertices);
    for (const auto &[cell, side, values] : sides)
      {
        means.add(vertex_of(cell, corner_of(side, 0)), values.front());
        means.add(vertex_of(cell, corner_of(side, 1)), values.back());
      }
    const simd::Vector<double> at_vertices = std::move(means).finish(
      [&](const std::span<double> shares) { parallel::sum(shares, space.communicator); });

    for (unsigned int c = space.begin; c < space.end; ++c)
      for (unsigned int corner = 0; corner < 4; ++corner)
        if (const unsigned int vertex = vertex_of(c, corner); vertex != Edges::none)
          loads[space.offset(c) + space.basis(c).on_side(corner % 2, corner / 2)] =
            at_vertices[vertex];
    for (const SideValues &side : sides)
      interpolate(space.basis(side.cell), side, &loads[space.offset(side.cell)]);
  }
} // namespace lobatto::internal::hps
