// The operator of one level, and block Gauss-Seidel on it. Vectors are in the order of the layout.
#pragma once

#include "general_elements.h"
#include "tensor_cells.h"

namespace lobatto::ldg::internal
{
  /// All members that take vectors are collective.
  template <typename Number>
  class Level
  {
  public:
    enum class Purpose
    {
      /// It has input buffers for Dirichlet data, and no smoother.
      outer_operator,
      multigrid
    };

    Level(const LevelAssembly &assembly, Purpose purpose);

    /// out = A u - rhs; `rhs` may be null.
    void
    defect(const Number *u, const Number *rhs, Number *out);

    /// Sweeps in increasing colour from u = 0, and leaves the defect.
    void
    presmooth(Number *u, const Number *rhs, unsigned int sweeps, Number *out);

    /// Sweeps in decreasing colour.
    void
    postsmooth(Number *u, const Number *rhs, unsigned int sweeps);

    /// Brings all traces and fluxes up to date.
    void
    publish(const Number *u);

    /// defect(), from what has been published.
    void
    published_defect(const Number *u, const Number *rhs, Number *out);

    std::shared_ptr<const Layout> layout;
    FaceValues<Number>            face_values;

  private:
    using Task = typename Pass<Number>::Task;

    void
    visit(const Pass<Number> &pass, std::size_t group);

    void
    relax(std::size_t colour, Number *u, const Number *rhs, bool last_sweep);

    TensorCells<Number>     tensor_cells;
    GeneralElements<Number> general_elements;
  };
} // namespace lobatto::ldg::internal
