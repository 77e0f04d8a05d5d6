#include <lobatto/base/errors.h>
#include <lobatto/base/exchange.h>
#include <lobatto/base/text.h>
#include <lobatto/solvers/null_space.h>

#include <algorithm>

namespace lobatto
{
  namespace
  {
    /// Quadrature on the cells of a solution and on their faces.
    class Integrator
    {
    public:
      Integrator(const Solution &integrated, const unsigned int degree_margin, const Sampled needed)
        : solution(integrated)
        , margin(degree_margin)
        , sampled(needed)
      {
      }

      /// Fills the members below; `face` is `interior_face` for the cell itself.
      void
      visit(const std::size_t index, const unsigned int face)
      {
        const SolutionCell cell = solution.cell(index);
        if (cell.cut != nullptr)
          return visit(index, cell.cut->volume);
        Rule &rule = rules[{cell.shape, cell.degree, face}];
        if (!rule.evaluate)
          {
            const unsigned int degree = cell.degree + margin;
            rule.points               = face == interior_face ? cell_quadrature(cell.shape, degree)
                                                              : face_quadrature(cell.shape, face, degree);
            rule.evaluate             = solution.evaluator(cell.shape, rule.points, sampled);
          }
        rule.evaluate(index, samples);

        weights = rule.points.weights;
        for (std::vector<double> &coordinate : coordinates)
          coordinate.resize(weights.size());
        for (std::size_t q = 0; q < weights.size(); ++q)
          {
            const Point  area = face == interior_face
                                  ? Point(samples.jacobians[q].determinant())
                                  : samples.jacobians[q].apply_cofactor(
                                     reference_cell(cell.shape).face_normals[face]);
            const double size = norm(area);
            weights[q] *= size;
            for (unsigned int d = 0; d < 3; ++d)
              {
                coordinates[d][q]     = samples.positions[q][d];
                coordinates[3 + d][q] = size > 0 ? area[d] / size : 0;
              }
          }
      }

      void
      visit(const std::size_t index, const CutRule &rule)
      {
        solution.evaluator(solution.cell(index).shape, rule.points, sampled)(index, samples);
        weights = rule.points.weights;
        for (unsigned int d = 0; d < 3; ++d)
          {
            coordinates[d].resize(weights.size());
            coordinates[3 + d].resize(weights.size());
            for (std::size_t q = 0; q < weights.size(); ++q)
              {
                coordinates[d][q]     = samples.positions[q][d];
                coordinates[3 + d][q] = rule.normals.empty() ? 0 : rule.normals[q][d];
              }
          }
      }

      /// Adds the integrals of the field and of its magnitude.
      void
      add(const Field &field,
          const double time,
          const double sign,
          double      &integral,
          double      &magnitude)
      {
        values.resize(weights.size());
        field.evaluate({{coordinates[0].data(), coordinates[1].data(), coordinates[2].data()},
                        {coordinates[3].data(), coordinates[4].data(), coordinates[5].data()},
                        time},
                       values);
        for (std::size_t q = 0; q < weights.size(); ++q)
          {
            integral += sign * weights[q] * values[q];
            magnitude += weights[q] * std::abs(values[q]);
          }
      }

      Samples             samples;
      std::vector<double> weights;

    private:
      struct Rule
      {
        ReferencePoints points;
        CellEvaluator   evaluate;
      };

      const Solution                                                   &solution;
      unsigned int                                                      margin;
      Sampled                                                           sampled;
      std::map<std::tuple<CellShape, unsigned int, unsigned int>, Rule> rules;
      std::array<std::vector<double>, 6>                                coordinates;
      std::vector<double>                                               values;
    };

    /// The integral of the data over each piece, and then that of its magnitude over each.
    std::vector<double>
    integrate_data(const FloatingCells &floating,
                   const Problem       &problem,
                   const Solution      &cells,
                   const double         time,
                   const unsigned int   margin)
    {
      std::vector<double> sums(std::size_t(2) * floating.n_pieces);
      parallel::collectively(cells.communicator(), [&] {
        const std::vector<Equation>          equations  = problem.equations();
        const std::vector<BoundaryCondition> conditions = problem.conditions();
        const std::vector<Jumps>             jumps      = problem.jumps();
        Integrator                           integrator(cells, margin, Sampled::geometry);
        for (std::size_t index = 0; index < cells.n_cells(); ++index)
          {
            const unsigned int piece = floating.pieces[index];
            const auto add = [&](const Field &field, const auto &where, const double sign = 1) {
              if (piece == anchored || field.is_zero())
                return;
              integrator.visit(index, where);
              integrator.add(field, time, sign, sums[piece], sums[floating.n_pieces + piece]);
            };
            const SolutionCell cell = cells.cell(index);
            add(equations[cell.region].source, interior_face);
            for (unsigned int face = 0; face < cell.boundaries.size(); ++face)
              if (const unsigned int part = cell.boundaries[face];
                  part != interior_face && conditions[part].type != BoundaryType::periodic)
                add(conditions[part].value, face);
            if (cell.cut == nullptr)
              continue;
            for (const CutRule &rule : cell.cut->boundaries)
              add(conditions[rule.boundary].value, rule);
            if (!jumps.empty() && cell.region % 2 == 0)
              add(jumps[cell.region / 2].flux, cell.cut->interface, -1);
          }
      });
      parallel::sum(sums, cells.communicator());
      return sums;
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
    const auto negligible = [this](const std::vector<double> &sums, const unsigned int piece) {
      return std::abs(sums[piece]) <= 1e-6 * sums[n_pieces + piece];
    };
    std::vector<double> sums       = integrate_data(*this, problem, cells, time, 6);
    bool                compatible = true;
    for (unsigned int piece = 0; piece < n_pieces; ++piece)
      compatible = compatible && negligible(sums, piece);
    if (compatible)
      return;

    // The defect may be the quadrature's own error. The spread of three finer rules tells.
    const std::array others = {integrate_data(*this, problem, cells, time, 22),
                               integrate_data(*this, problem, cells, time, 32)};
    sums                    = integrate_data(*this, problem, cells, time, 44);
    for (unsigned int piece = 0; piece < n_pieces; ++piece)
      {
        const double defect = sums[piece];
        const double spread =
          std::max(std::abs(others[0][piece] - defect), std::abs(others[1][piece] - defect));
        if (!negligible(sums, piece) && std::abs(defect) > 4 * spread)
          throw InputError("Equation/Source",
                           "the data is not compatible: without a Dirichlet side, Robin term or "
                           "reaction, the source and the boundary flux must sum to zero over each "
                           "connected piece of the domain, but the defect is " +
                             format_number(defect) + " (" +
                             format_number(100 * std::abs(defect) / sums[n_pieces + piece], 3) +
                             "% of their size)");
      }
  }

  std::vector<double>
  FloatingCells::means(const Solution &solution) const
  {
    // The integrals, and then the measures. The margin is for the Jacobians of curved cells.
    std::vector<double> sums(std::size_t(2) * n_pieces);
    Integrator          straight(solution, solution.dimension(), Sampled::values);
    Integrator          curved(solution, 20, Sampled::values);
    for (std::size_t index = 0; index < solution.n_cells(); ++index)
      if (const unsigned int piece = pieces[index]; piece != anchored)
        {
          Integrator &integrator = solution.cell(index).curved ? curved : straight;
          integrator.visit(index, interior_face);
          const std::vector<double> &weights = integrator.weights;
          sums[piece] += std::inner_product(
            weights.begin(), weights.end(), integrator.samples.values.begin(), 0.);
          sums[n_pieces + piece] += std::accumulate(weights.begin(), weights.end(), 0.);
        }
    parallel::sum(sums, solution.communicator());
    for (unsigned int piece = 0; piece < n_pieces; ++piece)
      sums[piece] /= sums[n_pieces + piece];
    sums.resize(n_pieces);
    return sums;
  }
} // namespace lobatto
