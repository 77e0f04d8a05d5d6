// Singular problems, of two kinds.
//
// A piece of the domain without a Dirichlet side, Robin term or reaction *floats*. It is factored
// with a Robin term at one vertex, whose effect is taken out of each solution. Without advection
// its null space is the constants; with advection it may be another function, or none.
//
// Any other operator is singular by accident, such as a Helmholtz operator at an eigenvalue.
// Inverse iteration finds that out.
#pragma once

#include "hierarchy.h"
#include "tensor_solution.h"

namespace lobatto::internal::hps
{
  /// A factor for the scale of a definite operator that only a reaction or Robin term holds. Its
  /// least eigenvalue has no discretisation error to speak of, so only rounding limits it.
  constexpr double definite_weight = 1e-3;

  /// Refuses an eigenvalue that is zero beside the scale, and adds a note if it nearly is.
  void
  judge_eigenvalue(double eigenvalue, double scale, std::vector<std::string> &notes);

  /// All members are collective.
  class Singularities
  {
  public:
    /// Adds the Robin terms to the operators.
    Singularities(std::shared_ptr<const Space> space_, const WeakForm &form, Operators &operators);

    /// Call it once the operators are factored. Refuses an operator that is singular by accident.
    void
    analyse(Hierarchy &hierarchy);

    /// Refuses data that a floating piece without advection cannot take.
    void
    require_compatible_data(const Problem &problem, double time) const;

    /// With advection the condition on the data is known only as well as the discretisation, so
    /// it is judged on the hierarchy's solution for these loads.
    void
    refuse_defect(const Coefficients &loads, const Coefficients &solution) const;

    /// Turns the hierarchy's solution into the problem's.
    void
    correct(Coefficients &solution) const;

    bool
    has_null_space() const;

    std::vector<std::string> notes;

  private:
    struct Piece
    {
      /// The cell whose first vertex has the Robin term, and its coefficient.
      unsigned int cell  = 0;
      double       sigma = 0;

      bool has_advection = false;
      bool singular      = true;
    };

    void
    list_pieces(const WeakForm &form, const FloatingPieces &found);

    /// For each piece, the constant that must be added to the source for the Robin term to be idle.
    std::vector<double>
    source_shifts(const Coefficients &solution) const;

    void
    refuse_resonance(Hierarchy &hierarchy);

    /// For each piece: the value at its vertex, and the integral.
    std::vector<double>
    pinned_values(const Coefficients &function) const;

    std::vector<double>
    integrals(const Coefficients &function) const;

    /// target += factors[piece] * function.
    void
    add(const std::vector<double> &factors,
        const Coefficients        &function,
        Coefficients              &target) const;

    std::shared_ptr<const Space> space;
    std::vector<Piece>           pieces;

    /// For each owned cell, its floating piece or `anchored`.
    std::vector<unsigned int> piece_of;

    /// The size of the eigenvalues that would matter; zero if none can be small.
    double eigenvalue_scale = 0;

    /// The loads of the source 1, the solution for them, and that for a load σ at each vertex.
    Coefficients unit_loads;
    Coefficients unit_response;
    Coefficients point_response;
  };
} // namespace lobatto::internal::hps
