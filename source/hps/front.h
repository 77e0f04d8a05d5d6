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

#include <lobatto/numerics/simd.h>

#include <functional>
#include <memory>
#include <optional>

namespace lobatto::internal::hps
{
  /// Part of a matrix that is stored by columns.
  struct View
  {
    double     *data   = nullptr;
    std::size_t stride = 1;

    double &
    operator()(const std::size_t i, const std::size_t j) const
    {
      return data[i + j * stride];
    }

    View
    at(const std::size_t i, const std::size_t j) const
    {
      return {data + i + j * stride, stride};
    }
  };

  /// Interior unknowns that are eliminated together.
  struct Panel
  {
    unsigned int begin = 0;
    unsigned int end   = 0;

    /// They are coupled to the interior up to here, and to that many of the first border unknowns.
    unsigned int reach  = 0;
    unsigned int border = 0;
  };

  struct Front
  {
    /// Of a symmetric front only the lower triangle counts, but this many diagonals above it must
    /// be writable.
    static constexpr unsigned int overhang = 128;

    bool         symmetric  = false;
    unsigned int n_interior = 0;
    unsigned int n_border   = 0;

    /// Rows and columns of zeros behind the border, for new unknowns.
    unsigned int spare = 0;

    View a;
    View b;
    View c;
    View d;

    std::vector<Panel> panels;
  };

  /// Hands out pieces of large blocks, which get huge pages. For one thread.
  class Arena
  {
  public:
    std::shared_ptr<double>
    allocate(std::size_t count);

  private:
    std::shared_ptr<simd::Vector<double>> block;
    std::size_t                           used = 0;
  };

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

    /// From the loads of the interior and the border, to the condensed loads of the border.
    void
    forward(double *x) const;

    /// From what forward() left in the interior and the values of the border, to all values.
    void
    backward(double *x) const;

    unsigned int
    size() const
    {
      return n_interior + n_border;
    }

    unsigned int n_interior = 0;

    /// Of which the last `n_deferred` are new.
    unsigned int n_border   = 0;
    unsigned int n_deferred = 0;

  private:
    bool
    eliminate(Front &front, Arena &arena);

    bool                    symmetric = false;
    std::vector<Panel>      panels;
    std::shared_ptr<double> storage;
    std::size_t             stored = 0;
  };
} // namespace lobatto::internal::hps
