#include <lobatto/grid/dirichlet_data.h>

#include "pull_back.h"

namespace lobatto::internal
{
  namespace
  {
    bool
    has_one_region(const MappedPoints &points)
    {
      return std::ranges::all_of(
        points.infos, [&](const CellInfo &info) { return info.region == points.infos[0].region; });
    }

    /// Calls `sample(region, points, values)`, which fills each component in turn at the points
    /// that it is given. A batch with several regions is taken apart.
    template <typename Sample>
    void
    sample_by_region(const MappedPoints     &points,
                     const std::span<double> values,
                     const Sample           &sample)
    {
      if (has_one_region(points))
        return sample(points.infos[0].region, points, values);
      const std::size_t   n_components = values.size() / points.size();
      MappedPoints        cell;
      std::vector<double> of_cell(n_components * points.n_points);
      for (std::size_t slot = 0; slot < points.n_slots(); ++slot)
        {
          cell.extract(points, slot);
          sample(cell.infos[0].region, cell, std::span(of_cell));
          for (std::size_t k = 0; k < n_components; ++k)
            for (std::size_t q = 0; q < points.n_points; ++q)
              values[k * points.size() + points.index(slot, q)] = of_cell[k * points.n_points + q];
        }
    }

    /// Fills `n_components` blocks of values with A. A scalar becomes a tensor if others are.
    void
    evaluate_diffusion_as(const unsigned int      n_components,
                          const Equation         &equation,
                          const unsigned int      dimension,
                          const Symmetry          symmetry,
                          const Locations        &locations,
                          const std::span<double> values)
    {
      const std::size_t n     = values.size() / n_components;
      const std::size_t given = equation.diffusion.size();
      evaluate_diffusion(equation, dimension, locations, values.first(given * n), symmetry);
      for (std::size_t k = given; k < n_components; ++k)
        for (std::size_t i = 0; i < n; ++i)
          values[k * n + i] = k % (dimension + 1) == 0 ? values[i] : 0;
    }

    /// Adds the reaction, before its pull-back, to the summary.
    void
    summarise_reaction(const MappedPoints          &points,
                       const SampledTerm           &reaction,
                       const std::vector<Equation> &equations,
                       OperatorSummary             &summary)
    {
      const std::size_t n = reaction.varies ? points.n_points : 1;
      for (std::size_t slot = 0; slot < points.cells.size(); ++slot)
        {
          double sum   = 0;
          double least = 0;
          for (std::size_t q = 0; q < n; ++q)
            {
              const double value = reaction.at(0, slot, points.index(slot, q));
              sum += std::abs(value);
              least = std::min(least, value);
            }
          const CellInfo        &info = points.infos[slot];
          OperatorSummary::Cell &cell = summary.cells[info.coarse_cell];
          cell.absorption +=
            sum / static_cast<double>(n) * std::abs(points.jacobian(slot, n / 2).determinant());
          cell.least_reaction = std::min(cell.least_reaction, least);
          if (least < 0)
            summary.record_negative_term(equations[info.region].reaction);
        }
    }

    void
    summarise_diffusion(const MappedPoints &points,
                        const CellTerms    &terms,
                        OperatorSummary    &summary)
    {
      for (std::size_t slot = 0; slot < points.cells.size(); ++slot)
        {
          double trace = 0;
          for (unsigned int d = 0; d < points.dimension; ++d)
            trace += terms.metric_at(d, slot, points.index(slot, points.n_points / 2));
          LOBATTO_ASSERT(points.infos[slot].coarse_cell < summary.cells.size());
          double &stiffness = summary.cells[points.infos[slot].coarse_cell].stiffness;
          stiffness         = std::max(stiffness, trace);
        }
    }
  } // namespace

  bool
  are_constant(const std::span<const Field> fields)
  {
    return std::ranges::all_of(fields,
                               [](const Field &field) { return field.constant().has_value(); });
  }

  bool
  has_constant_coefficients(const Equation &equation)
  {
    return are_constant(equation.diffusion) && are_constant(equation.advection) &&
           equation.reaction.constant() && are_constant(equation.coupling);
  }

  WeakForm::WeakForm(const Problem &problem, const Symmetry symmetry_)
    : WeakForm(problem.equations(), problem.conditions(), symmetry_)
  {
  }

  WeakForm::WeakForm(std::vector<Equation>          equations_,
                     std::vector<BoundaryCondition> conditions_,
                     const Symmetry                 symmetry_)
    : equations(std::move(equations_))
    , conditions(std::move(conditions_))
    , symmetry(symmetry_)
  {
  }

  void
  WeakForm::sample_diffusion(const MappedPoints &points, SampledTerm &diffusion) const
  {
    const auto starts_region = [&](const std::size_t slot) {
      return slot == 0 || points.infos[slot].region != points.infos[slot - 1].region;
    };
    unsigned int n_components = 1;
    bool         varies       = false;
    for (std::size_t slot = 0; slot < points.n_slots(); ++slot)
      if (starts_region(slot))
        {
          const std::vector<Field> &fields = equations[points.infos[slot].region].diffusion;
          n_components                     = std::max<unsigned int>(n_components, fields.size());
          varies                           = varies || !are_constant(fields);
        }
    diffusion.resize(points, n_components, varies);

    const auto evaluate =
      [&](const unsigned int region, const MappedPoints &where, const std::span<double> values) {
        evaluate_diffusion_as(n_components,
                              equations[region],
                              points.dimension,
                              symmetry,
                              where.locations(coefficient_time),
                              values);
      };
    if (varies)
      return sample_by_region(points, diffusion.values, evaluate);
    std::array<double, 9> constants = {};
    LOBATTO_ASSERT(n_components <= constants.size());
    for (std::size_t slot = 0; slot < points.n_slots(); ++slot)
      {
        if (starts_region(slot))
          evaluate(points.infos[slot].region, points, std::span(constants).first(n_components));
        for (unsigned int k = 0; k < n_components; ++k)
          diffusion.values[k * diffusion.count + slot] = constants[k];
      }
  }

  void
  WeakForm::sample_operator(const MappedPoints &points,
                            CellTerms          &terms,
                            OperatorSummary    *summary) const
  {
    LOBATTO_ASSERT(points.face == interior_face && points.n_points > 0);
    sample_diffusion(points, terms.diffusion);
    pull_back_diffusion(points, symmetry, terms);
    if (summary != nullptr)
      summarise_diffusion(points, terms, *summary);

    bool flows           = false;
    bool reacts          = false;
    bool reaction_varies = !points.affine;
    for (std::size_t slot = 0; slot < points.n_slots(); ++slot)
      if (slot == 0 || points.infos[slot].region != points.infos[slot - 1].region)
        {
          const Equation &equation = equations[points.infos[slot].region];
          flows                    = flows || equation.has_advection();
          reacts                   = reacts || !equation.reaction.is_zero();
          // A constant that is not finite takes the checked way too.
          reaction_varies =
            reaction_varies || !std::isfinite(equation.reaction.constant().value_or(HUGE_VAL));
        }

    terms.advection.resize(points, flows ? points.dimension : 0, true);
    if (flows)
      {
        sample_by_region(
          points,
          terms.advection.values,
          [&](
            const unsigned int region, const MappedPoints &where, const std::span<double> values) {
            const std::vector<Field> &fields = equations[region].advection;
            std::ranges::fill(values, 0.);
            for (std::size_t d = 0; d < fields.size(); ++d)
              sample_field(
                fields[d], where, coefficient_time, values.subspan(d * where.size(), where.size()));
          });
        pull_back_vector(points, terms.advection);
      }

    terms.mass.resize(points, reacts ? 1 : 0, reaction_varies);
    if (!reacts)
      return;
    if (reaction_varies)
      sample_reaction(points, terms.mass.values);
    else
      for (std::size_t slot = 0; slot < points.n_slots(); ++slot)
        terms.mass.values[slot] = *equations[points.infos[slot].region].reaction.constant();
    if (summary != nullptr)
      summarise_reaction(points, terms.mass, equations, *summary);
    pull_back_density(points, terms.mass);
  }

  void
  WeakForm::sample_reaction(const MappedPoints &points, const std::span<double> values) const
  {
    sample_by_region(
      points,
      values,
      [&](const unsigned int region, const MappedPoints &where, const std::span<double> part) {
        sample_field(equations[region].reaction, where, coefficient_time, part);
      });
  }

  void
  WeakForm::sample_source(const MappedPoints     &points,
                          const double            time,
                          const std::span<double> values) const
  {
    sample_by_region(
      points,
      values,
      [&](const unsigned int region, const MappedPoints &where, const std::span<double> part) {
        sample_field(equations[region].source, where, time, part);
      });
  }

  void
  WeakForm::sample_robin_coefficient(const MappedPoints     &faces,
                                     const unsigned int      part,
                                     const std::span<double> values,
                                     OperatorSummary        *summary) const
  {
    LOBATTO_ASSERT(has_type(part, BoundaryType::robin) && faces.weights.size() == values.size());
    const Field &coefficient = conditions[part].coefficient;
    sample_field(coefficient, faces, coefficient_time, values);
    if (summary == nullptr)
      return;
    for (std::size_t slot = 0; slot < faces.n_slots(); ++slot)
      for (std::size_t q = 0; q < faces.n_points; ++q)
        summary->cells[faces.infos[slot].coarse_cell].absorption +=
          faces.weights[faces.index(slot, q)] * std::abs(values[faces.index(slot, q)]);
    if (std::ranges::any_of(values, [](const double value) { return value < 0; }))
      summary->record_negative_term(coefficient);
  }

  void
  WeakForm::add_outflow(const MappedPoints &faces, const std::span<double> values) const
  {
    LOBATTO_ASSERT(has_one_region(faces) && values.size() == faces.size());
    const std::vector<Field> &fields = equations[faces.infos[0].region].advection;
    std::vector<double>       component(fields.empty() ? 0 : values.size());
    for (std::size_t d = 0; d < fields.size(); ++d)
      {
        sample_field(fields[d], faces, coefficient_time, component);
        for (std::size_t i = 0; i < values.size(); ++i)
          values[i] += component[i] * faces.normals[d][i];
      }
  }

  void
  WeakForm::sample_boundary_value(const MappedPoints     &faces,
                                  const unsigned int      part,
                                  const double            time,
                                  const std::span<double> values) const
  {
    LOBATTO_ASSERT(part < conditions.size());
    if (conditions[part].type == BoundaryType::dirichlet && faces.face != interior_face)
      sample_dirichlet_data(conditions[part].value, faces, time, values);
    else
      sample_field(conditions[part].value, faces, time, values);
  }

  Coordinates
  WeakForm::conormal_gradients(const MappedPoints &points, const Coordinates &gradients) const
  {
    LOBATTO_ASSERT(has_one_region(points) && gradients[0].size() == points.size());
    const std::vector<Field> &fields    = equations[points.infos[0].region].diffusion;
    const unsigned int        dimension = points.dimension;
    Coordinates               result;
    for (unsigned int d = 0; d < dimension; ++d)
      result[d].assign(points.size(), 0.);
    std::vector<double> entry(points.size());
    const auto          add = [&](const std::size_t row, const std::size_t column) {
      for (std::size_t i = 0; i < entry.size(); ++i)
        result[row][i] += entry[i] * gradients[column][i];
    };
    for (std::size_t k = 0; k < fields.size(); ++k)
      {
        fields[k].evaluate_unchecked(points.locations(coefficient_time), entry);
        if (fields.size() > 1)
          add(k / dimension, k % dimension);
        else
          for (unsigned int d = 0; d < dimension; ++d)
            add(d, d);
      }
    return result;
  }

  bool
  WeakForm::has_source() const
  {
    return !std::ranges::all_of(equations, &Field::is_zero, &Equation::source);
  }

  bool
  WeakForm::has_reaction() const
  {
    return !std::ranges::all_of(equations, &Field::is_zero, &Equation::reaction);
  }
} // namespace lobatto::internal
