// Boundary data on a box, in Legendre coefficients. The *lift* is a polynomial with the Dirichlet
// values, made of one term a side that is linear along its normal. What remains of the solution has
// zero boundary data, and a source that makes up for the lift and for the other conditions.
#pragma once

#include <lobatto/spectral/poisson.h>

namespace lobatto::spectral::internal
{
  class BoxLift
  {
  public:
    /// `data` has the extents of the sides, or is empty.
    BoxLift(const Space &own_space, const Operator &own_op, std::array<Tensor, 6> data);

    void
    add_to_source(Tensor &source) const;

    void
    add_to_solution(Tensor &solution) const;

  private:
    /// Adds factor times the value of the lift on a side, or of its outward reference derivative.
    void
    add_trace(unsigned int side, double factor, bool derivative, Tensor &face) const;

    const Space          &space;
    const Operator       &op;
    std::array<Tensor, 6> sides;

    /// Each has the extent 2 along one axis.
    std::vector<Tensor> terms;
  };
} // namespace lobatto::spectral::internal
