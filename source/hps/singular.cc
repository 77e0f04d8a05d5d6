#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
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
    /// Beside the scale, an eigenvalue below the first share is zero to the accuracy of the method,
    /// and one below the second magnifies errors enough for a note.
    constexpr double zero_eigenvalue  = 1e-9;
    constexpr double small_eigenvalue = 1e-6;

    /// The share of the loads by which data under advection may miss compatibility.
    constexpr double tolerated_defect = 1e-3;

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
    if (eigenvalue < zero_eigenvalue * scale)
      refuse_singular(nearest);
    if (eigenvalue < small_eigenvalue * scale)
      notes.push_back("The problem is nearly singular: " + nearest +
                      ", which magnifies all errors.");
  }

  Singularities::Singularities(std::shared_ptr<const Space> space_,
                               const WeakForm              &form,
                               Operators                   &operators)
    : space(std::move(space_))
  {
    MPI_Comm             communicator = space->communicator;
    const FloatingPieces found =
      find_floating_pieces(space->mesh, form.conditions, operators.summary, communicator);
    list_pieces(form, found);
    for (Piece &piece : pieces)
      if (piece.cell >= space->begin && piece.cell < space->end)
        {
          Operators::Cell &cell = operators.cells[piece.cell - space->begin];
          piece.sigma           = cell.least_diffusion;
          cell.side_entries.push_back({0, 0, piece.sigma});
        }

    // Only advection or a negative term can bring an eigenvalue to zero by accident.
    const bool may_be_singular =
      std::ranges::any_of(form.equations, &Equation::has_advection) ||
      parallel::any(!operators.summary.negative_key.empty(), communicator);
    double least_reaction  = 0;
    double least_diffusion = std::numeric_limits<double>::max();
    for (unsigned int c = space->begin; c < space->end; ++c)
      {
        least_reaction = std::min(least_reaction, operators.summary.cells[c].least_reaction);
        least_diffusion =
          std::min(least_diffusion, operators.cells[c - space->begin].least_diffusion);
      }
    const double diameter = BoundingBox::of(space->mesh.vertices).diameter();
    const double weight   = may_be_singular ? 1 : found.held_by_terms ? definite_weight : 0;
    eigenvalue_scale =
      weight * (parallel::min(least_diffusion, communicator) / (diameter * diameter) -
                parallel::min(least_reaction, communicator));
  }

  void
  Singularities::list_pieces(const WeakForm &form, const FloatingPieces &found)
  {
    piece_of.assign(found.of_cells.begin() + space->begin, found.of_cells.begin() + space->end);
    pieces.resize(found.n_pieces);
    for (unsigned int c = found.of_cells.size(); c-- > 0;)
      if (found.of_cells[c] != anchored)
        {
          Piece &piece = pieces[found.of_cells[c]];
          piece.cell   = c;
          piece.has_advection =
            piece.has_advection || form.equations[space->mesh.cells[c].region].has_advection();
        }
  }

  bool
  Singularities::has_null_space() const
  {
    return std::ranges::any_of(pieces, &Piece::singular);
  }

  void
  Singularities::analyse(Hierarchy &hierarchy)
  {
    if (eigenvalue_scale > 0)
      refuse_resonance(hierarchy);
    if (pieces.empty())
      return;

    unit_response = unit_loads = integrate(
      *space,
      {},
      [](const MappedPoints &points, std::span<const double>, const std::span<double> weighted) {
        std::ranges::copy(points.weights, weighted.begin());
      });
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
  }

  void
  Singularities::refuse_resonance(Hierarchy &hierarchy)
  {
    Coefficients function = random_function(*space);
    Coefficients loads    = multiply_by_mass(*space, function);
    double       size     = norm_of(*space, function, loads);

    // One step overestimates the eigenvalue by as much as the start lacks its mode; the next is
    // sharp.
    double eigenvalue = 0;
    for (int step = 0; step < 2 && eigenvalue < 1e-3 * eigenvalue_scale; ++step)
      {
        function = std::move(loads);
        hierarchy.solve(function, Hierarchy::Dirichlet::zero);
        loads               = multiply_by_mass(*space, function);
        const double before = std::exchange(size, norm_of(*space, function, loads));
        if (size == 0)
          return;
        eigenvalue = std::isfinite(size) ? before / size : 0;
      }
    judge_eigenvalue(eigenvalue, eigenvalue_scale, notes);
  }

  void
  Singularities::require_compatible_data(const Problem &problem, const double time) const
  {
    if (pieces.empty())
      return;
    FloatingCells diffusive{static_cast<unsigned int>(pieces.size()), piece_of};
    for (unsigned int &piece : diffusive.pieces)
      piece = piece != anchored && pieces[piece].has_advection ? anchored : piece;
    diffusive.require_compatible_data(problem, TensorSolution(space, {}), time);
  }

  std::vector<double>
  Singularities::source_shifts(const Coefficients &solution) const
  {
    std::vector<double>       shifts = pinned_values(solution);
    const std::vector<double> unit   = pinned_values(unit_response);
    for (std::size_t k = 0; k < pieces.size(); ++k)
      shifts[k] = pieces[k].singular ? -shifts[k] / unit[k] : 0;
    return shifts;
  }

  void
  Singularities::refuse_defect(const Coefficients &loads, const Coefficients &solution) const
  {
    if (std::ranges::none_of(pieces, &Piece::has_advection))
      return;
    std::vector<double> magnitudes(pieces.size());
    std::vector<double> areas(pieces.size());
    for (unsigned int c = space->begin; c < space->end; ++c)
      for (unsigned int corner = 0; corner < 4 && piece_of[c - space->begin] != anchored; ++corner)
        {
          const std::size_t index =
            space->offset(c) + space->basis(c).on_side(corner % 2, corner / 2);
          magnitudes[piece_of[c - space->begin]] += std::abs(loads[index]);
          areas[piece_of[c - space->begin]] += unit_loads[index];
        }
    parallel::sum(magnitudes, space->communicator);
    parallel::sum(areas, space->communicator);

    const std::vector<double> shifts = source_shifts(solution);
    for (std::size_t k = 0; k < pieces.size(); ++k)
      if (const double defect = -shifts[k] * areas[k];
          pieces[k].has_advection && std::abs(defect) > tolerated_defect * magnitudes[k])
        throw InputError(
          "Equation/Source",
          "the data is not compatible: without a Dirichlet side, Robin term or reaction "
          "the problem is singular, and the source has a defect of " +
            format_number(defect));
  }

  void
  Singularities::correct(Coefficients &solution) const
  {
    if (pieces.empty())
      return;
    const std::vector<double> values = pinned_values(solution);
    const std::vector<double> point  = pinned_values(point_response);
    add(source_shifts(solution), unit_response, solution);

    const std::vector<double> totals      = integrals(solution);
    const std::vector<double> null_totals = integrals(point_response);
    std::vector<double>       factors(pieces.size());
    for (std::size_t k = 0; k < pieces.size(); ++k)
      factors[k] = pieces[k].singular ? -totals[k] / null_totals[k] : values[k] / (1 - point[k]);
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
