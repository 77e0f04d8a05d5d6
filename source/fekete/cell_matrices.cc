#include <lobatto/problem/coefficients.h>

#include <algorithm>

#include "cell_matrices.h"

namespace lobatto::internal::fekete
{
  CellMatrices::CellMatrices(const Discretisation &given, const Problem &problem)
    : anchors(given.mesh.coarse.cells.size())
    , space(given)
    , equations(problem.equations())
    , conditions(problem.conditions())
    , geometry(given)
    , integrals(given.basis)
    , reaction(given.basis.quadrature.points.size() * lanes)
    , matrix(lanes * given.basis.size * given.basis.size, 0.)
  {
    for (const Equation &each : equations)
      {
        has_tensor = has_tensor || each.diffusion.size() > 1;
        is_constant.push_back(each.reaction.constant() &&
                              std::ranges::all_of(each.diffusion, [](const Field &field) {
                                return field.constant().has_value();
                              }));
        if (std::vector<double> values(each.diffusion.size()); is_constant.back())
          evaluate_diffusion(each, 2, {}, values);
      }
    diffusion.resize((has_tensor ? 4 : 1) * reaction.size());
    tabulate_reference_matrices();
  }

  void
  CellMatrices::tabulate_reference_matrices()
  {
    // Lane k gets a unit value of term k alone.
    std::array<batched::Array, 4> units;
    for (std::size_t k = 0; k < 4; ++k)
      for (std::size_t i = 0; i < reaction.size(); ++i)
        units[k].push_back(i % lanes == k ? 1 : 0);
    batched::Array identity(4 * lanes, 1.);
    std::fill_n(&identity[lanes], 2 * lanes, 0.);
    integrals.integrate(
      {units[0].data(), units[1].data(), units[2].data(), units[3].data(), identity.data()},
      matrix.data());

    for (std::size_t i = 0; i < space.basis.size; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        std::copy_n(
          &matrix[(i * space.basis.size + j) * lanes], 4, reference.emplace_back().begin());
  }

  double *
  CellMatrices::assemble(const std::size_t batch)
  {
    geometry.visit(batch);
    if (!geometry.curved && std::ranges::all_of(space.cells(batch), [this](const auto &cell) {
          return bool(is_constant[space.mesh.region(cell)]);
        }))
      assemble_constant();
    else
      assemble_variable();
    for (std::size_t lane = 0; lane < lanes; ++lane)
      add_robin_terms(lane);
    return matrix.data();
  }

  void
  CellMatrices::assemble_constant()
  {
    std::array<double, 4 * lanes> factors{};
    for (std::size_t lane = 0; lane < lanes; ++lane)
      {
        const std::vector<Field> &tensor = equation(lane).diffusion;
        const double              xx     = *tensor.front().constant();
        const double              xy     = tensor.size() > 1 ? *tensor[1].constant() : 0;
        const double              yy     = *tensor.back().constant();
        const double              c      = *equation(lane).reaction.constant();

        // The gradients of the two reference coordinates, times the determinant.
        const double *jacobian = &geometry.jacobians[lane];
        const Point   first(jacobian[3 * lanes], -jacobian[2 * lanes]);
        const Point   second(-jacobian[lanes], jacobian[0]);
        const double  determinant = cross(first, second)[2];
        const auto    form        = [&](const Point &a, const Point &b) {
          return dot(a, {xx * b[0] + xy * b[1], xy * b[0] + yy * b[1]}) / determinant;
        };
        factors[lane]             = form(first, first);
        factors[lanes + lane]     = form(first, second);
        factors[2 * lanes + lane] = form(second, second);
        factors[3 * lanes + lane] = c * determinant;
        note(c, lane, equation(lane).reaction);
      }

    simd::run([&, size = std::size_t(space.basis.size)](const auto isa) {
      const auto *factor = simd::packs(isa, factors.data());
      const auto *terms  = reference.data();
      auto       *result = simd::packs(isa, matrix.data());
      for (std::size_t i = 0; i < size; ++i)
        for (std::size_t j = 0; j <= i; ++j, ++terms)
          result[i * size + j] = (*terms)[0] * factor[0] + (*terms)[1] * factor[1] +
                                 (*terms)[2] * factor[2] + (*terms)[3] * factor[3];
    });
  }

  void
  CellMatrices::assemble_variable()
  {
    const std::size_t n = reaction.size();
    geometry.evaluate(
      [&](const unsigned int region, const Locations &locations, const std::span<double> values) {
        const std::size_t given = equations[region].diffusion.size() * n;
        evaluate_diffusion(equations[region], 2, locations, values.first(given));
        if (given < values.size())
          {
            std::fill_n(&values[n], n, 0.);
            std::copy_n(values.begin(), n, &values[3 * n]);
          }
      },
      0,
      diffusion);

    bool reacts = false;
    for (std::size_t lane = 0; lane < lanes; ++lane)
      reacts = reacts || !equation(lane).reaction.is_zero();
    if (reacts)
      {
        geometry.evaluate(
          [&](
            const unsigned int region, const Locations &locations, const std::span<double> values) {
            equations[region].reaction.evaluate(locations, values);
          },
          0,
          reaction);
        for (std::size_t lane = 0; lane < lanes; ++lane)
          {
            double least = 0;
            double most  = 0;
            for (std::size_t i = lane; i < n; i += lanes)
              {
                least = std::min(least, reaction[i]);
                most  = std::max(most, reaction[i]);
              }
            note(least < 0 ? least : most, lane, equation(lane).reaction);
          }
      }

    integrals.integrate({.xx        = diffusion.data(),
                         .xy        = has_tensor ? &diffusion[n] : nullptr,
                         .yy        = &diffusion[diffusion.size() - n],
                         .reaction  = reacts ? reaction.data() : nullptr,
                         .jacobians = geometry.jacobians.data(),
                         .curved    = geometry.curved},
                        matrix.data());
  }

  void
  CellMatrices::add_robin_terms(const std::size_t lane)
  {
    const CellBasis                  &basis = space.basis;
    const DistributedTriangles::Cell &cell  = geometry.cell(lane);
    for (unsigned int face = 0; face < 3; ++face)
      {
        if (cell.boundaries[face] == interior_face ||
            conditions[cell.boundaries[face]].type != BoundaryType::robin)
          continue;
        const Field              &coefficient = conditions[cell.boundaries[face]].coefficient;
        const std::vector<double> weights = FaceGeometry(space.mesh, cell, face, basis.xi.points)
                                              .weighted(coefficient, 0, basis.xi.weights);
        for (std::size_t q = 0; q < weights.size(); ++q)
          {
            note(weights[q], lane, coefficient);
            for (unsigned int k = 0; k <= basis.degree; ++k)
              for (unsigned int l = 0; l <= k; ++l)
                {
                  const auto [column, row] =
                    std::minmax({basis.on_face(face, k), basis.on_face(face, l)});
                  matrix[((basis.n_interior + row) * basis.size + basis.n_interior + column) *
                           lanes +
                         lane] += weights[q] * basis.traces(q, k) * basis.traces(q, l);
                }
          }
      }
  }

  void
  CellMatrices::note(const double coefficient, const std::size_t lane, const Field &field)
  {
    if (coefficient != 0)
      anchors[geometry.cell(lane).coarse_cell] = true;
    if (coefficient < 0)
      negative_key = field.key.empty() ? "Equation/Reaction" : field.key;
  }

  const Equation &
  CellMatrices::equation(const std::size_t lane) const
  {
    return equations[space.mesh.region(geometry.cell(lane))];
  }
} // namespace lobatto::internal::fekete
