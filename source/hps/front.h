// The one step of which leaves and merges are made. With the unknowns split into an interior and a
// border, the interior of
//
//   ( A  B )
//   ( C  D )
//
// is eliminated panel by panel. This leaves the Dirichlet-to-Neumann operator D - C A⁻¹ B, and the
// solution operator in factored form. A may be banded, which makes the whole almost banded.
//
// A is singular when its part of the domain sits on a Dirichlet eigenvalue. That shows as a large
// multiplier. The unknown u at fault then gets a Robin term σ (u - t), and a new border unknown t
// with the equation σ (t - u) = 0. The solution is the same, and the resonant mode is left to the
// parent, which sees a larger domain.
#pragma once

#include <functional>
#include <optional>

#include "panel.h"

namespace lobatto::internal::hps
{
  struct Front
  {
    /// If so only the lower triangle counts, but MatrixProduct::overhang more must be writable.
    bool symmetric = false;

    unsigned int n_interior = 0;
    unsigned int n_border   = 0;

    /// Rows and columns of zeros behind the border, for new unknowns.
    unsigned int spare = 0;

    View a;
    View b;
    View c;
    View d;

    std::vector<Panel> panels;

    /// Whether all equations have about the same size, so that a tiny multiplier means a tiny term.
    bool has_even_rows = false;
  };

  /// Makes a workspace that many zeros.
  void
  clear(simd::Vector<double> &workspace, std::size_t count);

  class Factor
  {
  public:
    Factor() = default;

    /// Eliminates the interior of `assemble(spare)`, which is called again if it needs more room.
    /// Afterwards `operator_left` is the Dirichlet-to-Neumann operator, within the front's storage.
    Factor(const std::function<Front(unsigned int spare)> &assemble,
           unsigned int                                    spare,
           Arena                                          &arena,
           View                                           &operator_left);

    /// From the loads of the interior and the border, to the condensed loads of the border. Those
    /// before `first` are taken as zero.
    void
    forward(double *x, std::size_t first = 0) const;

    /// From what forward() left in the interior and the values of the border, to all values.
    void
    backward(double *x) const;

    unsigned int
    size() const
    {
      return n_interior + n_border;
    }

    unsigned int n_interior = 0;

    /// The last `n_deferred` unknowns of the border are new.
    unsigned int n_border   = 0;
    unsigned int n_deferred = 0;

  private:
    bool
    eliminate(Front &front, Arena &arena);

    std::vector<StoredPanel> panels;
  };
} // namespace lobatto::internal::hps
