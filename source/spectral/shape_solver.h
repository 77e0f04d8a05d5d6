// What stands behind Poisson on each shape.
#pragma once

#include <lobatto/spectral/poisson.h>

namespace lobatto::spectral::internal
{
  class ShapeSolver
  {
  public:
    virtual ~ShapeSolver() = default;

    virtual Tensor
    solve(Data data) const = 0;

    virtual void
    solve_legendre(Tensor &coefficients) const;

    Algorithm    algorithm  = Algorithm::diagonalization;
    unsigned int iterations = 0;
  };

  std::shared_ptr<ShapeSolver>
  make_box_solver(const Space &space, const Operator &op, const Options &options);

  /// For the disk, cylinder and ball.
  std::shared_ptr<ShapeSolver>
  make_round_solver(const Space &space, const Operator &op, const Options &options);

  /// Gives the tensor these extents, without a copy if it has them.
  inline void
  resize(Tensor &tensor, const Extents &extents)
  {
    if (tensor.extents() != extents)
      tensor = tensor.resized(extents);
  }
} // namespace lobatto::spectral::internal
