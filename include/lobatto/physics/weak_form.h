// The terms of the weak form at a batch of points. With the Jacobian J of a cell, and gradients in
// reference coordinates, the equation reads
//
//   ∫ G grad u · grad v - u β · grad v + m u v  +  ∮ (α + b·n) u v  =  ∫ f v  +  ∮ g v,
//
//   G = |det J| J⁻¹ A J⁻ᵀ,    β = |det J| J⁻¹ b,    m = |det J| c.
//
// Methods differ in their points and bases, but all take these numbers from here. Bad values throw
// an InputError on this rank alone, so sample inside parallel::collectively().
#pragma once

#include <lobatto/grid/floating_pieces.h>
#include <lobatto/grid/mapped_points.h>
#include <lobatto/numerics/symmetric_tensor.h>
#include <lobatto/problem/coefficients.h>

namespace lobatto::internal
{
  /// A scalar, vector or tensor on a batch. It has a value at each point, in the order of the
  /// MappedPoints, or just one for each slot if it is constant within the cells.
  struct SampledTerm
  {
    void
    resize(const MappedPoints &points, const unsigned int components, const bool varies_)
    {
      n_components = components;
      varies       = varies_;
      count        = varies ? points.size() : points.n_slots();
      values.resize(n_components * count);
    }

    bool
    is_zero() const
    {
      return n_components == 0;
    }

    /// The `count` values of one component.
    const double *
    component(const unsigned int k) const
    {
      LOBATTO_ASSERT(k < n_components);
      return values.data() + k * count;
    }

    /// @param i The index of a point of the slot.
    double
    at(const unsigned int k, const std::size_t slot, const std::size_t i) const
    {
      LOBATTO_ASSERT((varies ? i : slot) < count);
      return component(k)[varies ? i : slot];
    }

    unsigned int         n_components = 0;
    bool                 varies       = false;
    std::size_t          count        = 0;
    simd::Vector<double> values;
  };

  /// The mean eigenvalue of a sampled diffusion, at point i of a slot.
  inline double
  mean_eigenvalue(const SampledTerm &diffusion,
                  const unsigned int dimension,
                  const std::size_t  slot,
                  const std::size_t  i)
  {
    if (diffusion.n_components == 1)
      return diffusion.at(0, slot, i);
    double trace = 0;
    for (unsigned int d = 0; d < dimension; ++d)
      trace += diffusion.at(d * (dimension + 1), slot, i);
    return trace / dimension;
  }

  /// The operator on a batch of cells, without the weights of the rule.
  struct CellTerms
  {
    /// G at a point, whatever form it is stored in.
    double
    metric_at(const unsigned int entry, const std::size_t slot, const std::size_t i) const
    {
      return metric.at(entry, slot, i) * (metric_is_factored ? diffusion.values[i] : 1);
    }

    /// A in real space: one component, or dimension² of them row by row.
    SampledTerm diffusion;

    /// G, by symmetric_index(). If the form allows unsymmetric tensors, entries 10, 20 and 21
    /// follow. If it is factored, it holds G for A = 1, and is to be multiplied by `diffusion`.
    SampledTerm metric;
    bool        metric_is_factored = false;

    /// β and m.
    SampledTerm advection;
    SampledTerm mass;
  };

  /// The values of any field. On a rule with points on the boundary of the cell, a field that
  /// soars toward such a point is taken from further inside, so that its integral stays right.
  void
  sample_field(const Field        &field,
               const MappedPoints &points,
               double              time,
               std::span<double>   values);

  /// One scalar equation. Its members are safe from several threads, and never evaluate a region's
  /// fields outside that region, where they need not be finite.
  class WeakForm
  {
  public:
    WeakForm() = default;

    explicit WeakForm(const Problem &problem, Symmetry symmetry_ = Symmetry::required);

    WeakForm(std::vector<Equation>          equations_,
             std::vector<BoundaryCondition> conditions_,
             Symmetry                       symmetry_ = Symmetry::required);

    /// Refuses a diffusion that is not positive definite.
    void
    sample_diffusion(const MappedPoints &points, SampledTerm &diffusion) const;

    /// Fills all terms, and adds what it sees to the summary unless that is null.
    void
    sample_operator(const MappedPoints &points, CellTerms &terms, OperatorSummary *summary) const;

    /// Gives c in real space.
    void
    sample_reaction(const MappedPoints &points, std::span<double> values) const;

    void
    sample_source(const MappedPoints &points, double time, std::span<double> values) const;

    /// Gives α on faces of a Robin boundary.
    void
    sample_robin_coefficient(const MappedPoints &faces,
                             unsigned int        part,
                             std::span<double>   values,
                             OperatorSummary    *summary) const;

    /// Adds b·n on faces of one region.
    void
    add_outflow(const MappedPoints &faces, std::span<double> values) const;

    /// Gives g on faces of a Neumann or Robin boundary, or the data on one Dirichlet face.
    void
    sample_boundary_value(const MappedPoints &faces,
                          unsigned int        part,
                          double              time,
                          std::span<double>   values) const;

    /// A grad u at points of one region. It does not check A, which may be singular on a boundary.
    Coordinates
    conormal_gradients(const MappedPoints &points, const Coordinates &gradients) const;

    /// Whether a boundary part, which may be `interior_face`, has that type.
    bool
    has_type(const unsigned int part, const BoundaryType type) const
    {
      return part != interior_face && conditions[part].type == type;
    }

    /// Whether it is a Neumann or Robin part, whose data enters through an integral.
    bool
    is_natural(const unsigned int part) const
    {
      return has_type(part, BoundaryType::neumann) || has_type(part, BoundaryType::robin);
    }

    bool
    has_source() const;

    bool
    has_reaction() const;

    /// By region and by boundary part.
    std::vector<Equation>          equations;
    std::vector<BoundaryCondition> conditions;

    Symmetry symmetry = Symmetry::required;

    /// Solvers take the coefficients at time zero, since time stepping has frozen them.
    double coefficient_time = 0;
  };

  /// Whether all the fields are known to be constant.
  bool
  are_constant(std::span<const Field> fields);

  /// Whether the diffusion, advection, reaction and coupling are.
  bool
  has_constant_coefficients(const Equation &equation);
} // namespace lobatto::internal
