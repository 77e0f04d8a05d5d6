#include <lobatto/base/errors.h>
#include <lobatto/base/exchange.h>
#include <lobatto/base/text.h>
#include <lobatto/grid/solution_sampling.h>
#include <lobatto/solvers/null_space.h>

#include <algorithm>

namespace lobatto
{
  namespace
  {
    using namespace internal;

    /// The integrals of some fields over each floating piece, and those of their magnitudes.
    class PieceIntegrals
    {
    public:
      PieceIntegrals(const FloatingCells &floating_, const Solution &solution_, const double time_)
        : net(floating_.n_pieces)
        , gross(floating_.n_pieces)
        , floating(floating_)
        , solution(solution_)
        , time(time_)
      {
      }

      void
      add(const Field                       &field,
          const std::span<const std::size_t> cells,
          const Sampling                    &sampling,
          const double                       sign = 1)
      {
        if (field.is_zero())
          return;
        for_each_batch(solution, cells, sampling, [&](const SolutionBatch &batch) {
          values.resize(batch.size());
          field.evaluate(batch.locations(time), values);
          for (std::size_t slot = 0; slot < batch.n_slots(); ++slot)
            for (std::size_t q = 0; q < batch.n_points; ++q)
              {
                const std::size_t i = batch.index(slot, q);
                net[floating.pieces[batch.cells[slot]]] += sign * batch.weights[i] * values[i];
                gross[floating.pieces[batch.cells[slot]]] += batch.weights[i] * std::abs(values[i]);
              }
        });
      }

      /// Whether the net integral is so small that nobody would call the data wrong.
      bool
      is_negligible(const unsigned int piece) const
      {
        constexpr double share = 1e-6;
        return std::abs(net[piece]) <= share * gross[piece];
      }

      std::vector<double> net;
      std::vector<double> gross;

    private:
      const FloatingCells &floating;
      const Solution      &solution;
      double               time;
      std::vector<double>  values;
    };

    std::map<CellKind, CellList>
    floating_cells_by_kind(const FloatingCells &floating, const Solution &solution)
    {
      std::map<CellKind, CellList> kinds = cells_by_kind(solution);
      for (auto &[kind, cells] : kinds)
        std::erase_if(cells, [&](const std::size_t c) { return floating.pieces[c] == anchored; });
      return kinds;
    }

    /// Integrates the sources and the boundary fluxes, by rules whose degree exceeds that of the
    /// cells by the margin.
    PieceIntegrals
    integrate_data(const FloatingCells &floating,
                   const Problem       &problem,
                   const Solution      &solution,
                   const double         time,
                   const unsigned int   margin)
    {
      PieceIntegrals integrals(floating, solution, time);
      parallel::collectively(solution.communicator(), [&] {
        const std::vector<Equation>          equations  = problem.equations();
        const std::vector<BoundaryCondition> conditions = problem.conditions();
        const std::vector<Jumps>             jumps      = problem.jumps();
        for (const auto &[kind, cells] : floating_cells_by_kind(floating, solution))
          {
            const CellShape    shape  = kind.shape;
            const unsigned int degree = kind.degree + margin;
            const Field       &source = equations[kind.region].source;
            if (!kind.cut)
              integrals.add(
                source, cells, {shape, cell_quadrature(shape, degree), Sampled::geometry});

            std::map<std::pair<unsigned int, unsigned int>, CellList> by_part_and_face;
            for (const std::size_t c : cells)
              {
                const SolutionCell cell = solution.cell(c);
                for (unsigned int face = 0; face < cell.boundaries.size(); ++face)
                  if (const unsigned int part = cell.boundaries[face];
                      part != interior_face && conditions[part].type != BoundaryType::periodic)
                    by_part_and_face[{part, face}].push_back(c);
                if (cell.cut == nullptr)
                  continue;
                const auto add = [&](const Field &field, const CutRule &rule, const double sign) {
                  integrals.add(field, {&c, 1}, sampling_of(shape, rule, Sampled::geometry), sign);
                };
                add(source, cell.cut->volume, 1);
                for (const CutRule &rule : cell.cut->boundaries)
                  add(conditions[rule.boundary].value, rule, 1);
                if (!jumps.empty() && cell.region % 2 == 0)
                  add(jumps[cell.region / 2].flux, cell.cut->interface, -1);
              }
            for (const auto &[key, list] : by_part_and_face)
              {
                const auto [part, face] = key;
                integrals.add(
                  conditions[part].value,
                  list,
                  {shape, face_quadrature(shape, face, degree), Sampled::geometry, face});
              }
          }
      });
      parallel::sum(integrals.net, solution.communicator());
      parallel::sum(integrals.gross, solution.communicator());
      return integrals;
    }
  } // namespace

  void
  NullSpace::project(const std::span<double> vector) const
  {
    if (n_pieces == 0)
      return;
    // The sums, and then the counts. Summing over runs of one piece keeps the loop in registers.
    std::vector<double> sums(std::size_t(2) * n_pieces);
    for (std::size_t i = 0; i < pieces.size();)
      {
        const std::size_t start = i;
        double            sum   = 0;
        for (; i < pieces.size() && pieces[i] == pieces[start]; ++i)
          sum += vector[i];
        if (pieces[start] != anchored)
          {
            sums[pieces[start]] += sum;
            sums[n_pieces + pieces[start]] += static_cast<double>(i - start);
          }
      }
    parallel::sum(sums, communicator);
    for (unsigned int piece = 0; piece < n_pieces; ++piece)
      sums[piece] /= sums[n_pieces + piece];
    for (std::size_t i = 0; i < pieces.size(); ++i)
      if (pieces[i] != anchored)
        vector[i] -= sums[pieces[i]];
  }

  void
  NullSpace::pin(SymmetricMatrix &matrix) const
  {
    if (n_pieces == 0)
      return;
    const std::uint64_t first = parallel::offset(pieces.size(), communicator);
    std::vector<double> last_rows(n_pieces);
    for (std::size_t i = 0; i < pieces.size(); ++i)
      if (pieces[i] != anchored)
        last_rows[pieces[i]] = static_cast<double>(first + i);
    parallel::max(last_rows, communicator);
    std::ranges::sort(last_rows);
    for (SymmetricMatrix::Entry &entry : matrix.entries)
      if (entry.row == entry.column &&
          std::ranges::binary_search(last_rows, static_cast<double>(entry.row)))
        entry.value *= 2;
  }

  void
  FloatingCells::require_compatible_data(const Problem  &problem,
                                         const Solution &cells,
                                         const double    time) const
  {
    if (n_pieces == 0)
      return;
    constexpr unsigned int first_margin = 6;
    const PieceIntegrals   first        = integrate_data(*this, problem, cells, time, first_margin);
    bool                   compatible   = true;
    for (unsigned int piece = 0; piece < n_pieces; ++piece)
      compatible = compatible && first.is_negligible(piece);
    if (compatible)
      return;

    // The defect may be the quadrature's own error. The spread of three finer rules tells.
    const std::array     others = {integrate_data(*this, problem, cells, time, 22),
                                   integrate_data(*this, problem, cells, time, 32)};
    const PieceIntegrals finest = integrate_data(*this, problem, cells, time, 44);
    for (unsigned int piece = 0; piece < n_pieces; ++piece)
      {
        const double defect = finest.net[piece];
        const double spread = std::max(std::abs(others[0].net[piece] - defect),
                                       std::abs(others[1].net[piece] - defect));
        if (!finest.is_negligible(piece) && std::abs(defect) > 4 * spread)
          throw InputError("Equation/Source",
                           "the data is not compatible: without a Dirichlet side, Robin term or "
                           "reaction, the source and the boundary flux must sum to zero over each "
                           "connected piece of the domain, but the defect is " +
                             format_number(defect) + " (" +
                             format_number(100 * std::abs(defect) / finest.gross[piece], 3) +
                             "% of their size)");
      }
  }

  std::vector<double>
  FloatingCells::means(const Solution &solution) const
  {
    std::vector<double> integrals(n_pieces);
    std::vector<double> measures(n_pieces);
    if (n_pieces == 0)
      return integrals;
    const auto add = [&](const SolutionBatch &batch) {
      for (std::size_t slot = 0; slot < batch.n_slots(); ++slot)
        {
          const std::span weights(batch.weights.data() + slot * batch.n_points, batch.n_points);
          const double   *values = batch.values.data() + slot * batch.n_points;
          integrals[pieces[batch.cells[slot]]] +=
            std::inner_product(weights.begin(), weights.end(), values, 0.);
          measures[pieces[batch.cells[slot]]] += std::reduce(weights.begin(), weights.end());
        }
    };
    // The Jacobian of a curved cell is no polynomial, so its rule needs this many more degrees.
    constexpr unsigned int curved_margin = 20;
    for (const auto &[kind, cells] : floating_cells_by_kind(*this, solution))
      {
        const unsigned int degree =
          kind.degree + (kind.curved ? curved_margin : solution.dimension());
        if (!kind.cut)
          for_each_batch(solution, cells, {kind.shape, cell_quadrature(kind.shape, degree)}, add);
        else
          for (const std::size_t c : cells)
            for_each_batch(solution,
                           {&c, 1},
                           sampling_of(kind.shape, solution.cell(c).cut->volume, Sampled::values),
                           add);
      }
    parallel::sum(integrals, solution.communicator());
    parallel::sum(measures, solution.communicator());
    std::ranges::transform(integrals, measures, integrals.begin(), std::divides<>());
    return integrals;
  }
} // namespace lobatto
