#include <lobatto/grid/solution_sampling.h>

#include "face_fluxes.h"

namespace lobatto::internal
{
  namespace
  {
    /// Beyond this value of α h / A, the difference g - α u magnifies the error of u so much that
    /// the residual is the better source of the flux.
    constexpr double stiff_biot_number = 1e4;

    class FaceIntegrator
    {
    public:
      FaceIntegrator(const WeakForm          &form_,
                     const Solution          &solution_,
                     const double             time_,
                     const BoundaryResiduals &residuals_,
                     const FaceVisitor       &visit_)
        : form(form_)
        , solution(solution_)
        , time(time_)
        , residuals(residuals_)
        , visit(visit_)
      {
      }

      /// Adds one face of each of the cells.
      void
      add(const unsigned int part,
          const unsigned int face,
          const CellList    &cells,
          Sampling           sampling)
      {
        sampling.sampled =
          form.has_type(part, BoundaryType::neumann) ? Sampled::values : Sampled::gradients;
        for_each_batch(solution, cells, sampling, [&](const SolutionBatch &batch) {
          sample(part, batch);
          for (std::size_t slot = 0; slot < batch.n_slots(); ++slot)
            add_slot(part, face, batch, slot);
        });
      }

      BoundarySummary result;

    private:
      /// Fills the arrays below.
      void
      sample(const unsigned int part, const SolutionBatch &batch)
      {
        const std::size_t n = batch.size();
        for (auto *array :
             {&data, &from_data, &from_gradient, &magnitudes, &outflow, &robin, &diffusion})
          array->assign(n, 0.);
        if (form.is_natural(part))
          form.sample_boundary_value(batch, part, time, data);
        if (form.has_type(part, BoundaryType::robin))
          {
            form.sample_robin_coefficient(batch, part, robin, nullptr);
            diffusion = normal_component(batch, form.conormal_gradients(batch, batch.normals));
          }
        if (!batch.gradients[0].empty())
          from_gradient = normal_component(batch, form.conormal_gradients(batch, batch.gradients));
        form.add_outflow(batch, outflow);

        for (std::size_t i = 0; i < n; ++i)
          {
            const double weight = batch.weights[i];
            const double value  = batch.values[i];
            from_data[i]        = weight * (data[i] - robin[i] * value);
            from_gradient[i]    = std::isfinite(from_gradient[i]) ? weight * from_gradient[i] : 0;
            magnitudes[i]       = std::abs(from_gradient[i]);
            outflow[i] *= weight * value;
            result.least_value   = std::min(result.least_value, value);
            result.largest_value = std::max(result.largest_value, value);
          }
      }

      static std::vector<double>
      normal_component(const SolutionBatch &batch, const Coordinates &vectors)
      {
        std::vector<double> components(batch.size());
        for (unsigned int d = 0; d < batch.dimension; ++d)
          for (std::size_t i = 0; i < components.size(); ++i)
            components[i] += batch.normals[d][i] * vectors[d][i];
        return components;
      }

      bool
      is_stiff(const SolutionBatch &batch, const std::size_t slot) const
      {
        double absorption  = 0;
        double conductance = 0;
        for (std::size_t q = 0; q < batch.n_points; ++q)
          {
            const std::size_t i = batch.index(slot, q);
            Point             normal;
            for (unsigned int d = 0; d < batch.dimension; ++d)
              normal[d] = batch.normals[d][i];
            // The length of J⁻¹ n is one over the size of the cell across the face.
            absorption += batch.weights[i] * std::abs(robin[i]);
            conductance +=
              batch.weights[i] * diffusion[i] * norm(batch.jacobian(slot, q).apply_inverse(normal));
          }
        return absorption > stiff_biot_number * conductance;
      }

      void
      add_slot(const unsigned int   part,
               const unsigned int   face,
               const SolutionBatch &batch,
               const std::size_t    slot)
      {
        FaceFlux entry{batch.cells[slot], part, face};
        entry.is_held = !form.is_natural(part) ||
                        (form.has_type(part, BoundaryType::robin) && is_stiff(batch, slot));
        residuals.add_moments(
          batch, slot, entry.is_held ? from_gradient : from_data, 1, entry.flux);
        if (form.equations[batch.infos[slot].region].has_advection())
          residuals.add_moments(batch, slot, outflow, 1, entry.outflow);
        if (entry.is_held)
          {
            residuals.add_moments(batch, slot, magnitudes, 1, entry.magnitude);
            residuals.add_moments(batch, slot, batch.weights, 1, entry.measure);
          }
        else
          for (std::size_t q = 0; q < batch.n_points; ++q)
            result.gross_data +=
              batch.weights[batch.index(slot, q)] * std::abs(data[batch.index(slot, q)]);
        visit(entry);
      }

      const WeakForm          &form;
      const Solution          &solution;
      double                   time;
      const BoundaryResiduals &residuals;
      const FaceVisitor       &visit;

      /// At the points of the batch: g, α and n·A n.
      std::vector<double> data;
      std::vector<double> robin;
      std::vector<double> diffusion;

      /// With the weights: the flux by each way, the magnitude of the second, and b·n u.
      std::vector<double> from_data;
      std::vector<double> from_gradient;
      std::vector<double> magnitudes;
      std::vector<double> outflow;
    };
  } // namespace

  BoundarySummary
  integrate_faces(const WeakForm          &form,
                  const Solution          &solution,
                  const double             time,
                  const BoundaryResiduals &residuals,
                  const FaceVisitor       &visit)
  {
    FaceIntegrator integrator(form, solution, time, residuals, visit);

    // The key is the boundary part, the kind of cell and the face.
    std::map<std::tuple<unsigned int, CellKind, unsigned int>, CellList> faces;
    for (const BoundaryResiduals::Cell &listed : residuals.cells)
      {
        const SolutionCell cell = solution.cell(listed.index);
        for (unsigned int face = 0; face < cell.boundaries.size(); ++face)
          if (cell.boundaries[face] != interior_face &&
              (residuals.periodic_fluxes.empty() ||
               !form.has_type(cell.boundaries[face], BoundaryType::periodic)))
            faces[{cell.boundaries[face], kind_of(cell), face}].push_back(listed.index);
        if (cell.cut == nullptr)
          continue;
        for (const CutRule &rule : cell.cut->boundaries)
          {
            Sampling sampling = sampling_of(cell.shape, rule, Sampled::values);
            sampling.region   = cell.region;
            integrator.add(rule.boundary, rule.face, {listed.index}, std::move(sampling));
          }
      }
    for (const auto &[key, cells] : faces)
      {
        const auto [part, kind, face] = key;
        integrator.add(part,
                       face,
                       cells,
                       {.shape  = kind.shape,
                        .points = face_product(kind.shape, face, residuals.face_rule(kind.degree)),
                        .face   = face,
                        .region = kind.region,
                        .inset  = residuals.inset});
      }
    return integrator.result;
  }
} // namespace lobatto::internal
