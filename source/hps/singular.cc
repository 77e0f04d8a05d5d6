#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/mesh/connectivity.h>
#include <lobatto/solvers/conjugate_gradients.h>
#include <lobatto/solvers/null_space.h>

#include <algorithm>
#include <utility>

#include "loads.h"
#include "singular.h"

namespace lobatto::internal::hps
{
  namespace
  {
    double
    squared_diameter(const CoarseMesh &mesh)
    {
      double sum = 0;
      for (unsigned int d = 0; d < 2; ++d)
        {
          const auto [low, high] =
            std::ranges::minmax(mesh.vertices, {}, [d](const Point &p) { return p[d]; });
          sum += (high[d] - low[d]) * (high[d] - low[d]);
        }
      return sum;
    }

    /// All modes have about the same L2 norm, and the result does not depend on the partition.
    Coefficients
    random_function(const Space &space)
    {
      Coefficients function(space.offset(space.end));
      for (unsigned int c = space.begin; c < space.end; ++c)
        {
          const unsigned int  size = space.degrees[c] + 1;
          std::vector<double> factors(std::size_t(2) * size);
          for (unsigned int k = 0; k < factors.size(); ++k)
            factors[k] =
              (k % size + 1) * seeded_random((std::uint64_t(space.tree.order[c]) << 10U) + k);
          for (unsigned int j = 0; j < size; ++j)
            for (unsigned int i = 0; i < size; ++i)
              function[space.offset(c) + i + std::size_t(j) * size] =
                factors[i] * factors[size + j];
        }
      return function;
    }
  } // namespace

  void
  judge_eigenvalue(const double eigenvalue, const double scale, std::vector<std::string> &notes)
  {
    const std::string nearest =
      "the operator has an eigenvalue of size " + format_number(eigenvalue, 2);
    if (eigenvalue < 1e-9 * scale)
      throw InputError(
        "Equation/Reaction",
        "the problem is singular: " + nearest +
          ", which is zero to the accuracy of the method, so there is no unique solution; "
          "change the reaction or a boundary condition");
    if (eigenvalue < 1e-6 * scale)
      notes.push_back("The problem is nearly singular: " + nearest +
                      ", which magnifies all errors.");
  }

  Singularities::Singularities(std::shared_ptr<const Space>          cells,
                               const std::vector<BoundaryCondition> &conditions,
                               Operators                            &operators)
    : space(std::move(cells))
  {
    find_floating_pieces(conditions, operators);
    for (Piece &piece : pieces)
      if (piece.cell >= space->begin && piece.cell < space->end)
        {
          Operators::Cell &cell = operators.cells[piece.cell - space->begin];
          piece.sigma           = cell.least_diffusion;
          cell.side_entries.push_back({0, 0, piece.sigma});
        }

    std::array<double, 3> extremes = {0, 0, -std::numeric_limits<double>::max()};
    for (const Operators::Cell &cell : operators.cells)
      extremes = {cell.may_be_singular ? 1 : extremes[0],
                  std::max(extremes[1], cell.largest_negative),
                  std::max(extremes[2], -cell.least_diffusion)};
    parallel::max(extremes, space->communicator);
    const double weight = extremes[0] > 0 ? 1 : is_held_by_terms ? definite_weight : 0;
    eigenvalue_scale    = weight * (extremes[1] - extremes[2] / squared_diameter(space->mesh));
  }

  void
  Singularities::find_floating_pieces(const std::vector<BoundaryCondition> &conditions,
                                      const Operators                      &operators)
  {
    const std::vector<unsigned int> connected = connected_pieces(space->mesh);
    const std::size_t               count     = std::ranges::max(connected) + 1;

    // For each connected piece whether it is anchored, whether it has advection, and whether it has
    // a Dirichlet side.
    std::vector<double> flags(3 * count);
    for (unsigned int c = space->begin; c < space->end; ++c)
      {
        const Operators::Cell &cell = operators.cells[c - space->begin];
        const bool             is_fixed =
          std::ranges::any_of(space->mesh.cells[c].boundaries, [&](const unsigned int part) {
            return has_dirichlet_data(part, conditions);
          });
        flags[connected[c]] += is_fixed || cell.anchored ? 1 : 0;
        flags[count + connected[c]] += cell.has_advection ? 1 : 0;
        flags[2 * count + connected[c]] += is_fixed ? 1 : 0;
      }
    parallel::sum(flags, space->communicator);
    for (std::size_t k = 0; k < count; ++k)
      is_held_by_terms = is_held_by_terms || (flags[k] > 0 && flags[2 * count + k] == 0);

    std::vector<unsigned int> numbers(count, anchored);
    for (unsigned int c = 0; c < connected.size(); ++c)
      {
        if (flags[connected[c]] == 0 && numbers[connected[c]] == anchored)
          {
            numbers[connected[c]] = pieces.size();
            pieces.push_back({.cell = c, .has_advection = flags[count + connected[c]] > 0});
          }
        if (c >= space->begin && c < space->end)
          piece_of.push_back(numbers[connected[c]]);
      }
  }

  void
  Singularities::analyse(Hierarchy &hierarchy)
  {
    if (eigenvalue_scale > 0)
      refuse_resonance(hierarchy);
    if (pieces.empty())
      return;

    unit_response = unit_loads = integrate_sources(
      *space, std::vector<Equation>(space->mesh.regions.parts.size(), {.source = 1.}), 0, {});
    hierarchy.solve(unit_response, Hierarchy::Dirichlet::zero);
    point_response.assign(unit_loads.size(), 0.);
    for (const Piece &piece : pieces)
      if (piece.cell >= space->begin && piece.cell < space->end)
        point_response[space->offset(piece.cell)] = piece.sigma;
    hierarchy.solve(point_response);

    // If that response is one at the vertex, the Robin term cancels its load: it is a null vector.
    const std::vector<double> values = pinned_values(point_response);
    for (std::size_t k = 0; k < pieces.size(); ++k)
      pieces[k].singular = !pieces[k].has_advection || std::abs(1 - values[k]) < 1e-7;
    if (std::ranges::any_of(pieces, &Piece::singular))
      notes.emplace_back(zero_mean_note);
  }

  void
  Singularities::refuse_resonance(Hierarchy &hierarchy)
  {
    Coefficients function = random_function(*space);
    Coefficients loads    = integrate(*space, function);
    double       size     = norm_of(*space, function, loads);

    // One step overestimates the eigenvalue by as much as the start lacks its mode; the next is
    // sharp.
    double eigenvalue = 0;
    for (int step = 0; step < 2 && eigenvalue < 1e-3 * eigenvalue_scale; ++step)
      {
        function = std::move(loads);
        hierarchy.solve(function, Hierarchy::Dirichlet::zero);
        loads               = integrate(*space, function);
        const double before = std::exchange(size, norm_of(*space, function, loads));
        if (size == 0)
          return;
        eigenvalue = std::isfinite(size) ? before / size : 0;
      }
    judge_eigenvalue(eigenvalue, eigenvalue_scale, notes);
  }

  void
  Singularities::correct(const Problem      &problem,
                         const double        time,
                         const Coefficients &loads,
                         Coefficients       &solution) const
  {
    if (pieces.empty())
      return;
    FloatingCells diffusive{static_cast<unsigned int>(pieces.size()), piece_of};
    for (unsigned int &piece : diffusive.pieces)
      piece = piece != anchored && pieces[piece].has_advection ? anchored : piece;
    diffusive.require_compatible_data(problem, TensorSolution(space, {}), time);

    // The constant that must be added to the source for the Robin term to be idle.
    const std::vector<double> values = pinned_values(solution);
    const std::vector<double> unit   = pinned_values(unit_response);
    const std::vector<double> point  = pinned_values(point_response);
    std::vector<double>       shifts(pieces.size());
    for (std::size_t k = 0; k < pieces.size(); ++k)
      shifts[k] = pieces[k].singular ? -values[k] / unit[k] : 0;
    add(shifts, unit_response, solution);

    // With advection the condition on the data is known only as well as the discretisation.
    std::vector<double> sizes(2 * pieces.size());
    for (unsigned int c = space->begin; c < space->end; ++c)
      for (unsigned int corner = 0; corner < 4 && piece_of[c - space->begin] != anchored; ++corner)
        {
          const std::size_t index =
            space->offset(c) + space->basis(c).on_side(corner % 2, corner / 2);
          sizes[piece_of[c - space->begin]] += std::abs(loads[index]);
          sizes[pieces.size() + piece_of[c - space->begin]] += unit_loads[index];
        }
    parallel::sum(sizes, space->communicator);

    const std::vector<double> totals      = integrals(solution);
    const std::vector<double> null_totals = integrals(point_response);
    std::vector<double>       factors(pieces.size());
    for (std::size_t k = 0; k < pieces.size(); ++k)
      {
        if (const double defect = -shifts[k] * sizes[pieces.size() + k];
            pieces[k].has_advection && std::abs(defect) > 1e-3 * sizes[k])
          throw InputError(
            "Equation/Source",
            "the data is not compatible: without a Dirichlet side, Robin term or reaction "
            "the problem is singular, and the source has a defect of " +
              format_number(defect));
        factors[k] = pieces[k].singular ? -totals[k] / null_totals[k] : values[k] / (1 - point[k]);
      }
    add(factors, point_response, solution);
  }

  std::vector<double>
  Singularities::pinned_values(const Coefficients &function) const
  {
    std::vector<double> values(pieces.size());
    for (std::size_t k = 0; k < pieces.size(); ++k)
      if (pieces[k].cell >= space->begin && pieces[k].cell < space->end)
        values[k] = function[space->offset(pieces[k].cell)];
    parallel::sum(values, space->communicator);
    return values;
  }

  std::vector<double>
  Singularities::integrals(const Coefficients &function) const
  {
    std::vector<double> sums(pieces.size());
    for (unsigned int c = space->begin; c < space->end; ++c)
      if (const unsigned int piece = piece_of[c - space->begin]; piece != anchored)
        for (std::size_t i = space->offset(c); i < space->offset(c + 1); ++i)
          sums[piece] += function[i] * unit_loads[i];
    parallel::sum(sums, space->communicator);
    return sums;
  }

  void
  Singularities::add(const std::vector<double> &factors,
                     const Coefficients        &function,
                     Coefficients              &target) const
  {
    for (unsigned int c = space->begin; c < space->end; ++c)
      if (const unsigned int piece = piece_of[c - space->begin]; piece != anchored)
        for (std::size_t i = space->offset(c); i < space->offset(c + 1); ++i)
          target[i] += factors[piece] * function[i];
  }
} // namespace lobatto::internal::hps
