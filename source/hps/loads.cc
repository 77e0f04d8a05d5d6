#include <lobatto/base/parallel.h>

#include <algorithm>
#include <numeric>

#include "loads.h"

namespace lobatto::internal::hps
{
  namespace
  {
    class BoundaryData
    {
    public:
      BoundaryData(const Space                          &cells,
                   const Skeleton                       &unknowns,
                   const std::vector<BoundaryCondition> &all,
                   const double                          when)
        : space(cells)
        , skeleton(unknowns)
        , conditions(all)
        , time(when)
      {
      }

      /// Fluxes come first, since a fixed corner overwrites its share of them.
      void
      apply(const unsigned int index, double *loads)
      {
        const CoarseMesh::Cell &cell = space.mesh.cells[index];

        for (unsigned int side = 0; side < n_sides(cell); ++side)
          if (has_flux_data(boundary_of(cell, side), conditions))
            add_flux(index, side, loads);
        for (unsigned int corner = 0; corner < 4; ++corner)
          if (const std::span anchors = skeleton.anchors_of(vertex_at(cell, corner));
              !anchors.empty())
            {
              double sum = 0;
              for (const Skeleton::Anchor &anchor : anchors)
                sum += limit_at(anchor);
              loads[space.basis(index).on_side(corner % 2, corner / 2)] =
                sum / double(anchors.size());
            }
        for (unsigned int side = 0; side < n_sides(cell); ++side)
          if (has_dirichlet_data(boundary_of(cell, side), conditions))
            interpolate(index, side, loads);
      }

    private:
      void
      sample(const unsigned int            index,
             const unsigned int            side,
             const std::span<const double> points)
      {
        grid.map_side(space.mesh, index, side, points);
        values.resize(points.size());
        conditions[boundary_of(space.mesh.cells[index], side)].value.evaluate(
          grid.side_locations(time), values);
      }

      /// A formula such as y / r has only a limit at a vertex. An infinite one is refused.
      double
      limit_at(const Skeleton::Anchor &anchor)
      {
        const auto at = [&](const double inset) {
          return std::array{anchor.end == 0 ? inset : 1 - inset};
        };
        double value = 0;
        grid.map_side(space.mesh, anchor.cell, anchor.side, at(0));
        conditions[boundary_of(space.mesh.cells[anchor.cell], anchor.side)]
          .value.evaluate_unchecked(grid.side_locations(time), {&value, 1});
        if (std::isfinite(value))
          return value;
        const double near =
          std::max(1e-13, 1e-15 * std::hypot(grid.x[0], grid.y[0]) / grid.lengths[0]);
        sample(anchor.cell, anchor.side, at(std::sqrt(near)));
        const double further = values[0];
        sample(anchor.cell, anchor.side, at(near));
        if (std::abs(values[0]) > 1.2 * std::abs(further))
          sample(anchor.cell, anchor.side, at(0));
        return values[0];
      }

      void
      add_flux(const unsigned int index, const unsigned int side, double *loads)
      {
        const Basis &basis = space.basis(index);
        sample(index, side, basis.rule.points);
        for (unsigned int k = 0; k < basis.size; ++k)
          for (std::size_t q = 0; q < values.size(); ++q)
            loads[basis.on_side(side, k)] += basis.integration(k, q) * values[q] * grid.lengths[q];
      }

      /// Through the values that the corners have, so that a jump there stays local.
      void
      interpolate(const unsigned int index, const unsigned int side, double *loads)
      {
        const Basis &basis = space.basis(index);
        if (basis.degree < 2)
          return;
        sample(index, side, std::span(basis.lobatto_points).subspan(1, basis.degree - 1));
        const double start = loads[basis.on_side(side, 0)];
        const double end   = loads[basis.on_side(side, 1)];
        for (unsigned int q = 1; q < basis.degree; ++q)
          values[q - 1] -= start + (end - start) * basis.lobatto_points[q];
        for (unsigned int k = 2; k < basis.size; ++k)
          {
            double sum = 0;
            for (unsigned int q = 1; q < basis.degree; ++q)
              sum += basis.interpolation(k, q) * values[q - 1];
            loads[basis.on_side(side, k)] = sum;
          }
      }

      const Space                          &space;
      const Skeleton                       &skeleton;
      const std::vector<BoundaryCondition> &conditions;
      double                                time;
      Grid                                  grid;
      std::vector<double>                   values;
    };
  } // namespace

  Coefficients
  integrate_sources(const Space                 &space,
                    const std::vector<Equation> &equations,
                    const double                 time,
                    const Coefficients          &function,
                    const Rule                   rule)
  {
    Coefficients loads(space.offset(space.end));
    space.for_ranges([&](const unsigned int first, const unsigned int last) {
      Grid                grid;
      std::vector<double> values;
      std::vector<double> source;
      for (unsigned int c = first; c < last; ++c)
        {
          const Field *field =
            equations.empty() ? nullptr : &equations[space.mesh.cells[c].region].source;
          const bool has_source = field != nullptr && !field->is_zero();
          if (!has_source && function.empty())
            continue;
          const Basis &basis    = space.basis(c);
          const Basis &sampling = rule == Rule::usual ? basis : Basis::of_degree(2 * basis.size);
          grid.map(space.mesh, c, sampling.rule.points, sampling.rule.points);
          values.assign(grid.x.size(), 0.);
          source.assign(grid.x.size(), 0.);
          if (has_source)
            field->evaluate(grid.locations(time), source);
          if (!function.empty())
            transform(basis.values, &function[space.offset(c)], values.data());
#pragma omp simd
          for (std::size_t q = 0; q < values.size(); ++q)
            values[q] = (values[q] + source[q]) * grid.determinant(q);
          if (rule == Rule::usual)
            transform(basis.integration, values.data(), &loads[space.offset(c)]);
          else
            transform(sampling.integration.block(0, 0, basis.size, sampling.size + 1),
                      values.data(),
                      &loads[space.offset(c)]);
        }
    });
    return loads;
  }

  double
  norm_of(const Space &space, const Coefficients &function, const Coefficients &loads)
  {
    return std::sqrt(
      parallel::sum(std::transform_reduce(function.begin(), function.end(), loads.begin(), 0.),
                    space.communicator));
  }

  void
  apply_boundary_data(const Space                          &space,
                      const Skeleton                       &skeleton,
                      const std::vector<BoundaryCondition> &conditions,
                      const double                          time,
                      Coefficients                         &loads)
  {
    BoundaryData data(space, skeleton, conditions, time);
    for (unsigned int c = space.begin; c < space.end; ++c)
      data.apply(c, &loads[space.offset(c)]);
  }
} // namespace lobatto::internal::hps
