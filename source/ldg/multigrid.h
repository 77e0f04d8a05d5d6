// The hierarchy of levels, and the V-cycle on it (thesis, algorithms 4.3.1 and 4.3.2).
#pragma once

#include "agglomerate.h"
#include "level_assembly.h"

namespace lobatto::ldg::internal
{
  /// Decides, level by level, what the next coarser one is.
  class Coarsener
  {
  public:
    /// @param its_rediscretise Used for geometric coarsening alone.
    Coarsener(const Options &its_options, std::function<void(LevelMesh &)> its_rediscretise);

    /// Nothing if the mesh is the bottom level. Collective.
    std::optional<Agglomeration>
    operator()(const LevelMesh &fine);

  private:
    std::optional<Agglomeration>
    coarser_mesh(const LevelMesh &fine);

    Options                          options;
    std::function<void(LevelMesh &)> rediscretise;
    bool                             mesh_is_coarsest = false;
  };

  /// Vectors are in double precision, in the layout of the finest level.
  class Multigrid
  {
  public:
    virtual ~Multigrid() = default;

    /// Collective.
    static std::unique_ptr<Multigrid>
    create(const LevelAssembly &finest, const Options &options, Coarsener coarsen);

    /// One symmetric V-cycle from a zero start. Collective.
    virtual void
    cycle(std::span<const double> rhs, std::span<double> solution) = 0;

    struct SmootherSpeed
    {
      double seconds = 0;
      double flops   = 0;
    };

    /// Times sweeps on the finest level, and counts their arithmetic if its cells are separable.
    virtual SmootherSpeed
    time_smoother(unsigned int sweeps) = 0;

    /// For the log.
    std::string description;
  };
} // namespace lobatto::ldg::internal
