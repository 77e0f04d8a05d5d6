#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/grid/reference_points.h>
#include <lobatto/physics/solution_field.h>
#include <lobatto/solvers/conjugate_gradients.h>
#include <lobatto/solvers/null_space.h>

#include <numeric>

#include "hps_system.h"
#include "interval_cell.h"
#include "singular.h"

namespace lobatto::internal::hps
{
  namespace
  {
    class IntervalSystem final : public HpsSystem
    {
    public:
      IntervalSystem(const Problem &problem, const unsigned int degree, MPI_Comm ranks)
        : mesh(std::make_shared<Intervals>(*problem.mesh, problem.domain, degree, ranks))
        , basis(Basis::of_degree(degree))
        , rule(tensor_product({basis.rule}))
        , end_rules{face_product(CellShape::line, 0, {}), face_product(CellShape::line, 1, {})}
      {
      }

      MPI_Comm
      communicator() const override
      {
        return mesh->communicator;
      }

      void
      update_operator(const Problem &problem, const Settings & /*settings*/) override
      {
        fetch_fields(problem, *mesh);
        cells.clear();
        notes.clear();
        form = WeakForm(problem);
        on_first_rank([this] { factor(); });
        floats           = parallel::any(pin[1] != 0, communicator());
        std::string note = notes.empty() ? "" : notes[0];
        parallel::broadcast(note, 0, communicator());
        notes.assign(note.empty() ? 0 : 1, note);
      }

      Result
      solve(const Settings &settings) override
      {
        const auto solution =
          std::make_shared<IntervalSolution>(mesh, apply_inverse(loads, end_data));
        for (const double mean : floating().means(*solution))
          for (std::size_t c = 0; c < cells.size(); ++c)
            for (unsigned int end = 0; end < 2; ++end)
              solution->coefficients[c * basis.size + end] -= mean;
        Result result{{},
                      {.converged = true},
                      mesh->degree,
                      mesh->size(),
                      mesh->size() * mesh->degree + 1,
                      notes};
        finish_solve(*this, solution, settings, result);
        return result;
      }

      Convergence
      solve(Vector cell_loads, Vector &unknowns, const Settings & /*settings*/) override
      {
        if (floats)
          {
            Vector one(cell_loads.size(), 0.);
            for (std::size_t i = 0; i < one.size(); i += basis.size)
              one[i] = one[i + 1] = 1;
            const double total = std::inner_product(one.begin(), one.end(), cell_loads.begin(), 0.);
            add_scaled(-total / length(), mass_product(one), cell_loads);
          }
        unknowns = apply_inverse(cell_loads, {});
        return {.converged = true};
      }

      Vector
      residual(const Vector &unknowns) override
      {
        Vector result = loads;
        for (std::size_t c = 0; c < cells.size(); ++c)
          {
            const Series product = cells[c].apply(part_of(unknowns, c));
            for (std::size_t k = 0; k < basis.size; ++k)
              result[c * basis.size + k] -= product[k];
          }
        for (unsigned int end = 0; end < 2 && !cells.empty(); ++end)
          if (const std::size_t i = cell_at(end) * basis.size + end;
              form.is_natural(mesh->parts[end]))
            result[i] += end_data[end] - (robin[end] + outflow[end]) * unknowns[i];
        return result;
      }

      void
      add_unknowns(const Solution &solution, const double weight, Vector &sum) const override
      {
        add_scaled(weight, coefficients_of(solution), sum);
      }

      std::shared_ptr<DiscreteSolution>
      make_solution(Vector unknowns) const override
      {
        return std::make_shared<IntervalSolution>(mesh, std::move(unknowns));
      }

      bool
      has_floating_pieces() const override
      {
        return floats;
      }

      Vector
      integrate(const Solution *function, const Integrand &integrand) override
      {
        Vector result;
        on_first_rank([&] {
          result =
            integrate_cells(function != nullptr ? coefficients_of(*function) : Vector(), integrand);
        });
        return result;
      }

    private:
      void
      on_first_rank(const std::function<void()> &work) const
      {
        parallel::collectively(communicator(), [&] {
          if (mesh->n_cells() > 0)
            work();
        });
      }

      double
      length() const
      {
        return mesh->nodes.back() - mesh->nodes.front();
      }

      std::size_t
      cell_at(const unsigned int end) const
      {
        return end * (mesh->size() - 1);
      }

      MappedPoints
      map_end(const unsigned int end) const
      {
        MappedPoints point;
        point.reinit(*mesh, cell_at(end), 1, end_rules[end], end);
        return point;
      }

      Series
      part_of(const Vector &vector, const std::size_t c) const
      {
        return {&vector[c * basis.size], &vector[c * basis.size] + basis.size};
      }

      const Vector &
      coefficients_of(const Solution &solution) const
      {
        const auto *own = dynamic_cast<const IntervalSolution *>(&solution);
        if (own == nullptr || own->mesh != mesh)
          throw std::invalid_argument("the history must come from this solver and its mesh");
        return own->coefficients;
      }

      FloatingCells
      floating() const
      {
        return {floats ? 1U : 0U,
                std::vector<unsigned int>(mesh->n_cells(), floats ? 0 : anchored)};
      }

      Vector
      integrate_cells(const Vector &function, const Integrand &integrand) const
      {
        Vector              result(mesh->size() * basis.size);
        MappedPoints        points;
        std::vector<double> weighted(rule.points.size());
        std::vector<double> values(function.empty() ? 0 : weighted.size());
        for (std::size_t c = 0; c < mesh->size(); ++c)
          {
            points.reinit(*mesh, c, 1, rule);
            if (!function.empty())
              multiply(basis.values, part_of(function, c), values);
            integrand(points, values, weighted);
            multiply(basis.values, weighted, {&result[c * basis.size], basis.size}, Transpose::yes);
          }
        return result;
      }

      void
      prepare_data(const Problem &problem) override
      {
        fetch_fields(problem, *mesh);
        floating().require_compatible_data(problem, IntervalSolution(mesh, {}), time);
      }

      void
      set_loads(Vector cell_loads) override
      {
        loads    = std::move(cell_loads);
        end_data = {};
        on_first_rank([this] {
          for (unsigned int end = 0; end < 2; ++end)
            if (types[end] != BoundaryType::periodic)
              data.sample_boundary_value(map_end(end), mesh->parts[end], time, {&end_data[end], 1});
        });
      }

      BoundaryResiduals
      boundary_tests() const override
      {
        BoundaryResiduals tests{.face_rule = [](unsigned int) { return Rule1D(); }};
        for (unsigned int end = 0; end < std::min<std::size_t>(mesh->n_cells(), 2); ++end)
          tests.cells.push_back({cell_at(end), {cell_at(end), cell_at(end) + 1}});
        return tests;
      }

      void
      add_transport_terms(const Solution &solution, BoundaryResiduals &residuals) override
      {
        integrate_transport(
          form, solution, [this](CellShape, unsigned int) { return rule; }, residuals);
      }

      void
      factor()
      {
        const BasisValues functions(basis.degree, basis.rule.points);
        OperatorSummary   summary(1);
        MappedPoints      points;
        CellTerms         terms;
        double            least_diffusion = std::numeric_limits<double>::max();
        bool              has_advection   = false;
        for (std::size_t c = 0; c < mesh->size(); ++c)
          {
            points.reinit(*mesh, c, 1, rule);
            form.sample_operator(points, terms, &summary);
            cells.emplace_back(basis, functions, terms);
            least_diffusion = std::min(least_diffusion, std::ranges::min(terms.diffusion.values));
            has_advection   = has_advection || !terms.advection.is_zero();
          }
        read_conditions(summary);

        const bool has_dirichlet_end = std::ranges::count(types, BoundaryType::dirichlet) > 0;
        const bool is_held           = has_dirichlet_end || summary.cells[0].absorption > 0;
        if (!is_held && has_advection)
          throw InputError("Equation/Advection",
                           "in one dimension the hps method takes advection only with a Dirichlet "
                           "end, a Robin term or a reaction");
        pin = {0, is_held ? 0 : least_diffusion / length()};
        factor_joints();

        const double scale =
          least_diffusion / (length() * length()) - summary.cells[0].least_reaction;
        if (has_advection || !summary.negative_key.empty())
          judge_eigenvalue(least_eigenvalue(), scale, notes);
        else if (is_held && !has_dirichlet_end)
          judge_eigenvalue(least_eigenvalue(), definite_weight * scale, notes);
      }

      void
      read_conditions(OperatorSummary &summary)
      {
        robin = outflow = {};
        for (unsigned int end = 0; end < 2; ++end)
          {
            const unsigned int part = mesh->parts[end];
            types[end]              = form.conditions[part].type;
            if (types[end] == BoundaryType::robin)
              form.sample_robin_coefficient(map_end(end), part, {&robin[end], 1}, &summary);
            if (form.is_natural(part))
              form.add_outflow(map_end(end), {&outflow[end], 1});
          }
        if ((types[0] == BoundaryType::periodic) != (types[1] == BoundaryType::periodic))
          throw InputError("Boundary",
                           "a periodic end has no partner; the other end must be periodic too");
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
                                (joint == 0 ? (robin[end] + pin[end] + outflow[end]) * u[end] : 0);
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
                 : cells[end * (cells.size() - 1)].scale + std::abs(robin[end] + pin[end]);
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

      Vector
      apply_inverse(const Vector &cell_loads, const std::array<double, 2> &values) const
      {
        if (cells.empty())
          return {};
        std::vector<double> weights(2 * cells.size());
        for (unsigned int end = 0; end < 2; ++end)
          weights[end] = values[end] / end_scale(end);
        Vector result;
        for (std::size_t c = 0; c < cells.size(); ++c)
          {
            const Series of_cell    = part_of(cell_loads, c);
            const Series particular = cells[c].particular(of_cell);
            contribute(c, particular, of_cell, [&](const std::size_t row, const double value) {
              weights[row] -= value;
            });
            result.insert(result.end(), particular.begin(), particular.end());
          }
        weights = joints.solve(std::move(weights));
        for (std::size_t j = 0; j < weights.size(); ++j)
          for (std::size_t k = 0; k < basis.size; ++k)
            result[j / 2 * basis.size + k] += weights[j] * cells[j / 2].homogeneous[j % 2][k];
        return result;
      }

      /// Two steps of inverse iteration estimate its size.
      double
      least_eigenvalue() const
      {
        Vector random(cells.size() * basis.size);
        for (std::size_t i = 0; i < random.size(); ++i)
          random[i] = seeded_random(i);
        std::array<double, 2> squares = {};
        for (double &square : squares)
          {
            const Vector function = apply_inverse(random, {});
            random                = integrate_cells(function, apply_weights);
            square = std::inner_product(function.begin(), function.end(), random.begin(), 0.);
          }
        return std::isfinite(squares[1]) ? std::sqrt(squares[0] / squares[1]) : 0;
      }

      std::shared_ptr<const Intervals> mesh;
      const Basis                     &basis;
      ReferencePoints                  rule;
      std::array<ReferencePoints, 2>   end_rules;

      WeakForm                  form;
      std::vector<IntervalCell> cells;
      AlmostBandedQR            joints;
      std::vector<std::string>  notes;
      bool                      floats = false;

      /// At each end: the condition, α and b·n.
      std::array<BoundaryType, 2> types   = {};
      std::array<double, 2>       robin   = {};
      std::array<double, 2>       outflow = {};

      /// A Robin term at one end of a floating interval. With compatible data, it only picks the
      /// solution that vanishes there.
      std::array<double, 2> pin = {};

      /// The current data, in the cells and at the ends.
      Vector                loads;
      std::array<double, 2> end_data = {};
    };
  } // namespace

  std::unique_ptr<HpsSystem>
  make_interval_system(const Problem &problem, const Settings &settings, MPI_Comm communicator)
  {
    return std::make_unique<IntervalSystem>(
      problem, settings.degree.value_or(HpsSolver::default_degree), communicator);
  }
} // namespace lobatto::internal::hps
