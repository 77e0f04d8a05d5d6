// What boundary data and jumps add to the right-hand side (thesis, 4.2.14). Natural data is
// integrated against the basis. Dirichlet data and jumps of the value enter as traces, through the
// penalty and the lifting.
#pragma once

#include "system.h"

namespace lobatto::ldg::internal
{
  /// All members are collective. The system must outlive it.
  class BoundaryLoads
  {
  public:
    BoundaryLoads(System                   &system_,
                  const WeakForm           &form,
                  const std::vector<Jumps> &jumps,
                  double                    time);

    /// Adds the data to a vector in the order of the layout.
    void
    add_to(simd::Vector<double> &rhs) const;

    /// Brings the traces and fluxes of the system up to date for u with this data, and calls
    /// `read` while they are.
    void
    publish(const double *u, const std::function<void()> &read) const;

    /// For each part with an interface, the load that the jumps put on its constant function.
    std::vector<std::pair<std::uint32_t, double>> interface_loads;

    /// The source that the jump of the flux amounts to.
    VolumeTerm interface_source;

  private:
    void
    sample_face(const CellGeometry &geometry,
                const WeakForm     &form,
                std::uint32_t       part,
                unsigned int        face,
                double              time);

    /// Returns the integrals over one part against the Legendre basis of its element's box: a
    /// column for the load, and one for each component of the lifted traces.
    Matrix
    integrate_part(const CellGeometry       &geometry,
                   const WeakForm           &form,
                   const std::vector<Jumps> &jumps,
                   std::uint32_t             index,
                   double                    time);

    void
    add_to_element(std::uint32_t element, const Matrix &moments);

    /// Numbers to be added to entries of an array.
    using Entries = std::vector<std::pair<std::size_t, double>>;

    System      &system;
    GaussRules   rules;
    MappedPoints points;

    /// These go to the right-hand side, to the inputs of Dirichlet faces, and to the fluxes that
    /// general elements publish.
    Entries loads;
    Entries traces;
    Entries fluxes;
  };
} // namespace lobatto::ldg::internal
