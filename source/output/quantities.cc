#include <lobatto/analysis/flux_balance.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/progress.h>
#include <lobatto/grid/solution_sampling.h>
#include <lobatto/output/quantities.h>
#include <lobatto/physics/solution_field.h>
#include <lobatto/problem/known_integral.h>

#include <algorithm>
#include <numeric>
#include <set>

namespace lobatto
{
  namespace
  {
    using internal::CellKind;
    using internal::CellList;
    using internal::for_each_batch;
    using internal::SolutionBatch;

    /// Neumaier's compensated sum.
    class Sum
    {
    public:
      /// Adds term(i) for all i below n.
      template <typename Term>
      void
      add(const std::size_t n, const Term &term)
      {
        constexpr std::size_t block = 32;
        for (std::size_t first = 0; first < n; first += block)
          {
            double part = 0;
            for (std::size_t i = first; i < std::min(n, first + block); ++i)
              part += term(i);
            const double next = sum + part;
            lost += std::abs(sum) >= std::abs(part) ? (sum - next) + part : (part - next) + sum;
            sum = next;
          }
      }

      double
      value() const
      {
        return sum + lost;
      }

    private:
      double sum  = 0;
      double lost = 0;
    };

    /// How many Gauss points a direction. Large meshes get what the leading terms need. On small
    /// ones more is cheap, and needed, since data and geometry vary much within a cell.
    class Resolution
    {
    public:
      explicit Resolution(const Solution &solution)
        : affordable(internal::affordable_points(solution, 3e5))
      {
      }

      unsigned int
      for_solution(const CellKind &kind) const
      {
        const unsigned int n = kind.degree / 2 + (reference_cell(kind.shape).is_simplex ? 1 : 2);
        return kind.curved ? std::clamp(affordable, std::max(n + 1, 6U), n + 16) : n;
      }

      unsigned int
      for_data(const CellKind &kind) const
      {
        return std::max(for_solution(kind),
                        std::clamp(affordable, kind.degree + 2, kind.degree + 16));
      }

    private:
      unsigned int affordable;
    };

    /// A Gauss rule under the substitution x = t² (3 - 2t), which crowds its points toward all
    /// vertices and faces and so doubles the order of convergence at a singularity there.
    ReferencePoints
    graded_quadrature(const CellShape shape, const unsigned int n)
    {
      Rule1D rule = gauss(n);
      for (unsigned int i = 0; i < n; ++i)
        {
          const double t = rule.points[i];
          rule.points[i] = t * t * (3 - 2 * t);
          rule.weights[i] *= 6 * t * (1 - t);
        }
      return internal::collapsed_product(shape, rule);
    }

    /// Moves points off the cell's boundary, where an exact solution may jump or have a branch cut.
    ReferencePoints
    just_inside(const CellShape shape, ReferencePoints points)
    {
      constexpr double inset  = 1e-9;
      const Point      centre = reference_cell(shape).centre();
      for (Point &point : points.points)
        point = point + inset * (centre - point);
      for (std::vector<double> &axis : points.axes)
        for (double &x : axis)
          x += inset * (0.5 - x);
      return points;
    }

    /// Points that cover the faces and vertices. Hypercubes keep a full product, which is quicker.
    ReferencePoints
    boundary_points(const CellShape shape, const unsigned int n)
    {
      const ReferenceCell      &cell        = reference_cell(shape);
      const std::vector<double> coordinates = gauss_lobatto(n | 1U).points;
      if (!cell.is_simplex)
        return just_inside(shape, internal::lattice(shape, coordinates));
      ReferencePoints result;
      for (const Point &point : internal::lattice(cell.face_shape, coordinates).points)
        for (unsigned int face = 0; face < cell.faces.size(); ++face)
          result.points.push_back(cell.point_on_face(face, point));
      return just_inside(shape, result);
    }

    /// An evaluator on simplices holds a table of points times basis functions, which for a large
    /// rule at a high degree would take gigabytes. So such a rule is applied in parts.
    std::vector<ReferencePoints>
    parts_of(const ReferencePoints &rule)
    {
      constexpr std::size_t most_points = 1024;
      if (!rule.axes.empty())
        return {rule};
      std::vector<ReferencePoints> parts((rule.points.size() + most_points - 1) / most_points);
      for (std::size_t q = 0; q < rule.points.size(); ++q)
        {
          ReferencePoints &part = parts[q * parts.size() / rule.points.size()];
          part.points.push_back(rule.points[q]);
          part.weights.push_back(rule.weights[q]);
        }
      return parts;
    }

    /// The integrals over this rank's cells.
    class CellIntegrals
    {
    public:
      CellIntegrals(const Solution &solution_, const double time_)
        : solution(solution_)
        , time(time_)
      {
      }

      void
      add(const CellShape shape, const CellList &cells, const unsigned int n)
      {
        const bool is_known = dynamic_cast<const KnownIntegral *>(&solution) != nullptr;
        integrate(shape,
                  cells,
                  cell_quadrature(shape, 2 * n - 1),
                  is_known ? Sampled::geometry : Sampled::values);
      }

      void
      add_cut(const CellShape             shape,
              const CellList             &cells,
              const std::optional<Field> &exact_solution)
      {
        if (exact_solution)
          set_exact(*exact_solution);
        for (const std::size_t c : cells)
          {
            const CutCell &cut = *solution.cell(c).cut;
            for_each_batch(solution,
                           {&c, 1},
                           internal::sampling_of(shape, cut.volume, Sampled::gradients),
                           [&](const SolutionBatch &batch) {
                             add_integrals(batch);
                             if (exact_solution)
                               add_errors(batch);
                           });
            advance(1);
            for (std::size_t b = 0; exact_solution && b < cut.boundaries.size(); ++b)
              add_max_error({&c, 1}, {shape, cut.boundaries[b].points});
          }
      }

      void
      add_with_errors(const CellShape    shape,
                      const CellList    &cells,
                      const unsigned int n,
                      const Field       &exact_solution)
      {
        set_exact(exact_solution);
        // The substitution triples the degree of a polynomial.
        const bool may_grade           = std::pow(3. * n, solution.dimension()) < 1e6;
        const auto [regular, singular] = split_off_singular(shape, cells, may_grade);
        integrate(shape, regular, cell_quadrature(shape, 2 * n - 1), Sampled::gradients);
        if (!singular.empty())
          integrate(shape, singular, graded_quadrature(shape, 3 * n), Sampled::gradients);

        add_max_error(cells, {shape, boundary_points(shape, n)});
      }

      Sum    measure;
      Sum    integral;
      Sum    value_error;
      Sum    gradient_error;
      double max_error = 0;

    private:
      /// If gradients are sampled, the errors are integrated too.
      void
      integrate(const CellShape        shape,
                const CellList        &cells,
                const ReferencePoints &rule,
                const Sampled          sampled)
      {
        const std::vector<ReferencePoints> parts = parts_of(rule);
        for (const ReferencePoints &part : parts)
          for_each_batch(solution, cells, {shape, part, sampled}, [&](const SolutionBatch &batch) {
            add_integrals(batch);
            if (sampled == Sampled::gradients)
              add_errors(batch);
            advance(static_cast<double>(batch.cells.size()) / static_cast<double>(parts.size()));
          });
      }

      void
      advance(const double cells)
      {
        cells_done += cells;
        report_progress("integrating", cells_done / static_cast<double>(solution.n_cells()));
      }

      void
      set_exact(const Field &exact_solution)
      {
        exact = exact_solution;
        exact_gradient.clear();
        for (unsigned int d = 0; d < solution.dimension(); ++d)
          exact_gradient.push_back(exact.derivative(d));
      }

      void
      add_max_error(const std::span<const std::size_t> cells, const internal::Sampling &sampling)
      {
        for_each_batch(solution, cells, sampling, [&](const SolutionBatch &batch) {
          scratch.resize(batch.size());
          exact.evaluate_unchecked(batch.locations(time), scratch);
          add_max_error(batch);
        });
      }

      /// A cell is singular if the exact gradient soars toward one of its vertices.
      std::pair<CellList, CellList>
      split_off_singular(const CellShape shape, const CellList &cells, const bool enabled)
      {
        if (!enabled)
          return {cells, {}};
        ReferencePoints points = just_inside(shape, {reference_cell(shape).vertices});
        const auto      centre = points.points.size();
        points.points.push_back(reference_cell(shape).centre());

        std::pair<CellList, CellList> result;
        std::vector<double>           squares;
        for_each_batch(
          solution, cells, {shape, points, Sampled::geometry}, [&](const SolutionBatch &b) {
            squares.assign(b.size(), 0.);
            scratch.resize(b.size());
            for (const Field &derivative : exact_gradient)
              {
                derivative.evaluate_unchecked(b.locations(time), scratch);
                for (std::size_t i = 0; i < b.size(); ++i)
                  squares[i] += std::isfinite(scratch[i]) ? scratch[i] * scratch[i] : HUGE_VAL;
              }
            for (std::size_t c = 0; c < b.cells.size(); ++c)
              {
                const auto own           = std::span(squares).subspan(c * (centre + 1), centre + 1);
                const auto [least, most] = std::ranges::minmax(own.first(centre));
                const bool soars         = most > 400 * std::max(least, own[centre]);
                (soars ? result.second : result.first).push_back(b.cells[c]);
              }
          });
        return result;
      }

      void
      add_integrals(const SolutionBatch &batch)
      {
        measure.add(batch.size(), [&](const std::size_t i) { return batch.weights[i]; });
        integral.add(batch.values.size(),
                     [&](const std::size_t i) { return batch.weights[i] * batch.values[i]; });
      }

      void
      add_errors(const SolutionBatch &batch)
      {
        // A point may fall just on a kink, where the exact gradient is undefined.
        const auto add_squares = [&](const std::span<const double> computed, Sum &sum) {
          sum.add(batch.size(), [&](const std::size_t i) {
            const double error = computed[i] - scratch[i];
            return std::isfinite(scratch[i]) ? batch.weights[i] * error * error : 0;
          });
        };
        scratch.resize(batch.size());
        exact.evaluate(batch.locations(time), scratch);
        add_squares(batch.values, value_error);
        add_max_error(batch);
        for (std::size_t d = 0; d < exact_gradient.size(); ++d)
          {
            exact_gradient[d].evaluate_unchecked(batch.locations(time), scratch);
            add_squares(batch.gradients[d], gradient_error);
          }
      }

      /// Against the exact values in `scratch`.
      void
      add_max_error(const SolutionBatch &batch)
      {
        double largest = max_error;
        for (std::size_t i = 0; i < batch.size(); ++i)
          if (const double error = std::abs(batch.values[i] - scratch[i]);
              error > largest && std::isfinite(scratch[i]))
            largest = error;
        max_error = largest;
      }

      const Solution     &solution;
      double              time;
      Field               exact;
      std::vector<Field>  exact_gradient;
      std::vector<double> scratch;
      double              cells_done = 0;
    };

    /// Our methods know their fluxes; those of any other come from the gradient.
    internal::FluxBalance
    fluxes_of(const Problem    &problem,
              const Solution   &solution,
              const Resolution &resolution,
              const double      time)
    {
      internal::WeakForm form(problem, Symmetry::optional);
      form.coefficient_time = time;
      if (const auto *discrete = dynamic_cast<const internal::DiscreteSolution *>(&solution))
        if (const auto balance = discrete->flux_balance(form, time);
            balance && balance->by_part.size() == form.conditions.size())
          return *balance;
      return internal::fluxes_from_gradient(form, solution, time, [&](const unsigned int degree) {
        return gauss(resolution.for_data({.degree = degree}));
      });
    }

    /// The group's label, or its number if the problem calls it by that.
    std::string
    listed_name(const Problem &problem, const Group &group)
    {
      const std::string number = std::to_string(group.number);
      const bool        by_number =
        group.number >= 0 && problem.boundaries.contains(number) &&
        std::ranges::count(problem.mesh->boundaries.groups, number, &Group::name) == 0;
      return by_number ? number : group.label();
    }

    std::map<std::string, double>
    fluxes_by_name(const Problem &problem, const std::vector<double> &by_part)
    {
      const Tags                    tags = problem.boundary_tags();
      std::map<std::string, double> result;
      for (std::size_t part = 0; part < by_part.size(); ++part)
        {
          std::set<std::string> names;
          for (const unsigned int group : tags.parts[part])
            names.insert(listed_name(problem, tags.groups[group]));
          if (names.empty())
            names.insert("default");
          for (const std::string &name : names)
            result[name] += by_part[part];
        }
      return result;
    }
  } // namespace

  Quantities
  compute_quantities(const Problem &problem, const Solution &solution, const double time)
  {
    MPI_Comm                    communicator = solution.communicator();
    const Resolution            resolution(solution);
    const std::vector<Equation> equations   = problem.equations();
    const bool                  with_errors = std::ranges::all_of(
      equations, [](const Equation &e) { return e.exact_solution.has_value(); });

    internal::fetch_fields(problem, internal::SolutionMaps(solution));
    CellIntegrals integrals(solution, time);
    parallel::collectively(communicator, [&] {
      for (const auto &[kind, cells] : internal::cells_by_kind(solution))
        if (kind.cut)
          integrals.add_cut(kind.shape,
                            cells,
                            with_errors ? equations.at(kind.region).exact_solution : std::nullopt);
        else if (with_errors)
          integrals.add_with_errors(kind.shape,
                                    cells,
                                    resolution.for_data(kind),
                                    *equations.at(kind.region).exact_solution);
        else
          integrals.add(kind.shape, cells, resolution.for_solution(kind));
    });
    const internal::FluxBalance fluxes = fluxes_of(problem, solution, resolution, time);

    Quantities result{.measure       = parallel::sum(integrals.measure.value(), communicator),
                      .integral      = parallel::sum(integrals.integral.value(), communicator),
                      .boundary_flux = fluxes_by_name(problem, fluxes.by_part),
                      .imbalance     = fluxes.imbalance};
    if (const auto *known = dynamic_cast<const KnownIntegral *>(&solution);
        known != nullptr && std::isfinite(result.integral))
      result.integral = known->integral();
    if (with_errors)
      {
        const double values    = parallel::sum(integrals.value_error.value(), communicator);
        const double gradients = parallel::sum(integrals.gradient_error.value(), communicator);
        const double largest   = parallel::max(integrals.max_error, communicator);
        result.error           = {.l2  = std::sqrt(values),
                                  .h1  = std::sqrt(values + gradients),
                                  .max = std::isnan(values) ? values : largest};
      }
    return result;
  }
} // namespace lobatto
