// One level of the hierarchy on all patches of this rank: its operator, and transfers to the next.
// Members are collective, but for those that only address or interpolate.
#pragma once

#include "residuals.h"
#include "skeleton.h"

namespace lobatto::internal::semistructured
{
  class Level
  {
  public:
    Level(const Patches &layout, const Lattice &nodes);

    /// The numbers of one patch in a vector, and those of all.
    std::size_t
    patch_size() const
    {
      return patches.m * lattice.size;
    }

    std::size_t
    size() const
    {
      return patches.own.size() * patch_size();
    }

    Vector
    zeros() const
    {
      return Vector(size() + padding, 0.);
    }

    Residual
    residual(const std::size_t patch, const double *u, const double *f) const
    {
      return {stencils[patch],
              u != nullptr ? u + patch * patch_size() : nullptr,
              f != nullptr ? f + patch * patch_size() : nullptr};
    }

    /// The values of a node in a vector.
    template <typename Number>
    Strided<Number>
    at(Number *vector, const std::size_t patch, const Node &node) const
    {
      return {vector + patch * patch_size() + lattice.index(node), lattice.size};
    }

    /// Restricts f - A u; a null u is zero.
    void
    restrict_residual(const double *u, const double *f, const Level &coarse, double *coarse_f);

    /// The Euclidean norm over the free nodes. It also restricts, unless `coarse_f` is null.
    double
    residual_norm(const double *u,
                  const double *f,
                  const Level  *coarse   = nullptr,
                  double       *coarse_f = nullptr);

    void
    prolongate_from(const Level &coarse, const double *coarse_u, double *u, bool adding);

    /// out = A u, gathered.
    void
    apply(const double *u, double *out);

    /// Moves all shares of a node into one copy, and clears those of fixed nodes.
    void
    gather(double *shares);

    /// Gives all copies of a node the value of one, and fixed nodes zero.
    void
    make_continuous(double *u);

    /// Adds a multiple of the skeleton at places of a side.
    void
    add_to_side(std::size_t   patch,
                unsigned int  side,
                const Places &places,
                double        factor,
                double       *u);

    /// Copies the values of the fixed nodes.
    void
    impose(Skeleton &values, double *u) const;

    const Patches &patches;
    const Lattice &lattice;

    /// For each patch.
    std::vector<Stencils> stencils;

    /// Scratch space, with m numbers a node.
    Skeleton   skeleton;
    RowBuffers buffers;

  private:
    /// Sums the vector into the skeleton, and writes that back to the owners' copies or to all.
    void
    exchange(double *vector, bool from_owners);

    std::vector<double> sides;
    Vector              coarse_rows;
  };
} // namespace lobatto::internal::semistructured
