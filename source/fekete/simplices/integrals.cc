#include "cell_matrices.h"
#include "integrals.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    /// Row d holds the integral over the reference cell of each function's derivative along axis d.
    Matrix
    integrate_gradients(const CellRule &rule)
    {
      const std::vector<double> &weights = rule.points[0].weights;
      Matrix                     sums(rule.basis.dimension, rule.gradients().rows());
      for (std::size_t i = 0; i < sums.columns(); ++i)
        sums(i / weights.size(), i) = weights[i % weights.size()];
      return multiply(sums, rule.gradients());
    }

    /// The integral of G times the gradient, which is given at n points with these weights.
    Point
    integrate_flux(const CellTerms              &terms,
                   const unsigned int            dimension,
                   const std::size_t             lane,
                   const std::span<const double> weights,
                   const batched::Array         &gradients)
    {
      Point flux;
      for (unsigned int a = 0; a < dimension; ++a)
        for (unsigned int b = 0; b < dimension; ++b)
          for (std::size_t q = 0; q < weights.size(); ++q)
            flux[a] += weights[q] *
                       terms.metric_at(symmetric_index(dimension, a, b), lane, q * lanes + lane) *
                       gradients[(b * weights.size() + q) * lanes + lane];
      return flux;
    }
  } // namespace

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
        const CellRule &rule = batch.rule();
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

  void
  add_diffusion_residuals(const WeakForm        &form,
                          const SimplexSolution &solution,
                          BoundaryResiduals     &residuals)
  {
    const Space                       &space = *solution.space;
    const std::array                   whole = {1.};
    std::map<const CellRule *, Matrix> mean_gradients;
    MappedPoints                       points(MappedPoints::Layout::interleaved);
    CellTerms                          terms;
    batched::Array                     modes;
    batched::Array                     gradients;
    for (auto listed = residuals.cells.begin(); listed != residuals.cells.end();)
      {
        const Batch    &batch = space.batch_of(listed->index);
        const CellRule &rule  = batch.rule();
        space.map_batch(batch, points);
        form.sample_operator(points, terms, nullptr);
        mirror_metric(batch, terms.metric);

        const bool varies = terms.diffusion.varies || terms.metric.varies;
        if (!varies && !mean_gradients.contains(&rule))
          mean_gradients[&rule] = integrate_gradients(rule);
        const Matrix &table = varies ? rule.gradients() : mean_gradients[&rule];
        space.extract(batch, solution.component, solution.coefficients, modes);
        gradients.resize(table.rows() * lanes);
        batched::multiply(table, modes.data(), 1, gradients.data());

        const std::span<const double> weights =
          varies ? std::span<const double>(rule.points[0].weights) : whole;
        for (; listed != residuals.cells.end() && listed->index < batch.first_cell + batch.n_cells;
             ++listed)
          {
            const Point flux = integrate_flux(
              terms, points.dimension, listed->index - batch.first_cell, weights, gradients);
            for (unsigned int d = 0; d < points.dimension; ++d)
              {
                listed->residuals[0] -= flux[d];
                listed->residuals[space.mesh.cells[listed->index].place(d + 1)] += flux[d];
              }
          }
      }
  }
} // namespace lobatto::internal::simplices
