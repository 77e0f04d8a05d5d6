#pragma once

#include <lobatto/physics/system_form.h>

#include <map>

#include "reference_matrices.h"
#include "space.h"

namespace lobatto::internal::simplices
{
  /// The matrices of the cells, Robin terms included, in the order of a cell vector.
  class CellMatrices
  {
  public:
    CellMatrices(const Space &space_, SystemForm form_);

    /// Returns the lower triangles of a batch, in a square array stored by rows, which the caller
    /// may overwrite. Refuses bad coefficients, on this rank alone.
    double *
    assemble(const Batch &batch);

    /// Whether the terms of the last batch were constant within its cells, so that it was quick.
    bool
    was_quick() const
    {
      return !last_batch_varied;
    }

    /// Assembles all cells again, and subtracts their products with one cell vector from another.
    void
    subtract_products(std::span<const double> coefficients, std::span<double> loads);

    const ReferenceMatrices &
    reference(const Element &element);

    const Space    &space;
    SystemForm      form;
    OperatorSummary summary;

    /// If set, this sees the matrices of each batch before their Robin terms are added.
    std::function<void(const Batch &, const double *)> observe_cell_terms;

    /// For each assembled cell, about the ratio of its longest to its shortest extent, when
    /// lengths are measured so that the diffusion is isotropic. A regular simplex has the least.
    std::vector<float> aspect_ratios;

  private:
    void
    assemble_block(const Batch &batch, unsigned int row, unsigned int column, double *block);

    void
    add_robin_term(std::size_t cell, unsigned int opposite, unsigned int component);

    std::map<const Element *, ReferenceMatrices> references;
    std::map<const Element *, SumFactorisation>  integrators;

    /// A rule of one point on the face opposite each vertex.
    std::vector<ReferencePoints> face_centres;

    MappedPoints        points{MappedPoints::Layout::interleaved};
    MappedPoints        face_points;
    std::vector<double> coefficient;
    CellTerms           terms;
    batched::Array      scalar_block;
    batched::Array      matrix;
    bool                last_batch_varied = false;
  };
} // namespace lobatto::internal::simplices
