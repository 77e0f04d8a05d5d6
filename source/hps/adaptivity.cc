#include <lobatto/base/exchange.h>

#include <algorithm>
#include <numeric>

#include "adaptivity.h"
#include "loads.h"
#include "refinement.h"

namespace lobatto::internal::hps
{
  namespace
  {
    /// A cell next to a singularity, as far from it as it is wide, has a decay below 0.25.
    constexpr double slow_decay = 0.4;

    /// The corner where the magnitude is clearly the largest, if there is one.
    std::optional<unsigned int>
    peak_of(const std::array<double, 4> &magnitudes)
    {
      const unsigned int corner = std::ranges::max_element(magnitudes) - magnitudes.begin();
      for (unsigned int other = 0; other < 4; ++other)
        if (other != corner && 2 * magnitudes[other] >= magnitudes[corner])
          return {};
      return corner;
    }
  } // namespace

  std::vector<double>
  source_errors(const Space &space, const WeakForm &form, const double time, Hierarchy &hierarchy)
  {
    Coefficients change = integrate_sources(space, form, time, Rule::fine);
    add_scaled(-1, integrate_sources(space, form, time), change);
    std::vector<double> errors(space.n_owned());
    for (unsigned int c = space.begin; c < space.end; ++c)
      for (unsigned int corner = 0; corner < 4; ++corner)
        errors[c - space.begin] +=
          std::abs(change[space.offset(c) + space.basis(c).on_side(corner % 2, corner / 2)]);
    const double total =
      parallel::sum(std::reduce(errors.begin(), errors.end()), space.communicator);
    if (total == 0)
      return {};
    hierarchy.solve(change, Hierarchy::Dirichlet::zero);
    const double size = norm_of(space, change, multiply_by_mass(space, change));
    for (double &error : errors)
      error *= size / total;
    return errors;
  }

  ErrorEstimate::ErrorEstimate(const Space               &cells,
                               const Coefficients        &solution,
                               const std::vector<double> &of_source)
    : space(cells)
  {
    for (unsigned int c = space.begin; c < space.end; ++c)
      indicators.push_back(examine(c, &solution[space.offset(c)]));
    for (std::size_t c = 0; c < of_source.size(); ++c)
      indicators[c].source_error = of_source[c];
    indicators = parallel::all_gather(indicators, space.communicator);

    Indicator total;
    for (const Indicator &cell : indicators)
      {
        total.tail_l2 += cell.tail_l2;
        total.whole_l2 += cell.whole_l2;
        total.whole_h1 += cell.whole_h1;
        total.area += cell.area;
        total.source_error += cell.source_error;
      }
    // A source that the usual rule misses may leave a solution of zero.
    const double size = std::max(std::sqrt(total.whole_l2), total.source_error);
    if (size == 0)
      return;
    for (Indicator &cell : indicators)
      {
        cell.share = cell.source_error / size;
        if (total.tail_l2 != 0)
          cell.share += cell.tail_l2 / std::sqrt(total.tail_l2) / size +
                        cell.tail_h1 / (total.whole_h1 + total.whole_l2 / total.area);
        relative_error += cell.share;
      }
  }

  ErrorEstimate::Indicator
  ErrorEstimate::examine(const unsigned int cell, const double *coefficients) const
  {
    const Basis       &basis = space.basis(cell);
    const unsigned int p     = basis.degree;
    Matrix             series(basis.size, basis.size);
    transform(basis.to_legendre, coefficients, series.data());

    std::vector<double>   shells(basis.size);
    std::array<double, 4> corners = {};
    for (unsigned int j = 0; j <= p; ++j)
      for (unsigned int i = 0; i <= p; ++i)
        {
          shells[std::max(i, j)] += series(i, j) * series(i, j);
          for (unsigned int corner = 0; corner < 4 && std::max(i, j) + 1 >= p; ++corner)
            {
              const unsigned int flips = (corner % 2 == 0 ? i : 0) + (corner < 2 ? j : 0);
              corners[corner] +=
                (flips % 2 == 0 ? 1 : -1) * std::sqrt((2. * i + 1) * (2. * j + 1)) * series(i, j);
            }
        }
    const CoarseMesh::Cell &entry = space.mesh.cells[cell];
    for (double &value : corners)
      value = std::abs(value);
    if (is_triangle(entry))
      corners = {corners[0], corners[1], std::max(corners[2], corners[3]), 0};

    const double width = is_triangle(entry) ? 0.5 : 1;
    const Point  middle(0.5 * width, 0.5);
    Point        position;
    Jacobian     jacobian;
    space.mesh.map(cell, {&middle, 1}, {&position, 1}, {&jacobian, 1});
    const double tail = shells[p] + shells[p - 1];
    Indicator    result{.area  = width * jacobian.determinant(),
                        .decay = std::pow(tail / (shells[p - 2] + shells[p - 3]), 0.25)};
    // A Legendre coefficient c of degree k stands for about 4 k c of the derivative.
    for (unsigned int k = 0; k <= p; ++k)
      {
        result.whole_l2 += result.area * shells[k];
        result.whole_h1 += 16. * k * k * shells[k];
      }
    result.tail_l2 = result.area * tail;
    result.tail_h1 = 16. * p * p * tail;
    if (const auto corner = peak_of(corners))
      result.vertex = vertex_at(entry, *corner);
    return result;
  }

  ErrorEstimate::Plan
  ErrorEstimate::refine(const unsigned int                    max_degree,
                        const std::vector<BoundaryCondition> &conditions) const
  {
    const CoarseMesh &mesh = space.mesh;
    const double      threshold =
      std::min(0.1 * std::ranges::max(indicators, {}, &Indicator::share).share,
               relative_error / static_cast<double>(indicators.size()));
    const Edges               edges(mesh, conditions);
    std::vector<unsigned int> degrees = space.degrees;
    std::vector<bool>         marked_edges(edges.cells.size());
    std::vector<bool>         marked_vertices(mesh.vertices.size());
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      {
        const Indicator &cell = indicators[c];
        if (cell.share < threshold)
          continue;
        const bool is_slow  = cell.decay > slow_decay;
        const bool has_room = can_be_halved(mesh, mesh.cells[c]);
        if (is_slow && cell.vertex != Edges::none && has_room)
          marked_vertices[cell.vertex] = true;
        else if (degrees[c] < max_degree)
          degrees[c] = std::min(max_degree, degrees[c] + (is_slow ? 2 + degrees[c] / 8 : 1));
        else if (has_room)
          {
            degrees[c] = std::max(least_degree, degrees[c] - degrees[c] / 4);
            for (unsigned int side = 0; side < n_sides(mesh.cells[c]); ++side)
              marked_edges[edges.of_cell[c][side]] = true;
          }
      }
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      for (unsigned int side = 0; side < n_sides(mesh.cells[c]); ++side)
        for (unsigned int end = 0; end < 2; ++end)
          if (marked_vertices[vertex_at(mesh.cells[c], corner_of(side, end))])
            marked_edges[edges.of_cell[c][side]] = true;

    Refined refined = split_edges(mesh, edges, std::move(marked_edges));
    Plan    plan{std::move(refined.mesh)};
    for (const unsigned int parent : refined.parents)
      plan.degrees.push_back(degrees[parent]);
    return plan;
  }
} // namespace lobatto::internal::hps
