#include "cell_matrices.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    /// The traces of M = G E and of its inverse bound its extreme eigenvalues, where E holds the
    /// products of the edges of a regular simplex.
    double
    aspect_ratio(const CellTerms &terms, const MappedPoints &points, const std::size_t slot)
    {
      const unsigned int dimension = points.dimension;
      const std::size_t  i         = points.index(slot, points.n_points / 2);
      const double       scale     = 1 / terms.metric.at(0, slot, i);
      Jacobian           metric;
      for (unsigned int a = 0; a < dimension; ++a)
        for (unsigned int b = 0; b < dimension; ++b)
          metric.columns[a][b] = scale * terms.metric.at(symmetric_index(dimension, a, b), slot, i);
      double trace         = 0;
      double inverse_trace = 0;
      for (unsigned int a = 0; a < dimension; ++a)
        {
          Point unit;
          unit[a]             = 1;
          const Point inverse = metric.apply_inverse(unit);
          for (unsigned int b = 0; b < dimension; ++b)
            {
              trace += (unit[b] + 1) * metric.columns[a][b];
              inverse_trace += (unit[b] - 1. / (dimension + 1)) * inverse[b];
            }
        }
      return inverse_trace > 0 ? std::sqrt(trace * inverse_trace) / dimension : HUGE_VAL;
    }

    /// Takes a sampled G from the axes of a batch's cells to those of the basis.
    void
    mirror_metric(const Batch &batch, SampledTerm &metric)
    {
      const unsigned int dimension = batch.element->basis.dimension;
      const auto         swap      = [&metric](const std::size_t a, const std::size_t b) {
        double *values = metric.values.data();
        std::swap_ranges(
          values + a * metric.count, values + (a + 1) * metric.count, values + b * metric.count);
      };
      if (!batch.is_mirrored || metric.is_zero())
        return;
      swap(0, 1);
      if (dimension == 3)
        swap(symmetric_index(3, 0, 2), symmetric_index(3, 1, 2));
    }

  } // namespace

  CellMatrices::CellMatrices(const Space &space_, SystemForm form_)
    : space(space_)
    , form(std::move(form_))
    , summary(space.mesh.coarse->cells.size())
    , aspect_ratios(space.mesh.n_owned)
  {
    LOBATTO_ASSERT(form.n_components() == space.n_components);
    for (unsigned int v = 0; v <= space.mesh.dimension(); ++v)
      face_centres.push_back(
        face_quadrature(space.mesh.shape(), face_opposite(space.mesh.dimension(), v), 0));
  }

  const ReferenceMatrices &
  CellMatrices::reference(const Element &element)
  {
    return references.try_emplace(&element, element).first->second;
  }

  double *
  CellMatrices::assemble(const Batch &batch)
  {
    const HierarchicalBasis &basis = batch.element->basis;
    const std::size_t        size  = std::size_t(space.n_components) * basis.size;
    matrix.resize(size * size * lanes);
    space.map_batch(batch, points);
    last_batch_varied = false;
    if (space.n_components == 1)
      assemble_block(batch, 0, 0, matrix.data());
    for (unsigned int row = 0; row < space.n_components && space.n_components > 1; ++row)
      for (unsigned int column = 0; column <= row; ++column)
        {
          scalar_block.resize(lanes * basis.size * basis.size);
          assemble_block(batch, row, column, scalar_block.data());
          for (unsigned int i = 0; i < basis.size; ++i)
            for (unsigned int j = 0; j < basis.size; ++j)
              {
                const auto [low, high] =
                  std::minmax({space.place(basis, row, i), space.place(basis, column, j)});
                std::copy_n(&scalar_block[(std::max(i, j) * basis.size + std::min(i, j)) * lanes],
                            lanes,
                            &matrix[(high * size + low) * lanes]);
              }
        }

    if (observe_cell_terms)
      observe_cell_terms(batch, matrix.data());

    for (const std::size_t cell : points.cells)
      for (unsigned int opposite = 0; opposite <= basis.dimension; ++opposite)
        for (unsigned int component = 0; component < space.n_components; ++component)
          if (form.components[component].has_type(space.mesh.cells[cell].boundaries[opposite],
                                                  BoundaryType::robin))
            add_robin_term(cell, opposite, component);
    return matrix.data();
  }

  void
  CellMatrices::assemble_block(const Batch       &batch,
                               const unsigned int row,
                               const unsigned int column,
                               double            *block)
  {
    form.sample_block(points, row, column, terms, &summary);
    for (std::size_t slot = 0; slot < batch.n_cells && row == column; ++slot)
      {
        float &ratio = aspect_ratios[batch.first_cell + slot];
        ratio        = std::max(ratio, static_cast<float>(aspect_ratio(terms, points, slot)));
      }
    mirror_metric(batch, terms.metric);
    const bool varies =
      terms.diffusion.varies || terms.metric.varies || (!terms.mass.is_zero() && terms.mass.varies);
    last_batch_varied = last_batch_varied || varies;
    if (varies)
      integrators.try_emplace(batch.element, batch.element->rule)
        .first->second.integrate(terms, block);
    else
      reference(*batch.element).combine(terms, block);
  }

  void
  CellMatrices::add_robin_term(const std::size_t  cell,
                               const unsigned int opposite,
                               const unsigned int component)
  {
    const Batch       &batch = space.batch_of(cell);
    const FaceRule    &face  = batch.element->face(opposite, batch.is_mirrored);
    const WeakForm    &own   = form.components[component];
    const unsigned int part  = space.mesh.cells[cell].boundaries[opposite];

    const bool is_uniform = !batch.is_curved && own.conditions[part].coefficient.constant();
    space.map_face(cell, opposite, is_uniform ? face_centres[opposite] : face.points, face_points);
    coefficient.resize(face_points.size());
    own.sample_robin_coefficient(face_points, part, coefficient, &summary);
    apply_weights(face_points, coefficient, coefficient);
    Matrix integrals;
    if (!is_uniform)
      {
        Matrix weighted = face.traces;
        for (std::size_t q = 0; q < coefficient.size(); ++q)
          for (double &value : weighted.column(q))
            value *= coefficient[q];
        integrals = multiply(face.traces, weighted, Transpose::no, Transpose::yes);
      }

    const HierarchicalBasis &basis = batch.element->basis;
    const std::size_t        size  = std::size_t(space.n_components) * basis.size;
    const std::size_t shift    = space.place(basis, component, basis.n_interior) - basis.n_interior;
    const Matrix     &source   = is_uniform ? face.mass : integrals;
    const double      factor   = is_uniform ? coefficient[0] : 1;
    double           *own_lane = &matrix[shift * (size + 1) * lanes + cell - batch.first_cell];
    for (std::size_t k = 0; k < face.functions.size(); ++k)
      for (std::size_t l = 0; l <= k; ++l)
        {
          const auto [column, row] = std::minmax(face.functions[k], face.functions[l]);
          own_lane[(row * size + column) * lanes] += factor * source(l, k);
        }
  }

  void
  CellMatrices::subtract_products(const std::span<const double> coefficients,
                                  const std::span<double>       loads)
  {
    LOBATTO_ASSERT(coefficients.size() == space.vector_size && loads.size() == space.vector_size);
    for (const Batch &batch : space.batches)
      simd::run(
        [&,
         lower = assemble(batch),
         size  = std::size_t(space.n_components) * batch.element->basis.size](const auto isa) {
          const auto *entries = simd::packs(isa, lower);
          const auto *in      = simd::packs(isa, &coefficients[batch.first_entry]);
          auto       *out     = simd::packs(isa, &loads[batch.first_entry]);
          for (std::size_t i = 0; i < size; ++i)
            for (std::size_t j = 0; j < size; ++j)
              out[i] -= entries[std::max(i, j) * size + std::min(i, j)] * in[j];
        });
  }
} // namespace lobatto::internal::simplices
