// A solution over time for ParaView: one VTU or PVTU file a snapshot, and a PVD file that lists
// them.
#pragma once

#include <lobatto/output/vtu.h>

namespace lobatto
{
  class Series
  {
  public:
    /// The index is `stem`.pvd, and the snapshots lie in the folder `stem`.steps.
    explicit Series(std::filesystem::path stem);

    /// Writes a snapshot and then the index, which is thus valid at any time. The first call
    /// removes the snapshots of an earlier run. Collective.
    void
    add(const Problem &problem, const Solution &solution, unsigned int step, double time);

    std::filesystem::path
    index() const;

  private:
    std::filesystem::path base;
    std::string           entries;
  };
} // namespace lobatto
