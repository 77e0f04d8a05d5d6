#include <algorithm>

#include "cell_matrices.h"

namespace lobatto::internal::fekete
{
  namespace
  {
    constexpr unsigned int n_metric_entries = n_symmetric_entries(2);
  } // namespace

  CellMatrices::CellMatrices(const Discretisation &space_, WeakForm form_)
    : form(std::move(form_))
    , summary(space_.mesh.coarse.cells.size())
    , space(space_)
    , integrals(space_.basis)
    , matrix(lanes * space_.basis.size * space_.basis.size, 0.)
  {
    tabulate_reference_matrices();
  }

  void
  CellMatrices::tabulate_reference_matrices()
  {
    // Lane k gets a unit value of term k alone.
    static_assert(lanes > n_metric_entries);
    CellTerms units;
    units.metric = {n_metric_entries, false, lanes, batched::Array(n_metric_entries * lanes, 0.)};
    units.mass   = {1, false, lanes, batched::Array(lanes, 0.)};
    for (std::size_t k = 0; k < n_metric_entries; ++k)
      units.metric.values[k * lanes + k] = 1;
    units.mass.values[n_metric_entries] = 1;
    integrals.integrate(units, matrix.data());

    for (std::size_t i = 0; i < space.basis.size; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        std::copy_n(&matrix[(i * space.basis.size + j) * lanes],
                    n_metric_entries + 1,
                    reference.emplace_back().begin());
  }

  double *
  CellMatrices::assemble(const std::size_t batch)
  {
    space.map_batch(batch, points);
    form.sample_operator(points, terms, &summary);
    if (terms.diffusion.varies || terms.metric.varies ||
        (!terms.mass.is_zero() && terms.mass.varies))
      integrals.integrate(terms, matrix.data());
    else
      assemble_constant();
    for (std::size_t lane = 0; lane < points.cells.size(); ++lane)
      add_robin_terms(points.cells[lane], lane);
    return matrix.data();
  }

  void
  CellMatrices::subtract_product(const std::size_t batch,
                                 const double     *coefficients,
                                 double           *result)
  {
    simd::run([=, lower = assemble(batch), size = std::size_t(space.basis.size)](const auto isa) {
      const auto *entries = simd::packs(isa, lower);
      const auto *in      = simd::packs(isa, coefficients);
      auto       *out     = simd::packs(isa, result);
      for (std::size_t i = 0; i < size; ++i)
        for (std::size_t j = 0; j < size; ++j)
          out[i] = out[i] - entries[std::max(i, j) * size + std::min(i, j)] * in[j];
    });
  }

  void
  CellMatrices::assemble_constant()
  {
    std::array<double, (n_metric_entries + 1) * lanes> factors{};
    std::ranges::copy(terms.metric.values, factors.begin());
    std::ranges::copy(terms.mass.values, &factors[n_metric_entries * lanes]);
    simd::run([&, size = std::size_t(space.basis.size)](const auto isa) {
      const auto *factor = simd::packs(isa, factors.data());
      const auto *entry  = reference.data();
      auto       *result = simd::packs(isa, matrix.data());
      for (std::size_t i = 0; i < size; ++i)
        for (std::size_t j = 0; j <= i; ++j, ++entry)
          result[i * size + j] = (*entry)[0] * factor[0] + (*entry)[1] * factor[1] +
                                 (*entry)[2] * factor[2] + (*entry)[3] * factor[3];
    });
  }

  void
  CellMatrices::add_robin_terms(const std::size_t cell, const std::size_t lane)
  {
    const CellBasis &basis = space.basis;
    for (unsigned int face = 0; face < 3; ++face)
      {
        const unsigned int part = space.mesh.cells[cell].boundaries[face];
        if (!form.has_type(part, BoundaryType::robin))
          continue;
        space.map_face(cell, face, face_points);
        std::vector<double> coefficient(face_points.size());
        form.sample_robin_coefficient(face_points, part, coefficient, &summary);
        for (unsigned int k = 0; k <= basis.degree; ++k)
          for (unsigned int l = 0; l <= k; ++l)
            {
              const auto [column, row] =
                std::minmax({basis.on_face(face, k), basis.on_face(face, l)});
              double &entry =
                matrix[((basis.n_interior + row) * basis.size + basis.n_interior + column) * lanes +
                       lane];
              for (std::size_t q = 0; q < coefficient.size(); ++q)
                entry +=
                  face_points.weights[q] * coefficient[q] * basis.traces(q, k) * basis.traces(q, l);
            }
      }
  }
} // namespace lobatto::internal::fekete
