#include <lobatto/base/errors.h>
#include <lobatto/problem/coefficients.h>
#include <lobatto/solvers/conjugate_gradients.h>
#include <lobatto/solvers/null_space.h>

#include <numeric>

#include "interval.h"
#include "interval_cell.h"
#include "singular.h"

namespace lobatto::internal::hps
{
  namespace
  {
    constexpr unsigned int max_interval_degree = 2000;

    void
    add(const double weight, const Series &term, Series &target)
    {
      for (std::size_t k = 0; k < target.size(); ++k)
        target[k] += weight * term[k];
    }

    Field
    flow_of(const Equation &equation)
    {
      return equation.has_advection() ? equation.advection[0] : Field();
    }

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
            p < 1 || p > max_interval_degree)
          throw InputError("Degree",
                           "in one dimension the hps method takes degrees from 1 to " +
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
        // The tables of the basis are dense.
        return 90 * size * size + std::ldexp(static_cast<double>(problem.mesh->cells.size()),
                                             static_cast<int>(problem.domain.refinements)) *
                                    (40 * size * std::min(size + 10, 60.) + 1000);
      }

      void
      make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator) override
      {
        mesh  = std::make_shared<Intervals>(*problem.mesh,
                                           problem.domain,
                                           settings.degree.value_or(HpsSolver::default_degree),
                                           communicator);
        basis = &Basis::of_degree(mesh->degree);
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
        const BasisValues functions(basis->degree, basis->rule.points);
        for (std::size_t c = 0; c < mesh->size(); ++c)
          cells.emplace_back(
            *basis, functions, mesh->length(c), coefficients(c, equations[mesh->regions[c]]));
        read_conditions(problem.conditions(), equations);
        factor_joints();
        if (has_advection || largest_negative > 0 || robin[0] < 0 || robin[1] < 0)
          look_for_resonance(1);
        else if (is_anchored && std::ranges::count(types, BoundaryType::dirichlet) == 0)
          look_for_resonance(definite_weight);
        if (!is_anchored)
          notes.emplace_back(zero_mean_note);
      }

      void
      set_right_hand_side(const Problem &problem, const Load &load) override
      {
        const std::vector<Equation> equations = problem.equations();
        loads.clear();
        for (std::size_t c = 0; c < mesh->size(); ++c)
          {
            Series history(basis->size);
            for (const auto &[weight, solution] : load.history)
              add(weight, dynamic_cast<const IntervalSolution &>(*solution).series.at(c), history);
            loads.push_back(
              integrate(c, history, sample(equations[mesh->regions[c]].source, c, load.time)));
          }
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
        const auto solution = std::make_shared<IntervalSolution>(mesh, apply_inverse(loads, data));
        for (const double mean : floating(*solution).means(*solution))
          for (Series &series : solution->series)
            {
              series[0] -= mean;
              series[1] -= mean;
            }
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
        std::vector<double> x = basis->rule.points;
        for (double &point : x)
          point = mesh->nodes[c] + point * mesh->length(c);
        return x;
      }

      std::vector<double>
      sample(const Field &field, const std::size_t c, const double time = 0) const
      {
        std::vector<double> values(basis->rule.points.size());
        field.evaluate({{positions(c).data()}, {}, time}, values);
        return values;
      }

      /// The loads of a function of the basis plus a sampled source.
      Series
      integrate(const std::size_t          c,
                const Series              &function,
                const std::vector<double> &source = {}) const
      {
        std::vector<double> values(basis->rule.points.size());
        multiply(basis->values, function, values);
        for (std::size_t q = 0; q < values.size(); ++q)
          values[q] = mesh->length(c) * (values[q] + (source.empty() ? 0 : source[q]));
        Series result(basis->size);
        multiply(basis->integration, values, result);
        return result;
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

      /// Notes their signs and sizes on the way.
      IntervalCell::Coefficients
      coefficients(const std::size_t c, const Equation &equation)
      {
        IntervalCell::Coefficients result{std::vector<double>(basis->rule.points.size()),
                                          sample(flow_of(equation), c),
                                          sample(equation.reaction, c)};
        evaluate_diffusion(equation, 1, {{positions(c).data()}}, result.diffusion);
        least_diffusion          = std::min(least_diffusion, std::ranges::min(result.diffusion));
        const auto [least, most] = std::ranges::minmax(result.reaction);
        largest_negative         = std::max(largest_negative, -least);
        is_anchored              = is_anchored || least != 0 || most != 0;
        has_advection            = has_advection || equation.has_advection();
        return result;
      }

      void
      read_conditions(const std::vector<BoundaryCondition> &conditions,
                      const std::vector<Equation>          &equations)
      {
        for (unsigned int end = 0; end < 2; ++end)
          {
            const BoundaryCondition &condition = conditions[mesh->parts[end]];
            types[end]                         = condition.type;
            robin[end] =
              condition.type == BoundaryType::robin ? at_end(condition.coefficient, end, 0) : 0;
            const Field flow = flow_of(equations[mesh->regions[end * (mesh->size() - 1)]]);
            outflow[end]     = has_flux_data(mesh->parts[end], conditions)
                                 ? (2. * end - 1) * at_end(flow, end, 0)
                                 : 0;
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

      /// Calls visit(row, value) for what a solution on one cell brings to the equations: first
      /// those of the two ends, and then two for each joint.
      template <typename Visit>
      void
      contribute(const std::size_t c,
                 const Series     &u,
                 const Series     &cell_loads,
                 const Visit      &visit) const
      {
        for (unsigned int end = 0; end < 2; ++end)
          {
            const std::size_t joint = (c + end) % cells.size();
            const double      flux  = cells[c].outward_flux(u, cell_loads, end) +
                                (joint == 0 ? (robin[end] + outflow[end]) * u[end] : 0);
            if (joint > 0 || types[0] == BoundaryType::periodic)
              {
                const std::size_t before = (joint + cells.size() - 1) % cells.size();
                visit(2 * joint, (2. * end - 1) * u[end]);
                visit(2 * joint + 1, flux / std::max(cells[joint].scale, cells[before].scale));
              }
            else
              visit(end, types[end] == BoundaryType::dirichlet ? u[end] : flux / end_scale(end));
          }
      }

      double
      end_scale(const unsigned int end) const
      {
        return types[end] == BoundaryType::dirichlet
                 ? 1
                 : cells[end * (cells.size() - 1)].scale + std::abs(robin[end]);
      }

      void
      factor_joints()
      {
        Matrix       ends(2, 2 * cells.size());
        BandedMatrix inner(2 * cells.size(), 1, 3);
        for (std::size_t column = 0; column < inner.size(); ++column)
          contribute(column / 2,
                     cells[column / 2].homogeneous[column % 2],
                     {0, 0},
                     [&](const std::size_t row, const double value) {
                       (row < 2 ? ends(row, column) : inner(row - 2, column)) += value;
                     });
        joints = AlmostBandedQR(std::move(ends), inner);
      }

      std::vector<Series>
      apply_inverse(const std::vector<Series>   &cell_loads,
                    const std::array<double, 2> &values) const
      {
        std::vector<double> weights(2 * cells.size());
        for (unsigned int end = 0; end < 2; ++end)
          weights[end] = values[end] / end_scale(end);
        std::vector<Series> series(cells.size());
        for (std::size_t c = 0; c < cells.size(); ++c)
          {
            series[c] = cells[c].particular(cell_loads[c]);
            contribute(c, series[c], cell_loads[c], [&](const std::size_t row, const double value) {
              weights[row] -= value;
            });
          }
        weights = joints.solve(std::move(weights));
        for (std::size_t k = 0; k < weights.size(); ++k)
          add(weights[k], cells[k / 2].homogeneous[k % 2], series[k / 2]);
        return series;
      }

      void
      look_for_resonance(const double weight)
      {
        std::vector<Series> random(cells.size(), Series(basis->size));
        for (std::size_t i = 0; i < cells.size() * basis->size; ++i)
          random[i / basis->size][i % basis->size] = seeded_random(i);
        std::array<double, 2> squares = {};
        for (double &square : squares)
          {
            const std::vector<Series> function = apply_inverse(random, {});
            for (std::size_t c = 0; c < cells.size(); ++c)
              {
                random[c] = integrate(c, function[c]);
                square    = std::inner_product(
                  function[c].begin(), function[c].end(), random[c].begin(), square);
              }
          }
        const double length = mesh->nodes.back() - mesh->nodes.front();
        judge_eigenvalue(std::isfinite(squares[1]) ? std::sqrt(squares[0] / squares[1]) : 0,
                         weight * (largest_negative + least_diffusion / (length * length)),
                         notes);
      }

      HpsOptions                       options;
      std::shared_ptr<const Intervals> mesh;
      const Basis                     *basis = nullptr;
      std::vector<IntervalCell>        cells;
      AlmostBandedQR                   joints;
      std::array<BoundaryType, 2>      types   = {};
      std::array<double, 2>            robin   = {};
      std::array<double, 2>            outflow = {};
      std::vector<std::string>         notes;

      bool   is_anchored      = false;
      bool   has_advection    = false;
      double largest_negative = 0;
      double least_diffusion  = 0;

      std::vector<Series>   loads;
      std::array<double, 2> data = {};
    };
  } // namespace

  std::unique_ptr<Solver>
  make_interval_solver(const HpsOptions &options)
  {
    return std::make_unique<IntervalSolver>(options);
  }
} // namespace lobatto::internal::hps
