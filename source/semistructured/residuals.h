// Residuals and transfers on one patch. Vectors point to the patch's own part.
#pragma once

#include "stencils.h"

namespace lobatto::internal::semistructured
{
  /// Room for a few rows of a lattice, with zeros before each.
  class RowBuffers
  {
  public:
    RowBuffers(const int n, const unsigned int m)
      : stride((n / 2 + 2 * padding) / padding * padding + padding)
      , components(m)
      , numbers(6 * stride * m + padding, 0.)
    {
    }

    /// For slots 0 to 2.
    double *
    row(const int slot, const unsigned int component, const int parity)
    {
      return &numbers[padding + ((slot * components + component) * 2 + parity) * stride];
    }

    /// From the rows of one slot and parity to those of the next component.
    std::size_t
    component_stride() const
    {
      return 2 * stride;
    }

  private:
    std::size_t stride;
    std::size_t components;
    Vector      numbers;
  };

  /// The patch's share of f - A u, for which one of u and f may be null.
  struct Residual
  {
    const Stencils &stencils;
    const double   *u;
    const double   *f;

    void
    add_at_inner_node(const Node &node, Out out) const;

    void
    add_at_vertex(unsigned int vertex, Out out) const;

    /// Adds it at places of a side, the first to `out` and each next `step` numbers on. The term of
    /// the neighbour in the direction `omitted` is left out, unless that is the centre.
    void
    add_on_side(unsigned int   side,
                const Places  &places,
                double        *out,
                std::ptrdiff_t step,
                unsigned int   omitted = centre) const;

    /// Fills `sides`, which has n + 1 places of m numbers for each side.
    void
    on_sides(std::vector<double> &sides) const;

    /// Restricts it if `coarse` is not null. Returns the sum of squares inside, if that is wanted.
    double
    restrict_to(const Lattice             *lattice,
                double                    *coarse,
                const std::vector<double> &sides,
                RowBuffers                &buffers,
                bool                       wants_square) const;

    /// Writes its negative.
    void
    store_negative(double *out, const std::vector<double> &sides, RowBuffers &buffers) const;

  private:
    /// Adds the term of one neighbour, and with the centre the load.
    void
    add_term(const Node &node, unsigned int direction, Out out) const;
  };

  /// Linear interpolation of one component, added to the fine values or in their place.
  void
  prolongate(const Lattice &coarse,
             const double  *from,
             const Lattice &fine,
             double        *to,
             bool           adding,
             Vector        &buffer);
} // namespace lobatto::internal::semistructured
