// The integrals over the boundary faces that <lobatto/analysis/flux_balance.h> needs.
#pragma once

#include <lobatto/analysis/flux_balance.h>

namespace lobatto::internal
{
  /// One boundary face, tested with each test function of its cell.
  struct FaceFlux
  {
    std::size_t  cell = 0;
    unsigned int part = 0;

    /// The face of the cell, or `interior_face` on a level set.
    unsigned int face    = 0;
    bool         is_held = false;

    /// The flux comes from the gradient on a held face, and from the condition on any other.
    std::array<double, 8> flux = {};

    /// On a held face, the moments of the magnitude of that flux and of one.
    std::array<double, 8> magnitude = {};
    std::array<double, 8> measure   = {};

    /// The moments of b·n u.
    std::array<double, 8> outflow = {};
  };

  using FaceVisitor = std::function<void(const FaceFlux &)>;

  struct BoundarySummary
  {
    /// The range of u on the boundary, and the integral of |g| over the faces that are not held.
    double least_value   = HUGE_VAL;
    double largest_value = -HUGE_VAL;
    double gross_data    = 0;
  };

  /// Visits the boundary faces of the listed cells. It does not communicate.
  BoundarySummary
  integrate_faces(const WeakForm          &form,
                  const Solution          &solution,
                  double                   time,
                  const BoundaryResiduals &residuals,
                  const FaceVisitor       &visit);
} // namespace lobatto::internal
