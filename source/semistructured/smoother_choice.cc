#include <lobatto/mesh/triangle_maps.h>

#include <algorithm>
#include <numbers>

#include "smoother_choice.h"

namespace lobatto::internal::semistructured
{
  namespace
  {
    using Angles  = std::array<double, 3>;
    using Options = SemistructuredOptions;

    /// In degrees, after the change of coordinates that makes the diffusion at the centre a number.
    Angles
    effective_angles(const DistributedTriangles       &mesh,
                     const DistributedTriangles::Cell &cell,
                     const WeakForm                   &form)
    {
      std::array<double, 4> a = {1, 0, 0, 1};
      if (form.equations[mesh.region(cell)].diffusion.size() > 1)
        {
          const ReferencePoints centre{{reference_cell(CellShape::triangle).centre()}};
          MappedPoints          point;
          SampledTerm           diffusion;
          point.reinit(TriangleMaps(mesh, {&cell, 1}), 0, 1, centre);
          form.sample_diffusion(point, diffusion);
          std::ranges::copy(diffusion.values, a.begin());
        }
      Angles angles;
      for (unsigned int v = 0; v < 3; ++v)
        {
          const Point p =
            mesh.vertices[cell.vertices[(v + 1) % 3]] - mesh.vertices[cell.vertices[v]];
          const Point q =
            mesh.vertices[cell.vertices[(v + 2) % 3]] - mesh.vertices[cell.vertices[v]];
          const double angle = std::atan2(
            std::sqrt(a[0] * a[3] - a[1] * a[2]) * std::abs(cross(p, q)[2]),
            a[3] * p[0] * q[0] - a[1] * (p[0] * q[1] + p[1] * q[0]) + a[0] * p[1] * q[1]);
          angles[v] = std::max(angle * 180 / std::numbers::pi, 1e-4);
        }
      return angles;
    }

    /// The vertices by increasing angle. Rounding does not decide between equal ones, so that like
    /// triangles get like directions.
    std::array<unsigned int, 3>
    by_size(const Angles &angles)
    {
      std::array<unsigned int, 3> order = {0, 1, 2};
      for (const unsigned int k : {0, 1, 0})
        if (angles[order[k]] > angles[order[k + 1]] + 1e-7)
          std::swap(order[k], order[k + 1]);
      return order;
    }

    unsigned int
    rank_of(const std::array<unsigned int, 3> &order, const unsigned int vertex)
    {
      return std::ranges::find(order, vertex) - order.begin();
    }

    /// Two-grid factors for two sweeps. Triangles whose angles round alike share one analysis.
    class FactorTable
    {
    public:
      explicit FactorTable(const std::optional<double> &given_relaxation)
        : relaxation(given_relaxation)
      {
      }

      double
      factor(const Angles &angles, const SmootherChoice &choice)
      {
        const auto order   = by_size(angles);
        const auto rounded = [&](const unsigned int k) {
          return std::max(2., 5 * std::round(angles[order[k]] / 5));
        };
        const lfa::Cycle cycle{.smoother    = choice.smoother,
                               .direction   = rank_of(order, choice.apex),
                               .relaxation  = relaxation,
                               .frequencies = 16};
        const auto [entry, is_new] =
          known.try_emplace({rounded(0), rounded(1), cycle.smoother, cycle.direction});
        if (is_new)
          entry->second =
            two_grid_factor(lfa::finite_element_stencil({{rounded(0), rounded(1)}}), cycle);
        return entry->second;
      }

    private:
      std::optional<double>                                                     relaxation;
      std::map<std::tuple<double, double, lfa::Smoother, unsigned int>, double> known;
    };

    /// What the options leave open, the preferred first.
    std::vector<SmootherChoice>
    candidates(const Options &options, const Angles &angles, const std::size_t n_components)
    {
      const auto     order        = by_size(angles);
      const bool     any_smoother = options.smoother == Options::Smoother::automatic;
      SmootherChoice choice{named_smoother(options), order[0]};
      if (options.direction != Options::Direction::automatic)
        return {{choice.smoother, order[static_cast<int>(options.direction) - 1]}};
      if (!choice.has_lines())
        return {choice};
      // Without relaxation, a scan of the angles shows no rival outside these bounds.
      std::vector<SmootherChoice> result = {choice};
      if (angles[order[2]] > 100 || n_components > 1)
        result.insert(result.end(), {{choice.smoother, order[1]}, {choice.smoother, order[2]}});
      if (any_smoother && angles[order[0]] > 45)
        result.push_back({lfa::Smoother::three_colour, order[0]});
      return result;
    }
  } // namespace

  lfa::Smoother
  named_smoother(const Options &options)
  {
    return options.smoother == Options::Smoother::automatic
             ? lfa::Smoother::zebra
             : static_cast<lfa::Smoother>(static_cast<int>(options.smoother) - 1);
  }

  SmootherChoices::SmootherChoices(const DistributedTriangles &mesh,
                                   const Terms                &terms,
                                   const Options              &options)
  {
    FactorTable         table(options.relaxation);
    double              worst = 0;
    std::vector<Angles> shapes(terms.m);
    for (const DistributedTriangles::Cell &cell : mesh.cells)
      {
        for (unsigned int k = 0; k < terms.m; ++k)
          shapes[k] = effective_angles(mesh, cell, terms.forms[k]);
        const auto hardest = [&](const SmootherChoice &choice) {
          return std::ranges::max(
            shapes, {}, [&](const Angles &angles) { return table.factor(angles, choice); });
        };

        // A rival must be clearly better, since lines continue only between like choices.
        double best = HUGE_VAL;
        choices.emplace_back();
        for (const SmootherChoice &choice : candidates(options, shapes[0], terms.m))
          if (const double factor = table.factor(hardest(choice), choice); factor <= 0.9 * best)
            {
              best           = factor;
              choices.back() = choice;
            }
        if (best > worst)
          {
            worst        = best;
            worst_choice = choices.back();
            worst_angles = hardest(worst_choice);
          }
      }
  }

  double
  SmootherChoices::predicted_factor(lfa::Cycle cycle) const
  {
    const auto order  = by_size(worst_angles);
    cycle.smoother    = worst_choice.smoother;
    cycle.direction   = rank_of(order, worst_choice.apex);
    cycle.frequencies = 32;
    return two_grid_factor(
      lfa::finite_element_stencil({{worst_angles[order[0]], worst_angles[order[1]]}}), cycle);
  }
} // namespace lobatto::internal::semistructured
