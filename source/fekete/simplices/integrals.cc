#include <map>

#include "integrals.h"

namespace lobatto::internal::simplices
{
  void
  integrate_cells(const Space                       &space,
                  const unsigned int                 component,
                  const SimplexSolution             *function,
                  const QuadratureSystem::Integrand &integrand,
                  const std::span<double>            loads)
  {
    LOBATTO_ASSERT(loads.size() == space.vector_size);
    MappedPoints   points(MappedPoints::Layout::interleaved);
    batched::Array modes;
    batched::Array values;
    batched::Array weighted;
    for (const Batch &batch : space.batches)
      {
        const CellRule &rule = batch.element->rule;
        space.map_batch(batch, points);
        weighted.resize(points.size());
        if (function != nullptr)
          {
            values.resize(points.size());
            space.extract(batch, function->component, function->coefficients, modes);
            batched::multiply(rule.values, modes.data(), 1, values.data());
          }
        integrand(points, values, weighted);
        modes.resize(rule.basis.size * lanes);
        batched::multiply(rule.values_transposed, weighted.data(), 1, modes.data());
        for (unsigned int i = 0; i < rule.basis.size; ++i)
          std::copy_n(&modes[i * lanes],
                      lanes,
                      &loads[batch.first_entry + space.place(rule.basis, component, i) * lanes]);
      }
  }

  void
  add_boundary_loads(const Space            &space,
                     const unsigned int      component,
                     const WeakForm         &form,
                     const double            time,
                     const std::span<double> loads)
  {
    // Formulas are slow on the few points of one face, so each face waits for others of its kind.
    constexpr std::size_t faces_at_once = 32;
    using Kind                          = std::tuple<const FaceRule *, unsigned int, unsigned int>;
    std::map<Kind, std::vector<std::size_t>> waiting;

    MappedPoints        points;
    std::vector<double> values;
    std::vector<double> integrals;
    const auto          flush = [&](const Kind &kind, std::vector<std::size_t> &cells) {
      const auto [face, opposite, part] = kind;
      const std::size_t n               = face->functions.size();
      points.reinit(
        space.mesh, cells, face->points, face_opposite(space.mesh.dimension(), opposite));
      values.resize(points.size());
      integrals.resize(n * cells.size());
      form.sample_boundary_value(points, part, time, values);
      apply_weights(points, values, values);
      blas::gemm(Transpose::no,
                 Transpose::no,
                 n,
                 cells.size(),
                 points.n_points,
                 1,
                 face->traces.data(),
                 n,
                 values.data(),
                 points.n_points,
                 0,
                 integrals.data(),
                 n);
      for (std::size_t slot = 0; slot < cells.size(); ++slot)
        for (std::size_t k = 0; k < n; ++k)
          loads[space.entry(cells[slot], component, face->functions[k])] += integrals[slot * n + k];
      cells.clear();
    };

    for (std::size_t cell = 0; cell < space.mesh.n_owned; ++cell)
      for (unsigned int opposite = 0; opposite < 4; ++opposite)
        if (const unsigned int part = space.mesh.cells[cell].boundaries[opposite];
            form.is_natural(part) && !form.conditions[part].value.is_zero())
          {
            const Batch &batch = space.batch_of(cell);
            const Kind   kind(&batch.element->face(opposite, batch.is_mirrored), opposite, part);
            std::vector<std::size_t> &cells = waiting[kind];
            cells.push_back(cell);
            if (cells.size() == faces_at_once)
              flush(kind, cells);
          }
    for (auto &[kind, cells] : waiting)
      if (!cells.empty())
        flush(kind, cells);
  }
} // namespace lobatto::internal::simplices
