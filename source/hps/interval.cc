#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/numerics/ultraspherical.h>
#include <lobatto/problem/coefficients.h>
#include <lobatto/solvers/conjugate_gradients.h>
#include <lobatto/solvers/null_space.h>

#include "interval.h"
#include "interval_solution.h"
#include "singular.h"

namespace lobatto::internal::hps
{
  namespace
  {
    using ultraspherical::BoundaryValueSolver;

    constexpr unsigned int max_interval_degree = 2000;

    /// a + weight * b.
    Series
    sum(Series a, const double weight, const Series &b)
    {
      a.resize(std::max(a.size(), b.size()));
      for (std::size_t k = 0; k < b.size(); ++k)
        a[k] += weight * b[k];
      return a;
    }

    /// Of a Chebyshev series at the left (0) or right (1) end.
    std::pair<double, double>
    value_and_slope(const Series &series, const unsigned int end)
    {
      const double x = 2. * end - 1;
      return {
        ultraspherical::evaluate(0, series, x),
        ultraspherical::evaluate(1, ultraspherical::differentiation(0, series.size()) * series, x)};
    }

    struct Cell
    {
      struct Trace
      {
        double value = 0;

        /// a u', and that less b u.
        double conormal = 0;
        double total    = 0;
      };

      Trace
      trace(const Series &u, const unsigned int end) const
      {
        const auto [value, slope] = value_and_slope(u, end);
        return {value, diffusion[end] * slope, diffusion[end] * slope - advection[end] * value};
      }

      /// Under the conditions u + weight du/dn; returns the size of the homogeneous solutions.
      double
      factor(const std::vector<Series> &coefficients,
             const double               weight,
             const unsigned int         degree)
      {
        solver.emplace(
          coefficients,
          std::vector<BoundaryValueSolver::Condition>{{-1, {1, -weight}}, {1, {1, weight}}},
          degree);
        homogeneous = {solver->solve({}, std::array{1., 0.}),
                       solver->solve({}, std::array{0., 1.})};
        double size = 0;
        for (unsigned int k = 0; k <= degree; ++k)
          size += std::abs(homogeneous[0][k]) + std::abs(homogeneous[1][k]);
        return size;
      }

      std::optional<BoundaryValueSolver> solver;
      std::array<Series, 2>              homogeneous;

      /// At the ends; the diffusion is over half the length.
      std::array<double, 2> diffusion = {};
      std::array<double, 2> advection = {};
    };

    class IntervalSolver : public Solver
    {
    public:
      explicit IntervalSolver(HpsOptions given)
        : options(std::move(given))
      {
      }

      void
      check(const Problem &problem, const Settings &settings) const override
      {
        if (const unsigned int p = settings.degree.value_or(HpsSolver::default_degree);
            p < 2 || p > max_interval_degree)
          throw InputError("Degree",
                           "in one dimension the hps method takes degrees from 2 to " +
                             std::to_string(max_interval_degree));
        if (options.cell_degree || options.least_degree || options.adaptive_tolerance)
          throw InputError(
            "HPS", "in one dimension all cells have the same Degree, and there is no adaptivity");
        if (problem.mesh)
          Intervals(*problem.mesh, {}, 1, MPI_COMM_SELF);
      }

      double
      memory_needed(const Problem &problem, const Settings &settings) const override
      {
        const double size = settings.degree.value_or(HpsSolver::default_degree) + 1;
        return std::ldexp(static_cast<double>(problem.mesh->cells.size()),
                          static_cast<int>(problem.domain.refinements)) *
               (40 * size * std::min(size + 10, 60.) + 1000);
      }

      void
      make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator) override
      {
        mesh   = std::make_shared<Intervals>(*problem.mesh,
                                           problem.domain,
                                           settings.degree.value_or(HpsSolver::default_degree),
                                           communicator);
        points = ultraspherical::chebyshev_points(mesh->degree + 1);
      }

      void
      set_up(const Problem &problem, const Settings & /*settings*/) override
      {
        const std::vector<Equation> equations = problem.equations();
        cells.clear();
        notes.clear();
        is_anchored = has_advection = false;
        largest_negative            = 0;
        least_diffusion             = std::numeric_limits<double>::max();
        for (std::size_t c = 0; c < mesh->size(); ++c)
          cells.push_back(factor_cell(c, equations[mesh->regions[c]]));
        read_conditions(problem.conditions());
        factor_joints();
        if (has_advection || largest_negative > 0 || robin[0] < 0 || robin[1] < 0)
          look_for_resonance();
        if (!is_anchored)
          notes.emplace_back(zero_mean_note);
      }

      void
      set_right_hand_side(const Problem &problem, const Load &load) override
      {
        const std::vector<Equation> equations = problem.equations();
        sources.clear();
        for (std::size_t c = 0; c < mesh->size(); ++c)
          sources.push_back(series_of(equations[mesh->regions[c]].source, c, load.time));
        for (const auto &[weight, solution] : load.history)
          for (std::size_t c = 0; c < mesh->size(); ++c)
            sources[c] = sum(
              sources[c], weight, dynamic_cast<const IntervalSolution &>(*solution).series.at(c));
        for (unsigned int end = 0; end < 2; ++end)
          data[end] = types[end] == BoundaryType::periodic
                        ? 0
                        : at_end(problem.conditions()[mesh->parts[end]].value, end, load.time);
        const IntervalSolution geometry(mesh, {});
        floating(geometry).require_compatible_data(problem, geometry, load.time);
      }

      Result
      solve(const Settings & /*settings*/) override
      {
        const auto solution =
          std::make_shared<IntervalSolution>(mesh, apply_inverse(sources, data));
        for (const double mean : floating(*solution).means(*solution))
          for (Series &series : solution->series)
            series[0] -= mean;
        return {solution,
                {.converged = true},
                mesh->degree,
                mesh->size(),
                mesh->size() * mesh->degree + 1,
                notes};
      }

    private:
      std::vector<double>
      positions(const std::size_t c) const
      {
        std::vector<double> x = points;
        for (double &point : x)
          point = mesh->nodes[c] + (point + 1) / 2 * mesh->length(c);
        return x;
      }

      std::vector<double>
      sample(const Field &field, const std::size_t c, const double time = 0) const
      {
        std::vector<double> values(points.size());
        field.evaluate({{positions(c).data()}, {}, time}, values);
        return values;
      }

      Series
      series_of(const Field &field, const std::size_t c, const double time = 0) const
      {
        return field.constant() ? Series{*field.constant()}
                                : ultraspherical::chebyshev_series(sample(field, c, time));
      }

      double
      at_end(const Field &field, const unsigned int end, const double time) const
      {
        return field(Point(mesh->nodes[end * mesh->size()]), Point(2. * end - 1), time);
      }

      FloatingCells
      floating(const Solution &solution) const
      {
        return {is_anchored ? 0U : 1U,
                std::vector<unsigned int>(solution.n_cells(), is_anchored ? anchored : 0)};
      }

      /// -a u'' + (b - a') u' + (c + b') u, in the coordinate of the cell.
      Cell
      factor_cell(const std::size_t c, const Equation &equation)
      {
        std::vector<double> values(points.size());
        evaluate_diffusion(equation, 1, {{positions(c).data()}}, values);
        least_diffusion          = std::min(least_diffusion, std::ranges::min(values));
        const auto [least, most] = std::ranges::minmax(sample(equation.reaction, c));
        largest_negative         = std::max(largest_negative, -least);
        is_anchored              = is_anchored || least != 0 || most != 0;
        has_advection            = has_advection || equation.has_advection();

        const Field               flow = equation.has_advection() ? equation.advection[0] : Field();
        const Series              a    = series_of(equation.diffusion[0], c);
        const Series              b    = series_of(flow, c);
        const double              scale        = 2 / mesh->length(c);
        const std::vector<Series> coefficients = {
          sum(series_of(equation.reaction, c), 1, series_of(flow.derivative(0), c)),
          sum({}, scale, sum(b, -1, series_of(equation.diffusion[0].derivative(0), c))),
          sum({}, -scale * scale, a)};
        Cell cell;
        for (unsigned int end = 0; end < 2; ++end)
          {
            cell.diffusion[end] = scale * value_and_slope(a, end).first;
            cell.advection[end] = value_and_slope(b, end).first;
          }
        // A cell on a Dirichlet eigenvalue is not on one of this Robin problem.
        if (!(cell.factor(coefficients, 0, mesh->degree) < 500))
          cell.factor(coefficients, 1. / mesh->degree, mesh->degree);
        return cell;
      }

      void
      read_conditions(const std::vector<BoundaryCondition> &conditions)
      {
        for (unsigned int end = 0; end < 2; ++end)
          {
            const BoundaryCondition &condition = conditions[mesh->parts[end]];
            types[end]                         = condition.type;
            robin[end] =
              condition.type == BoundaryType::robin ? at_end(condition.coefficient, end, 0) : 0;
            is_anchored =
              is_anchored || robin[end] != 0 || condition.type == BoundaryType::dirichlet;
          }
        if ((types[0] == BoundaryType::periodic) != (types[1] == BoundaryType::periodic))
          throw InputError("Boundary",
                           "a periodic end has no partner; the other end must be periodic too");
        if (!is_anchored && has_advection)
          throw InputError("Equation/Advection",
                           "in one dimension the hps method takes advection only with a Dirichlet "
                           "end, a Robin term or a reaction");
        // With compatible data, this term only picks the solution that vanishes at the right end.
        if (!is_anchored)
          robin[1] = least_diffusion / (mesh->nodes.back() - mesh->nodes.front());
      }

      /// Calls add(row, value) for what a function on one cell brings to the equations: first those
      /// of the two ends, and then two for each joint.
      template <typename Add>
      void
      contribute(const std::size_t c, const Series &u, const Add &add) const
      {
        for (unsigned int end = 0; end < 2; ++end)
          {
            const Cell::Trace trace  = cells[c].trace(u, end);
            const double      normal = 2. * end - 1;
            const std::size_t joint  = (c + end) % cells.size();
            if (joint > 0 || types[0] == BoundaryType::periodic)
              {
                const double scale =
                  std::max(cells[joint].diffusion[0],
                           cells[(joint + cells.size() - 1) % cells.size()].diffusion[1]);
                add(2 * joint, normal * trace.value);
                add(2 * joint + 1,
                    (normal * trace.total + (joint == 0 ? robin[end] * trace.value : 0)) / scale);
              }
            else
              add(end,
                  types[end] == BoundaryType::dirichlet
                    ? trace.value
                    : (normal * trace.conormal + robin[end] * trace.value) / end_scale(end));
          }
      }

      double
      end_scale(const unsigned int end) const
      {
        return types[end] == BoundaryType::dirichlet
                 ? 1
                 : cells[end * (cells.size() - 1)].diffusion[end] + std::abs(robin[end]);
      }

      void
      factor_joints()
      {
        Matrix       ends(2, 2 * cells.size());
        BandedMatrix inner(2 * cells.size(), 1, 3);
        for (std::size_t column = 0; column < inner.size(); ++column)
          contribute(column / 2,
                     cells[column / 2].homogeneous[column % 2],
                     [&](const std::size_t row, const double value) {
                       (row < 2 ? ends(row, column) : inner(row - 2, column)) += value;
                     });
        joints = AlmostBandedQR(std::move(ends), inner);
      }

      std::vector<Series>
      apply_inverse(std::vector<Series> series, const std::array<double, 2> &values) const
      {
        std::vector<double> weights(2 * cells.size());
        for (unsigned int end = 0; end < 2; ++end)
          weights[end] = values[end] / end_scale(end);
        for (std::size_t c = 0; c < cells.size(); ++c)
          {
            series[c] = cells[c].solver->solve(series[c], std::array{0., 0.});
            contribute(c, series[c], [&](const std::size_t row, const double value) {
              weights[row] -= value;
            });
          }
        weights = joints.solve(std::move(weights));
        for (std::size_t k = 0; k < weights.size(); ++k)
          series[k / 2] =
            sum(std::move(series[k / 2]), weights[k], cells[k / 2].homogeneous[k % 2]);
        return series;
      }

      void
      look_for_resonance()
      {
        std::vector<Series> function(cells.size(), Series(points.size()));
        for (std::size_t i = 0; i < cells.size() * points.size(); ++i)
          function[i / points.size()][i % points.size()] = seeded_random(i);
        std::array<double, 2> squares = {};
        for (double &square : squares)
          {
            function = apply_inverse(std::move(function), {});
            for (std::size_t c = 0; c < cells.size(); ++c)
              for (const double coefficient : function[c])
                square += mesh->length(c) * coefficient * coefficient;
          }
        const double length = mesh->nodes.back() - mesh->nodes.front();
        judge_eigenvalue(std::isfinite(squares[1]) ? std::sqrt(squares[0] / squares[1]) : 0,
                         largest_negative + least_diffusion / (length * length),
                         notes);
      }

      HpsOptions                       options;
      std::shared_ptr<const Intervals> mesh;
      std::vector<double>              points;
      std::vector<Cell>                cells;
      AlmostBandedQR                   joints;
      std::array<BoundaryType, 2>      types = {};
      std::array<double, 2>            robin = {};
      std::vector<std::string>         notes;

      bool   is_anchored      = false;
      bool   has_advection    = false;
      double largest_negative = 0;
      double least_diffusion  = 0;

      std::vector<Series>   sources;
      std::array<double, 2> data = {};
    };
  } // namespace

  std::unique_ptr<Solver>
  make_interval_solver(const HpsOptions &options)
  {
    return std::make_unique<IntervalSolver>(options);
  }
} // namespace lobatto::internal::hps
